"""The real LSL driver, against the emulator in another process and against bare outlets."""

import os
import threading
import time

import numpy as np
import pytest

from hilbci.analysis.replay import replay
from hilbci.core.scene import Action
from hilbci.devices.profiles import load_profile
from hilbci.transport.liblsl import load_pylsl
from support.devices import read_samples, started
from support.environment import needs_posix
from support.processes import finish, wait_for_line
from support.sessions import NO_WAITS, Therapist, heading, run, sets, stored_entries, trial_rows

CAP = load_profile("gnautilus").settings.channels
# Tests of other things must not take a busy machine for a silent amplifier.
PATIENT = "device.block_interval=1"
BRIEF = (
    "safety.watchdog=2",
    *NO_WAITS,
    "phases.rest.duration=2.1",
    "phases.relax.jitter=0",
    "phases.relax.duration=0.1",
)
GNAUTILUS = ("paradigm", "rehab_hand", "--device", "gnautilus", "--headless")


def moving(scene):
    return scene.moving


class Connector:
    """An outlet like g.tec's, whose EEG and whose faults the test controls."""

    def __init__(self, eeg, name="NP-1", labels=CAP, sfreq=250, maker="g.Tec", unit="uV"):
        pylsl = load_pylsl()
        info = pylsl.StreamInfo(name, "EEG", len(labels), sfreq, "float32", name)
        info.desc().append_child_value("manufacturer", maker)
        info.set_channel_labels(list(labels))
        info.set_channel_units(unit)
        self.mode, self.sent = "send", 0
        self._outlet, self._eeg = pylsl.StreamOutlet(info), eeg[:, : len(labels)]
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._push)
        self._thread.start()

    def _push(self):
        due = time.perf_counter()
        while not self._closing.wait(max(0, (due := due + 0.032) - time.perf_counter())):
            self.sent += 8 * (self.mode == "send")
            if self.mode != "stall":
                self._outlet.push_chunk(np.ascontiguousarray(self._eeg[self.sent - 8 : self.sent]))

    def close(self):
        self._closing.set()
        self._thread.join()
        self._outlet = None


@pytest.fixture
def connector(visit):
    opened = []

    def start(**options):
        opened.append(Connector(visit.stored.file.load().eeg, **options))
        return opened[-1]

    yield start
    for each in opened:
        each.close()


def after_fault(stored):
    stop = next(
        entry for entry in stored_entries(stored, "supervisor") if entry["mode"] == "stopped"
    )
    log = stored_entries(stored)
    assert log.index(stop) < log.index(stored_entries(stored, "fault")[0])
    return log[log.index(stop) :]


def test_samples_arrive_unchanged_in_microvolts(connector, visit):
    connector(unit="mV")
    with started("gnautilus") as (device, clock):
        eeg = np.vstack([chunk.eeg for chunk in read_samples(device, clock, 200)])
    sent = visit.stored.file.load().eeg * np.float32(1000)
    (first,) = np.flatnonzero((sent == eeg[0]).all(axis=1))
    assert np.array_equal(eeg, sent[first : first + len(eeg)])


@pytest.mark.parametrize(
    ("profile", "labels", "sfreq"), [("gnautilus_8", "none", 250), ("gnautilus_32", "numbers", 500)]
)
def test_every_cap_streams_with_its_extras(emulate, profile, labels, sfreq):
    emulate(
        *sets(f"device.labels={labels}", f"device.sfreq={sfreq}", "device.extras=true"),
        name=profile,
    )
    with started(profile) as (device, clock):
        chunks = read_samples(device, clock, 100)
    assert (device.info.ch_names, device.info.sfreq) == (
        load_profile(profile).settings.channels,
        sfreq,
    )
    assert set(np.diff(np.vstack([chunk.extras for chunk in chunks])[:, 3])) == {1}


