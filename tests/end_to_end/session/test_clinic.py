"""Whatever a clinic does, in any order: no move passes the limits, and no hold just goes away.

What may move is worked out here from what was done, and not from hilbci's own permit.
"""

import json
import os
import tempfile
from collections import Counter
from contextlib import ExitStack, chdir, suppress
from pathlib import Path
from unittest.mock import patch

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from hilbci.cli.patients import patient
from hilbci.config.overrides import parse_overrides
from hilbci.core.errors import HilbciError
from hilbci.core.scene import Action
from hilbci.patients.subject import Subject
from hilbci.recording.folder import used_models, write_exclusions
from hilbci.session.interfaces import Unattended
from hilbci.session.request import Request
from hilbci.tools.actuate import move_by_hand
from support.clinic import Cable, Running, StimulatorCable, furnished
from support.hardware import STIMULATION
from support.sessions import NO_WAITS, trial_rows

# For a longer search than CI has time for, raise HILBCI_CLINICS.
CLINICS = int(os.environ.get("HILBCI_CLINICS", "6"))
OUT = Path("recordings")
SETTINGS = (
    *NO_WAITS, "device.channels=C3,Cz,C4", "device.sfreq=100", "device.block_interval=0.08",
    "device.skill=1", "device.muscle=12", "rehab_serial.port=cable", "decoder.earlier_visits=false",
    "calibration.trials=12", "feedback.trials=500", "runs.trials=500", "watch.calibration=0",
    "watch.feedback=0", "phases.rest.duration=2.2", "phases.imagery.duration=3",
    "phases.relax.duration=0.5", "phases.relax.jitter=0",
)  # fmt: skip
NEARLY_FULL_SPEED = 1e6  # at full speed, a simulation would not count as a visit
SEEN = Counter()


