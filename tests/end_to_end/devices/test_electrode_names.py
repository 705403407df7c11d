"""Which electrode is which, through the command line and real drivers."""

import shlex
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from hilbci.analysis.replay import replay
from hilbci.devices.profiles import load_profile
from hilbci.devices.simulation.person import Person, PersonSettings
from hilbci.recording.stored import read_session
from hilbci.transport.brainflow import board_ids, describe_board
from hilbci.transport.liblsl import load_pylsl
from support.brainflow_files import write_with_brainflow
from support.environment import ROOT
from support.hardware import connection, machine
from support.outside_stream import HEADSET_LABELS, SFREQ, housekeeping, noise, streaming
from support.processes import finish
from support.sessions import NO_WAITS, sets, stored_entries

CAP_16 = load_profile("gnautilus").settings.channels
CAP_32 = load_profile("gnautilus_32").settings.channels
PATIENT = "device.block_interval=1"
REHAB_HAND = (
    "paradigm",
    "rehab_hand",
    "--headless",
    *sets("calibration.trials=6", "feedback.trials=0"),
)


def naming(names):
    return sets(f"device.channels={','.join(names)}")


@pytest.fixture
def opened(cli):
    """The names with which a device is recorded, and the warnings."""

    def record(device, *options):
        result = cli("record", "--device", device, "--seconds", 0.1, "--no-report", *options)
        assert result.code == 0, result.err
        names = read_session(Path(result.json["session"])).file.ch_names
        return names, " ".join(result.json["warnings"])

    return lambda device, *options: record(device, *sets(PATIENT), *options)


@pytest.fixture
def refused(refusal):
    return lambda device, *options: refusal("check", "--device", device, "--seconds", 0.1, *options)


def test_a_profile_that_a_label_contradicts_is_refused_with_a_line_to_paste(refused, opened):
    with streaming(HEADSET_LABELS):
        message = refused("gnautilus_32")
        assert "calls its channel 1 CZ, where the profile has FP1" in message
        names, _ = opened("gnautilus_32", *shlex.split(message.splitlines()[-1]))
    assert names == ("CZ", *CAP_32[1:15], "16", *CAP_32[16:])


def test_names_on_the_command_line_win_even_if_a_profile_has_the_same(opened):
    with streaming(HEADSET_LABELS):
        names, warnings = opened("gnautilus_32", *naming(CAP_32))
    assert names == CAP_32
    assert "CZ is taken as FP1" in warnings


def test_a_copied_profile_wins_over_labels_only_once_its_list_is_edited(opened):
    copy = Path("mine.toml")
    text = (ROOT / "devices/gnautilus.toml").read_text("utf-8")
    with streaming(CAP_16[::-1]):
        copy.write_text(text.replace("0.032", "0.05"), "utf-8")
        assert opened(copy) == (CAP_16[::-1], "")
        copy.write_text(text.replace('"Oz"', '"POz"'), "utf-8")
        names, warnings = opened(copy)
    assert names == (*CAP_16[:-1], "POz")
    assert "FP1 is taken as POz" in warnings


def test_numbers_are_looked_up_by_number(refused, opened, cli):
    with streaming([str(number) for number in range(10, 26)]):
        assert "has a channel 25, but the profile names only 16" in refused("gnautilus")
        found = cli("check", "--device", "gnautilus_32", "--seconds", 2, *sets(PATIENT))
    assert found.json["channel_numbers"] == dict(zip(CAP_32[9:25], range(10, 26), strict=True))
    assert " 15 C3 " in found.err


@pytest.mark.parametrize(("count", "profile"), [(16, "gnautilus_8"), (24, "gnautilus")])
def test_unlabelled_electrodes_do_not_pass_as_housekeeping(refused, count, profile):
    with streaming([""] * count):
        message = refused(profile)
    assert f"has {count} channels that look like EEG" in message
    assert message.endswith("=" + ",".join(map(str, range(1, count + 1))))


def test_unlabelled_housekeeping_does_not_pass_as_electrodes(refused):
    eeg = noise(8)
    with streaming([""] * 16, lambda *span: np.hstack([eeg(*span), housekeeping(*span)])):
        message = refused("gnautilus")
    assert "sends a sample counter as its channel 12" in message
    assert "name its 8 electrodes" in message


def test_a_hand_task_is_not_decoded_from_the_only_named_electrode(refusal):
    with streaming(HEADSET_LABELS):
        message = refusal(*REHAB_HAND, "--device", "lsl")
    for words in ("C4 or next to it", "C3 or next to it", "it has CZ, 2, 3", "device.channels="):
        assert words in message