def test_the_emulator_with_a_headset_s_labels_prints_a_command_that_works(emulate, cli):
    sender = emulate(
        *sets("device.labels=headset", "device.impedances=false"),
        "--fault",
        "flat:C3",
        name="gnautilus_32",
    )
    options = wait_for_line(sender, "run: ").partition("rehab_hand")[2].split()
    unnamed = cli("check", "--device", "lsl", "--seconds", 0.1).json
    assert list(unnamed["channel_numbers"]) == ["CZ", *map(str, range(2, 33))]
    found = cli("check", *options, "--seconds", 3, *sets(PATIENT)).json
    assert found["channels"]["C3"]["problem"] == "flat"
    assert (found["channel_numbers"]["Cz"], found["warnings"]) == (1, [])


def test_a_killed_sender_stops_the_robot_and_leaves_a_whole_recording(tmp_path, emulate, visit):
    sender = emulate(*sets("device.labels=numbers", "device.extras=true"), "--fault", "flat:FP1")
    therapist = Therapist((moving, sender.kill))
    session = run(
        tmp_path,
        "gnautilus",
        *BRIEF,
        PATIENT,
        "signal.return_timeout=1",
        model=visit.folder,
        therapist=therapist,
    )

    assert session.outcome.status == "fault"
    assert "did not return within 1 s" in session.outcome.reason
    assert trial_rows(session.folder)[-1]["void_reason"] == "signal lost"
    assert "command" not in {entry["kind"] for entry in after_fault(session.stored)}
    assert len({tuple(s.hands.values()) for s in therapist.scenes if s.alert}) == 1
    assert replay(session.folder, None).mismatches == 0

    recording = session.stored.file.load()
    assert set(np.diff(recording.other_channels["Counter"])) == {1}
    assert len(recording.other_channels["Counter"]) == len(recording.eeg)
    assert (recording.ch_names, len(recording.other_channels)) == (CAP, 8)
    assert recording.eeg.min() < -150_000
    kinds = [entry.get("name", entry.get("text", "")) for entry in stored_entries(session.stored)]
    assert "FP1 (flat)" in " ".join(kinds[: kinds.index("768")])


def test_a_restarted_sender_resumes_when_the_operator_says_so(tmp_path, emulate, spawn, visit):
    sender = emulate()
    therapist = Therapist(
        (moving, sender.kill),
        (
            heading("No signal"),
            lambda: spawn("emulate", "gnautilus", "--seed", 2, *sets("device.skill=1")),
        ),
        (heading("Paused"), Action.TOGGLE_PAUSE),
    )
    settings = (*BRIEF, PATIENT, "feedback.trials=2", "signal.return_timeout=60")
    session = run(tmp_path, "gnautilus", *settings, model=visit.folder, therapist=therapist)
    assert (session.outcome.status, session.outcome.trials, session.outcome.void_trials) == (
        "completed",
        2,
        1,
    )
    (gap,) = session.stored.file.gaps
    decided = [d.sample for d in session.stored.decisions() if d.probabilities]
    assert min(sample for sample in decided if sample > gap) >= gap + 300  # a window, and 0.4 s
    kinds = [entry["kind"] for entry in after_fault(session.stored)]
    assert kinds.index("operator") < kinds.index("command")
    assert replay(session.folder, None).mismatches == 0


@pytest.mark.parametrize(
    ("mode", "cause"), [("stall", "has stopped sending"), ("repeat", "repeats old samples")]
)
def test_a_stuck_sender_gives_no_decision(tmp_path, connector, visit, mode, cause):
    sender = connector()
    therapist = Therapist((heading("Imagine"), lambda: setattr(sender, "mode", mode)))
    session = run(
        tmp_path,
        "gnautilus",
        *BRIEF,
        PATIENT,
        "signal.return_timeout=0.5",
        model=visit.folder,
        therapist=therapist,
    )
    assert cause in session.outcome.reason
    eeg = session.stored.file.load().eeg
    assert len(eeg) > 250
    assert np.array_equal(eeg, visit.stored.file.load().eeg[sender.sent - len(eeg) : sender.sent])
    assert list(session.stored.decisions())[-1].sample <= len(eeg)


