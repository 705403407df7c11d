"""Impedances, EMG and timing, from a plain LSL outlet to the recording and its export."""

import csv
import json
import math
import subprocess
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from hilbci.core.errors import HilbciError
from hilbci.core.scene import Action
from hilbci.core.signal import Channel
from hilbci.recording import entries
from hilbci.recording.stored import read_session
from hilbci.session.request import RecordingRequest
from hilbci.tools.record import record
from hilbci.transport.liblsl import load_pylsl
from support.devices import printing, read_samples, started
from support.environment import bids_validator, needs_posix
from support.sessions import NO_WAITS, Therapist, heading, run, sets

PATIENT = "device.block_interval=1"
CAP = [("C3", "EEG", "uV"), ("Cz", "EEG", "uV"), ("C4", "EEG", "uV")]


@contextmanager
def sending(channels, ohms=(), maker="g.Tec", rate=250, late=lambda: 0.0):
    """Noise around each channel's number. `late()` is how many seconds it is behind."""
    pylsl = load_pylsl()
    info = pylsl.StreamInfo("NP-1", "EEG", len(channels), 250, "float32", "NP-1")
    info.desc().append_child("acquisition").append_child_value("manufacturer", maker)
    listing = info.desc().append_child("channels")
    for channel, impedance in zip(channels, [*ohms, *["-1"] * len(channels)], strict=False):
        entry = listing.append_child("channel")
        for key, text in zip(("label", "type", "unit"), channel, strict=True):
            entry.append_child_value(key, text)
        entry.append_child_value("impedance", impedance)
    outlets = [pylsl.StreamOutlet(info)]
    done = threading.Event()

    def push():
        rng = np.random.default_rng(len(ohms))
        began, sent = time.perf_counter(), 0
        while not done.wait(0.004):
            while began + (sent + 8) / rate + late() < time.perf_counter():
                block = rng.normal(1000 * np.arange(1, len(channels) + 1), 10, (8, len(channels)))
                outlets[0].push_chunk(block.astype(np.float32))
                sent += 8

    thread = threading.Thread(target=push)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        outlets.clear()


def test_impedances_and_emg_reach_the_recording_and_a_valid_bids(cli, monkeypatch):
    muscles = [("Flexor", "EMG", "mV"), ("EMG2", "EEG", "uV"), ("7", "EEG", "uV")]
    channels = [*CAP, ("Pz", "EEG", "uV"), ("Fz", "EEG", "uV"), *muscles]
    names = sets("device.channels=C3,Cz,C4,Pz,Fz,EMG3", "device.markers=", PATIENT)
    with sending(channels, ["32000.000000", "4000.000000", "501000.000000", "-nan(ind)"]):
        folder = cli("record", "--device", "lsl", "--seconds", 0.3, "--no-report", *names).json[
            "session"
        ]
    stored = read_session(Path(folder))
    assert stored.start.impedances == {"C3": 32, "Cz": 4, "C4": 501, "Pz": None}
    assert stored.file.ch_names == ("C3", "Cz", "C4", "Pz", "Fz")
    emg = {"Flexor": 6e6, "EMG2": 7e3, "EMG3": 8e3}
    assert stored.streams["Extras"].channels == [Channel(name, "EMG", "microvolts") for name in emg]
    means = {name: each.mean() for name, each in stored.file.load().other_channels.items()}
    assert means == pytest.approx(emg, rel=0.01)

    cli("export", folder, "--bids", "study")
    (table,) = Path("study").rglob("*_channels.tsv")
    rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines(), delimiter="\t"))
    assert [(row["impedance"], row["impedance_reading"]) for row in rows[:5]] == [
        ("32.0", "32 kOhm"),
        ("n/a", "<5 kOhm"),
        ("n/a", ">500 kOhm"),
        ("n/a", "not measurable"),
        ("n/a", "n/a"),
    ]
    assert [row["type"] for row in rows[5:]] == ["EMG"] * 3
    (sidecar,) = Path("study").rglob("*_eeg.json")
    assert json.loads(sidecar.read_text("utf-8"))["Manufacturer"] == "g.Tec"
    monkeypatch.setenv("DENO_DIR", str(Path("deno").absolute()))
    monkeypatch.setenv("DENO_NO_UPDATE_CHECK", "1")
    found = subprocess.run([bids_validator(), "study", "--json"], capture_output=True, text=True)
    issues = json.loads(found.stdout)["issues"]["issues"]
    assert [issue for issue in issues if issue["severity"] == "error"] == []


def test_a_simulated_session_s_bids_names_no_maker_and_judges_no_channel(cli):
    options = ("--seconds", 1, "--speed", "max", "--no-report")
    cli("export", cli("record", "--device", "simulated", *options).json["session"], "--bids", "a")
    (sidecar,) = Path("a").rglob("*_eeg.json")
    described = json.loads(sidecar.read_text("utf-8"))
    assert "Manufacturer" not in described
    assert "simulated" in described["TaskDescription"]
    (table,) = Path("a").rglob("*_channels.tsv")
    assert "good" not in table.read_text("utf-8")
    assert "impedance" not in table.read_text("utf-8")


