"""What holds for every device, and BrainFlow's boards and any LSL stream."""

import re
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest
import pyxdf

import hilbci
from hilbci.analysis.replay import replay
from hilbci.config.catalog import builtin_files, plugin_names
from hilbci.devices.profiles import load_profile
from hilbci.testing import check_device
from hilbci.transport.brainflow import board_ids, describe_board
from hilbci.transport.liblsl import load_pylsl
from support.brainflow_files import write_with_brainflow
from support.broker import mosquitto
from support.sessions import NO_WAITS, Therapist, heading, run, sets, simulate, stored_entries

PATIENT = "device.block_interval=1"


@pytest.mark.parametrize("driver", plugin_names("devices"))
def test_device_contract(driver, visit, emulate):
    with ExitStack() as stack:
        name = driver
        settings = {"block_interval": 1}
        if driver == "playback":
            name = visit.folder
            settings = {}
        elif driver == "lsl":
            emulate()
        elif driver == "recorded_person":
            settings = {"files": str(visit.folder)}
        elif driver == "brainflow":
            settings["board"] = "synthetic"
        elif driver == "esp32_mqtt":
            port = stack.enter_context(mosquitto("allow_anonymous true")).port
            settings["port"] = emulate("--port", port, name=driver).port
        elif driver in ("esp32", "chords"):
            settings["port"] = emulate(name=driver).port
        check_device(str(name), **settings)
    assert not [
        thread for thread in threading.enumerate() if thread.name in ("amplifier", "markers")
    ]


def test_brainflow_profiles_fit_their_boards():
    profiles = [load_profile(name) for name in builtin_files("devices")]
    boards = {
        p.name: p.settings for p in profiles if p.driver_name == "brainflow" and p.settings.board
    }
    assert set(boards) == {"cyton", "cyton_daisy", "ganglion", "muse", "unicorn"}
    for settings in boards.values():
        assert len(settings.channels) in (
            0,
            len(describe_board(board_ids()[settings.board]).eeg_rows),
        )


def test_brainflow_s_synthetic_board_by_its_id(cli):
    result = cli(
        "record", "--device", "brainflow", "--seconds", 2, *sets("device.board=-1", PATIENT)
    ).json
    eeg = hilbci.read_recording(result["session"]).eeg
    assert (result["samples"], result["lost_samples"]) == (500, 0)
    peaks = np.abs(np.fft.rfft(eeg - eeg.mean(axis=0), axis=0)).argmax(axis=0) / 2
    assert peaks[:4].tolist() == [5, 10, 15, 20]


@pytest.mark.parametrize(("board", "step"), [("cyton", 1), ("cyton_daisy", 2)])
def test_brainflow_s_playback_board_with_a_loss(cli, board, step):
    layout = describe_board(board_ids()[board])
    rows = np.delete(np.arange(600), range(140, 145))
    data = np.zeros((layout.n_rows, len(rows)))
    data[list(layout.eeg_rows)] = (
        np.random.default_rng(0).normal(0, 9, (len(layout.eeg_rows), len(rows))).round(2)
    )
    data[0], data[layout.time_row] = rows * step % 256, 1.7e9 + rows / layout.sfreq
    write_with_brainflow(data, "board.csv")
    settings = sets(
        "device.board=playback", "device.file=board.csv", f"device.master_board={board}", PATIENT
    )
    result = cli("record", "--device", board, "--seconds", 200 / layout.sfreq, *settings).json
    recording = hilbci.read_recording(result["session"])
    assert np.array_equal(recording.eeg, data[list(layout.eeg_rows), :195].T.astype("f4"))
    assert (recording.gaps, recording.ch_names[2:4]) == ({140: 5}, ("C3", "C4"))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["brainflow", *sets("device.board=cython")], "Did you mean 'cyton'?"),
        (["cyton"], "--set device.port=PORT"),
        (["cyton", *sets("device.port=missing")], "Check device.port"),
        (["cyton", *sets("device.channels=C3")], "names 1 channels, and the Cyton has 8"),
        (["cyton", "--unit", "mV"], "no use for --unit"),
        (["cyton", "--speed", "2"], "real time"),
        (["simulated", "--seconds", "nan"], "above 0"),
    ],
)
def test_a_device_that_cannot_be_opened_says_what_to_do(refusal, arguments, expected):
    assert expected in refusal("record", "--device", *arguments)