def test_without_an_operator_a_session_never_resumes_by_itself(tmp_path, connector, visit):
    sender = connector()
    therapist = Therapist(
        (heading("Rest"), lambda: setattr(sender, "mode", "stall")),
        (heading("No signal"), lambda: setattr(sender, "mode", "send")),
        present=False,
    )
    session = run(tmp_path, "gnautilus", *BRIEF, model=visit.folder, therapist=therapist)
    assert "only an operator may resume" in session.outcome.reason


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"sfreq": 500}, "at 500 Hz instead of 250 Hz"),
        ({"labels": CAP[:8]}, "with 8 channels instead of 16"),
        ({"labels": ("Fpz", *CAP[1:])}, "with channel 'Fpz'"),
        ({"name": "NP-2"}, "did not return"),
    ],
)
def test_a_stream_that_returns_changed_is_refused(tmp_path, connector, change, expected):
    sender = connector()
    therapist = Therapist(
        (heading("Rest"), sender.close), (heading("No signal"), lambda: connector(**change))
    )
    timeout = 3 if "name" in change else 60
    session = run(
        tmp_path,
        "gnautilus",
        *BRIEF,
        PATIENT,
        f"signal.return_timeout={timeout}",
        therapist=therapist,
    )
    assert session.outcome.status == "fault"
    assert expected in session.outcome.reason
    assert not session.stored.file.gaps


def test_two_amplifiers_are_listed_and_neither_is_picked(refusal, connector):
    connector(name="NP-1")
    connector(name="NP-2")
    message = refusal(*GNAUTILUS)
    assert "device.stream=NP-1" in message
    assert "device.stream=NP-2" in message
    with started("gnautilus", stream="NP-2") as (device, _):
        assert "NP-2" in device.info.source


def test_another_maker_s_amplifier_is_not_taken(refusal, connector):
    connector(maker="BioSemi")
    assert "is from BioSemi, not g.Tec" in refusal(*GNAUTILUS)


def test_no_stream_is_refused_with_the_remedy(refusal):
    assert "start its LSL connector" in refusal(*GNAUTILUS, *sets("device.connect_timeout=0"))


def test_a_dead_channel_holds_the_check_until_the_operator_goes_on(tmp_path, emulate, visit):
    emulate("--fault", "rail:C3")
    therapist = Therapist(
        (
            lambda scene: any(text.startswith("Mend C3 (railing)") for text in therapist.told),
            Action.SKIP,
        )
    )
    session = run(
        tmp_path,
        "gnautilus",
        *BRIEF,
        PATIENT,
        "feedback.trials=1",
        model=visit.folder,
        therapist=therapist,
    )
    assert (session.outcome.undecided, session.outcome.accuracy, session.outcome.commands) == (
        1,
        0,
        0,
    )


@pytest.mark.parametrize("fault", ["nan", "loose:C4", "clench"])
def test_bad_signal_on_the_wire_gives_no_command(tmp_path, emulate, visit, fault):
    emulate("--fault", fault)
    session = run(
        tmp_path,
        "gnautilus",
        *BRIEF,
        PATIENT,
        "feedback.trials=1",
        "phases.imagery.duration=2.5",
        model=visit.folder,
    )
    assert (session.outcome.status, session.outcome.undecided, session.outcome.commands) == (
        "completed",
        1,
        0,
    )


@needs_posix
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_at_a_terminal_the_operator_is_asked_which_amplifier(spawn, connector):
    connector(name="NP-1")
    connector(name="NP-2")
    keyboard, terminal = os.openpty()
    process = spawn(*GNAUTILUS, "--no-report", "--json", stdin=terminal)
    wait_for_line(process, "Type the number")
    os.write(keyboard, b"2\n")
    assert "'NP-2'" in wait_for_line(process, "Signal:")
    os.write(keyboard, b"\x1b")
    assert finish(process)[1]["status"] == "stopped"
    os.close(keyboard)
    os.close(terminal)