def played_board(name):
    """Options that have BrainFlow play a file as if this board sent it."""
    board = describe_board(board_ids()[name])
    data = np.random.default_rng(0).normal(0, 9, (board.n_rows, 500))
    data[board.counter_row] = np.arange(500) % 256
    data[board.time_row] = 1.7e9 + np.arange(500) / board.sfreq
    write_with_brainflow(data, "board.csv")
    return sets("device.board=playback", "device.file=board.csv", f"device.master_board={name}")


def test_a_board_s_fixed_electrodes_win_over_another_board_s_profile(opened):
    names, warnings = opened("cyton", *played_board("unicorn"))
    assert names == ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    assert "The profile is for another board" in warnings


@pytest.mark.parametrize(
    ("profile", "board", "given", "expected"),
    [
        ("cyton", "cyton", (), "only its usual wiring"),
        ("brainflow", "cyton", (), "--set device.channels=Fp1,Fp2,C3,C4,P7,P8,O1,O2"),
        ("ganglion", "ganglion", (), "have numbers but no names"),
        ("muse", "muse_2", ("C3", "AF7", "AF8", "TP10"), "Muse2: TP9 is taken as C3."),
    ],
)
def test_doubtful_names_of_a_board_are_said_aloud(opened, profile, board, given, expected):
    names, warnings = opened(profile, *played_board(board), *(naming(given) if given else ()))
    assert expected in warnings
    assert names == (given or describe_board(board_ids()[board]).ch_names)


def test_a_wiring_that_the_user_states_is_not_doubted(opened):
    wiring = load_profile("cyton").settings.channels
    assert opened("cyton", *played_board("cyton"), *naming(wiring)) == (wiring, "")


class Patient:
    """The simulated person, who learns the cues from the markers that a session publishes."""

    def __init__(self, wiring):
        self._person = Person(PersonSettings(skill=1), wiring, SFREQ, seed=3)
        self._attempt = ""

    def read(self, first, count):
        self._person.see(self._attempt, first)
        return self._person.read(count)

    def watch(self):
        pylsl = load_pylsl()
        (stream,) = pylsl.resolve_byprop("name", "hilbci-markers", timeout=60)
        inlet = pylsl.StreamInlet(stream, recover=False)
        attempts = {"769": "left_hand", "relax": ""}
        with suppress(pylsl.util.LostError):
            while True:
                (marker,), _ = inlet.pull_sample()
                self._attempt = attempts.get(marker, self._attempt)


@pytest.mark.timeout(400)
def test_a_visit_on_a_headset_s_stream_decodes_the_named_electrodes(spawn, plug):
    others = [name for name in CAP_32 if name != "Cz"]
    wiring = ("Cz", *others[10:], *others[:10])
    patient = Patient(wiring)
    robot = machine("rehab_serial")
    settings = sets(
        *connection("rehab_serial", plug(robot)),
        *NO_WAITS,
        PATIENT,
        "signal.check_duration=3",
        "side=left",
        "calibration.trials=10",
        "watch.calibration=0",
        "feedback.trials=3",
        "phases.rest.duration=2.6",
        "phases.imagery.duration=3",
        "phases.relax.duration=0.5",
        "phases.relax.jitter=0",
        "phases.relax.markers=relax",
    )
    watcher = threading.Thread(target=patient.watch, daemon=True)
    with streaming(HEADSET_LABELS, patient.read):
        process = spawn(
            *("paradigm", "rehab_hand", "--device", "gnautilus_32", *naming(wiring)),
            *("--actuator", "rehab_serial", "--arm", "--publish", "--seed", 1, *settings),
            *("--headless", "--no-report", "--json"),
            prepare="import hilbci.actuators.rehab_serial as r; r.HEARTBEAT_SECONDS = 1.5",
        )
        watcher.start()
        process.wait(300)
        code, result = finish(process)
    watcher.join()

    assert (code, result["status"], result["feedback_trials"]) == (0, "completed", 3)
    stored = read_session(Path(result["session"]))
    (start,) = stored_entries(stored, "start")
    assert (stored.file.ch_names, start["simulated"]) == (wiring, False)
    assert start["decoded_channels"] == ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
    assert result["commands"] == robot.moves > 0
    assert {command["intent"] for command in stored_entries(stored, "command")} == {"left_hand"}
    assert replay(Path(result["session"]), None).mismatches == 0