def test_another_maker_s_impedances_have_no_known_unit():
    with sending(CAP, ["5"], maker="Other"), started("lsl", markers="") as (device, _):
        assert device.info.impedances == {}


def test_a_stream_that_returns_with_other_impedances_is_the_same_stream(tmp_path):
    first, second = sending(CAP, ["320000"]), sending(CAP, ["12000", "9000"])
    first.__enter__()
    therapist = Therapist(
        (lambda scene: scene.impedances == {"1: C3": 320}, lambda: first.__exit__(*[None] * 3)),
        (heading("No signal"), second.__enter__),
        (heading("Paused"), Action.TOGGLE_PAUSE),
        (lambda scene: scene.impedances == {"1: C3": 12, "2: Cz": 9}, Action.STOP),
    )
    settings = ("signal.return_timeout=60", "signal.check_duration=60", "device.markers=")
    try:
        session = run(tmp_path, "lsl", *settings, therapist=therapist)
    finally:
        second.__exit__(None, None, None)
    (changed,) = session.stored.entries(entries.ImpedancesChanged)
    assert changed.impedances == {"C3": 12, "Cz": 9}
    assert session.stored.start.impedances == {"C3": 320}


def test_a_wrong_rate_refuses_the_session_before_its_first_cue(tmp_path):
    with sending(CAP, rate=125), pytest.raises(HilbciError, match=r"not 250 Hz.*--sfreq 12\d"):
        run(tmp_path, "lsl", "device.markers=")
    (file,) = tmp_path.rglob("*.xdf")
    stored = read_session(file)
    assert stored.file.gaps == {}
    assert "768" not in [event.name for event in stored.file.events]


def test_a_sender_that_falls_behind_stops_the_robot_and_loses_nothing(tmp_path, visit):
    since = []

    def late():
        return np.interp(time.perf_counter() - since[0], [0, 1, 2], [0, 0.8, 0]) if since else 0

    therapist = Therapist(
        (heading("Rest"), lambda: since.append(time.perf_counter())),
        (heading("No signal"), lambda: None),
        (heading("Paused"), Action.STOP),
    )
    channels = [(name, "EEG", "uV") for name in visit.stored.file.ch_names]
    settings = ("signal.check_duration=1.8", "signal.return_timeout=0.5", "device.markers=")
    with sending(channels, late=late):
        session = run(
            tmp_path, "lsl", *NO_WAITS, *settings, model=visit.folder, therapist=therapist
        )
    assert "comes late" in session.stored.entries(entries.FaultFound)[0].cause
    assert "signal lost" in [entry.reason for entry in session.stored.entries(entries.ModeChanged)]
    assert session.stored.file.gaps == {}


class Slowing:
    """A sender that keeps pace at first, since one that is slow from the start has a wrong rate."""

    began = math.inf

    def begin(self):
        self.began = time.perf_counter() + 3

    def __call__(self):
        return max(0, time.perf_counter() - self.began) / 2

    def is_far_behind(self, scene):
        return self() > 1


def test_late_samples_are_recorded_and_decoded_when_a_session_is_ended(cli, tmp_path, visit):
    late = Slowing()
    therapist = Therapist((heading("Rest"), late.begin), (late.is_far_behind, Action.STOP))
    channels = [(name, "EEG", "uV") for name in visit.stored.file.ch_names]
    settings = ("signal.check_duration=1.8", "device.markers=")
    with sending(channels, late=late):
        session = run(
            tmp_path, "lsl", *NO_WAITS, *settings, model=visit.folder, therapist=therapist
        )
    assert session.outcome.status == "stopped"
    assert session.stored.file.gaps
    assert cli("replay", session.folder).json["mismatches"] == 0


def test_late_samples_are_recorded_when_a_plain_recording_is_ended(tmp_path):
    late = Slowing()
    therapist = Therapist((heading("Recording"), late.begin), (late.is_far_behind, Action.STOP))
    request = RecordingRequest(device="lsl", seed=1, out=tmp_path, overrides={"device.markers": ""})
    with sending(CAP, late=late):
        folder, outcome = record(request, math.inf, therapist)
    assert outcome.status == "completed"
    assert read_session(folder).file.gaps


def test_a_brainflow_input_that_is_named_emg_is_no_electrode():
    names = ["C3", "EMG left", *(f"E{number}" for number in range(3, 17))]
    with started("brainflow", board="synthetic", channels=names) as (device, clock):
        chunk = read_samples(device, clock, 1)[0]
    assert device.info.extras == (Channel("EMG left", "EMG", "microvolts"),)
    assert list(device.info.numbers_by_name.items())[:2] == [("C3", 1), ("E3", 3)]
    assert chunk.eeg.shape[1] == 15


@needs_posix
def test_a_serial_board_s_emg_is_in_microvolts():
    with (
        printing(lambda number: b"%d,%d\n" % (3048, 2000 + number % 7 * 3)) as port,
        started("esp32", port=port, channels="EMG,C3") as (device, clock),
    ):
        chunk = read_samples(device, clock, 1)[0]
    assert device.info.ch_names == ("C3",)
    assert chunk.extras[0].tolist() == pytest.approx([1000 * 3.3e6 / 4096 / 2000])