def test_any_lsl_stream_is_recorded_with_outside_markers(cli, publish):
    pylsl, done = load_pylsl(), threading.Event()
    signal = publish("rig", "ExG", 2, 0, "int16", "rig-1")
    words = publish("Log", "Markers", 1, 0, "string", "game")
    codes = publish("codes", "Markers", 1, 0, "int32", "codes")

    def push():
        began, row = pylsl.local_clock(), 0
        while not done.wait(0.01):
            while began + row / 100 < pylsl.local_clock():
                signal.push_sample([row, -row], began + row / 100)
                if row % 50 == 0:
                    words.push_sample([f"row {row}"], began + row / 100)
                    codes.push_sample([row], began + row / 100)
                row += 1

    thread = threading.Thread(target=push)
    thread.start()
    try:
        settings = sets("device.type=exg", "device.channels=C3,C4", PATIENT)
        result = cli(
            "record", "--device", "lsl", "--seconds", 3, "--sfreq", 100, "--unit", "mV", *settings
        ).json
    finally:
        done.set()
        thread.join()
    recording = hilbci.read_recording(result["session"])
    first = recording.eeg[0, 0] / 1000
    assert np.array_equal(recording.eeg[:, 1], -1000 * (first + np.arange(300)))
    assert {event.name.startswith("row") for event in recording.events} == {True, False}
    for event in recording.events:
        # A marker that was sent just before the first sample is kept, at that sample.
        row = max(int(event.name.split()[-1]), first)
        assert first + event.sample == pytest.approx(row, abs=1)
    names = {
        stream["info"]["name"][0]
        for stream in pyxdf.load_xdf(Path(result["session"], "session.xdf"))[0]
    }
    assert {"Outside/Log", "Outside/codes"} < names


def test_markers_and_decisions_are_published_when_asked(tmp_path, visit):
    pylsl, heard, listeners = load_pylsl(), {"markers": [], "decisions": []}, []

    def listen(inlet, rows):
        with suppress(pylsl.util.LostError):
            while True:
                rows.append(inlet.pull_sample()[0])

    def subscribe():
        for name, rows in heard.items():
            (stream,) = pylsl.resolve_byprop("name", f"hilbci-{name}", timeout=30)
            inlet = pylsl.StreamInlet(stream, recover=False)
            inlet.open_stream(30)
            listeners.append(threading.Thread(target=listen, args=(inlet, rows), daemon=True))
            listeners[-1].start()

    options = {
        "model": visit.folder,
        "publish": True,
        "therapist": Therapist((heading("Checking"), subscribe)),
    }
    stored = simulate(tmp_path, *NO_WAITS, "feedback.trials=1", speed=10, **options).stored
    for listener in listeners:
        listener.join()
    assert heard["markers"] == [[entry["name"]] for entry in stored_entries(stored, "marker")]
    np.testing.assert_array_equal(heard["decisions"], stored.streams["Decisions"].rows)


def test_bursts_change_no_decision_and_late_ones_move_nothing(tmp_path, emulate, visit):
    emulate("--fault", "burst")
    settings = (*NO_WAITS, "feedback.trials=1", "safety.watchdog=2", "device.block_interval=0.3")
    session = run(tmp_path, "gnautilus", *settings, model=visit.folder)
    assert (session.outcome.status, session.stored.file.gaps) == ("completed", {})
    assert replay(session.folder, None).mismatches == 0
    assert "old" in str(stored_entries(session.stored, "refusal"))


def test_counter_faults_are_gaps_that_no_decision_spans(tmp_path, emulate, visit):
    faults = ("stall@5+0.1", "restart@7+0.1", "step@9")
    emulate(*sets("device.extras=true"), *(part for fault in faults for part in ("--fault", fault)))
    session = run(
        tmp_path,
        "gnautilus",
        *NO_WAITS,
        PATIENT,
        "safety.watchdog=2",
        "feedback.trials=1",
        model=visit.folder,
    )
    recording = session.stored.file.load()
    assert (
        list(recording.gaps)
        == (np.flatnonzero(np.diff(recording.other_channels["Counter"]) != 1) + 1).tolist()
    )
    assert len(recording.breaks()) == 2
    for gap in recording.gaps:
        assert not any(
            d.probabilities for d in session.stored.decisions() if gap < d.sample < gap + 195
        )
    (step,) = re.findall(r"clock stepped by (\S+) s", " ".join(session.outcome.warnings))
    # A block is stamped as it is pushed, so the step includes however late that push was.
    assert round(float(step)) == -5
    assert replay(session.folder, None).mismatches == 0