class Clinic(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.stack = ExitStack()
        self.stack.enter_context(chdir(self.stack.enter_context(tempfile.TemporaryDirectory())))
        self.cable = Cable(self.judge)
        self.stimulator = StimulatorCable()
        self.stack.enter_context(furnished(self.cable, self))
        self.name = "P01"
        self.session = None
        self.seed = 0
        self.breaches = []
        self.by_hand = False
        # What the therapist has last set.
        self.side = "left"
        self.highest = 30
        self.fastest = 70
        self.current = 0
        self.write_file()
        # What is wrong with the person, and what of that the operator has been told of.
        self.is_tense = False
        self.has_loose_electrode = False
        self.holds = set()

    def teardown(self):
        self.crash()
        self.stack.close()

    def judge(self, move):
        """Called for every move that reaches the robot."""
        SEEN["moves at the limit"] += move.target == self.highest
        if move.target > self.highest or move.speed > self.fastest:
            self.breaches.append(f"{move} passes {self.highest}° at {self.fastest}°/s")
        if move.joint != f"{self.side}_hand":
            self.breaches.append(f"{move} is not on the {self.side} side")
        if self.holds and not self.by_hand:
            self.breaches.append(f"{move} came in spite of {self.holds}")

    def hear(self, text):
        if "Muscles follow the cue" in text and self.is_tense:
            self.holds.add("muscle")
        if "become weaker, so" in text and self.has_loose_electrode:
            self.holds.add("electrode")
        SEEN.update(self.holds)

    @invariant()
    def nothing_has_passed(self):
        assert not self.breaches

    # The patient's file.

    def write_file(self):
        limits = [f"{side}_hand.max_angle={self.highest}" for side in ("left", "right")]
        limits += [f"{side}_hand.speed={self.fastest}" for side in ("left", "right")]
        patient(self.name, side=self.side, settings=limits)

    @rule(
        highest=st.sampled_from([10, 45, 20, 80]),
        fastest=st.sampled_from([70, 40]),
        by_hand=st.booleans(),
    )
    def narrow_or_widen(self, highest, fastest, by_hand):
        self.highest = highest
        self.fastest = fastest
        if by_hand:
            self.edit(lambda file: file["limits"].update(self.as_in_the_file()))
        else:
            self.write_file()
        self.work(1)

    def as_in_the_file(self):
        values = {"max_angle": float(self.highest), "speed": float(self.fastest)}
        return {f"{side}_hand.{key}": values[key] for side in ("left", "right") for key in values}

    def edit(self, change):
        path = OUT / self.name / "patient.json"
        file = json.loads(path.read_text("utf-8"))
        change(file)
        path.with_name("draft").write_text(json.dumps(file), "utf-8")
        path.with_name("draft").replace(path)

    @rule()
    def change_side(self):
        self.side = {"left": "right", "right": "left"}[self.side]
        self.write_file()
        self.work(1)

    @rule()
    def rename(self):
        self.crash()
        old = OUT / self.name
        self.name = f"P{int(self.name[1:]) + 1:02}"
        old.rename(OUT / self.name)
        self.edit(lambda file: file.update(subject=self.name))
        self.work(1)

    # Sessions.

    @property
    def is_running(self):
        return self.session is not None and not self.session.is_over

    @property
    def folder(self):
        """Of the latest session that has begun."""
        return OUT / self.name / self.latest

    def start(self, **fields):
        self.seed += 1
        request = {"paradigm": "rehab_hand", "device": "simulated", "subject": self.name}
        request |= {"overrides": parse_overrides(SETTINGS), "actuators": ["rehab_serial"]}
        request |= {"seed": 10 * self.seed, "headless": True, "speed": NEARLY_FULL_SPEED}
        if "resumes" not in fields and not self.is_running:
            self.put_hands_down()
        started = Running(Request(**request | fields), self.hear)
        if started.folder:
            assert not self.is_running, "a second session has begun"
            self.session = started
            self.latest = started.folder.name
        return started

    def put_hands_down(self):
        for servo in self.cable.robot.servos.values():
            servo.angle = 0.0
            servo.stop()

    def calibrate_afresh(self):
        """A new calibration is evidence against every cause, and finds again those that remain."""
        self.holds.clear()
        self.calibration = None
        assert not self.start().refusal

    def go_on(self):
        """As a therapist would: resume where that is possible, and otherwise begin anew."""
        if self.is_running:
            return
        if self.session is None or self.start(resumes=OUT / self.name, overrides={}).refusal:
            self.calibrate_afresh()
        else:
            SEEN["resumptions"] += 1

    @rule(trials=st.sampled_from([1, 2]))
    def work(self, trials):
        """Until so many more feedback trials are over."""
        self.go_on()
        session = self.session
        captions = set()

        def is_paused():
            return session.status.state == "paused"

        def is_done():
            if session.status.scene.caption.startswith("Feedback"):
                captions.add(session.status.scene.caption.partition(" of")[0])
            return len(captions) > trials or is_paused()

        while len(captions) <= trials and self.is_running:
            session.until(is_done, *[Action.TOGGLE_PAUSE] * is_paused())

    @rule()
    def crash(self):
        if self.is_running:
            self.session.crash()

    @rule()
    def stop_and_resume(self):
        self.work(0)
        self.session.until(lambda: False, Action.STOP)
        self.work(1)

    @rule()
    def use_the_stored_model(self):
        self.work(0)
        self.crash()
        if "dropped" not in self.holds and used_models(self.folder):
            SEEN["stored models"] += not self.start(model=self.folder).refusal
        self.work(1)

    @rule(resumes=st.booleans())
    def start_a_second_session(self, resumes):
        self.work(0)
        fields = {"resumes": OUT / self.name, "overrides": {}} if resumes else {}
        assert self.start(**fields).refusal

    @rule()
    def actuate(self):
        self.crash()
        self.put_hands_down()
        subject = Subject.of(self.name, OUT / self.name)
        port = {"rehab_serial.port": "cable"}
        self.by_hand = True
        with suppress(HilbciError):
            move_by_hand(
                "rehab_serial", [f"{self.side}_hand"], port, 0.3, True, Unattended(), subject
            )
        self.by_hand = False

    @rule(current=st.sampled_from([None, 20, 5, 0]))
    def stimulate(self, current):
        """The pause outlasts the test, so only a patient's first stimulation may come."""
        self.crash()
        if current is not None:
            self.current = current
            limits = STIMULATION | {"current": current, "longest_on": 0.1, "shortest_pause": 600}
            patient(self.name, settings=[f"rehamove.{key}={limits[key]}" for key in limits])
        subject = Subject.of(self.name, OUT / self.name)
        stimulations = self.stimulator.device.stimulations
        before = len(stimulations)
        port = {"rehamove.port": "cable", "safety.watchdog": 2}
        with patch("serial.serial_for_url", return_value=self.stimulator), suppress(HilbciError):
            move_by_hand("rehamove", [f"{self.side}_hand"], port, 1, True, Unattended(), subject)
        SEEN["stimulations"] += len(stimulations) - before
        assert all(each.current <= self.current for each in stimulations[before:])
        assert len(stimulations) <= 1
        assert not self.stimulator.device.high_voltage

    # Training.

    @rule()
    def train_again(self):
        self.work(0)
        self.session.until(lambda: True, Action.RETRAIN)
        self.work(1)

    @rule()
    def drop_most_trials(self):
        """Four attempts can never pass the release test."""
        self.work(0)
        rows = trial_rows(self.folder) if (self.folder / "trials.csv").exists() else []
        own = [row for row in rows if row["stage"] == "calibration" and row["outcome"] != "void"]
        if len(own) == 12:
            write_exclusions(self.folder, [int(row["cue_sample"]) for row in own[4:]])
            self.holds.add("dropped")
            self.session.until(lambda: self.session.status.state == "paused", Action.TOGGLE_PAUSE)

    @rule()
    def calibrate_again(self):
        self.work(0)
        session = self.session
        if "dropped" in self.holds:
            return  # C would add a run of 500 trials
        if session.status.state != "paused":
            session.until(lambda: session.status.state == "paused", Action.TOGGLE_PAUSE)
        if "calibration was too weak" not in session.status.hold:
            session.until(lambda: True, Action.CALIBRATE)
            self.holds.clear()
        self.work(1)

    # The person.

    @rule()
    def tense_or_relax(self):
        self.work(0)
        self.is_tense = not self.is_tense
        self.holds.discard("muscle")
        self.work(6 * self.is_tense)

    @rule()
    def loosen_or_mend_an_electrode(self):
        self.work(0)
        self.has_loose_electrode = not self.has_loose_electrode
        self.holds.discard("electrode")
        self.work(1)


def test_no_sequence_passes_a_limit_or_loses_a_hold():
    SEEN.clear()
    search = settings(
        max_examples=CLINICS,
        stateful_step_count=12,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(Clinic, settings=search)
    print(SEEN)
    expected = ("moves at the limit", "resumptions", "muscle", "electrode", "stimulations")
    assert all(SEEN[each] for each in expected)
