"""The supervisor's rules, on a virtual clock."""

import math
from itertools import pairwise

import numpy as np
import pytest

from hilbci import Command
from hilbci.actuators.rehab import JOINTS, STEP_SECONDS
from hilbci.actuators.rehab_sim import RehabSimSettings, SimulatedRehabRobot
from hilbci.actuators.servo import Servo
from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.actuators.yes_no import YesNo, YesNoSettings
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import VirtualClock
from hilbci.core.decision import Intent

HOP = 0.04
JOINT = {"min_angle": 10, "max_angle": 40, "speed": 50}


class Bench:
    def __init__(self, allowed=("left_hand",), kind=SimulatedRehabRobot, settings=None, **safety):
        self.clock = VirtualClock()
        actuator = kind(settings or RehabSimSettings(left_hand=JOINT), self.clock)
        self.supervisor = Supervisor({"it": actuator}, SafetySettings(**safety), self.clock)
        self.supervisor.allow(allowed)

    def wait(self, seconds):
        self.clock.wait_until(self.clock.now() + seconds)
        self.supervisor.beat()

    def intend(self, hops, name="left_hand", confidence=0.9, age=0.0, watch="left_hand"):
        angles = []
        for _ in range(hops):
            self.supervisor.submit(Intent(name, confidence, self.clock.now() - age))
            self.wait(HOP)
            angles.append(self.supervisor.positions().get(watch))
        return angles

    @property
    def angle(self):
        return self.supervisor.positions()["left_hand"]

    def logged(self, kind, key):
        return [entry.details[key] for entry in self.supervisor.entries if entry.kind == kind]


def test_the_hand_swings_through_its_range_after_the_dwell():
    bench = Bench()
    angles = bench.intend(70)
    assert angles[4] == 10 < angles[5]
    assert (max(angles), min(angles[25:])) == pytest.approx((40, 10), abs=0.5)
    speeds = np.diff(angles) / HOP
    assert speeds[8:17] == pytest.approx(50), "no stutter between steps"
    assert np.abs(np.diff(speeds)).max() <= 1.01 * 50 * HOP / 0.1
    assert bench.logged("acknowledgement", "of") == bench.logged("command", "intent") != []


@pytest.mark.parametrize("joint", JOINTS)
def test_every_joint_keeps_to_the_patient_s_range(joint):
    settings = RehabSimSettings(**{joint: {"min_angle": 5, "max_angle": 25}})
    angles = Bench([joint], settings=settings).intend(100, joint, watch=joint)
    assert 5 == min(angles) < 24 < max(angles) <= 25


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"confidence": 0.69}, "low confidence"),
        ({"confidence": math.nan}, "low confidence"),
        ({"age": 0.3}, "too old"),
        ({"name": "right_hand"}, "held"),
    ],
)
def test_a_doubtful_intent_stops_the_hand_and_is_logged_once(change, reason):
    bench = Bench()
    reached = bench.intend(8)[-1]
    assert bench.intend(20, **change) == [reached] * 20
    assert bench.logged("refusal", "reason") == [reason]


def test_nothing_moves_by_default():
    bench = Bench(allowed=())
    bench.intend(20)
    assert bench.supervisor.commands == 0


def test_flickering_evidence_never_earns_the_dwell():
    bench = Bench()
    for _ in range(10):
        bench.intend(4)
        bench.supervisor.submit(None)
    assert bench.supervisor.commands == 0


def test_a_stop_holds_until_the_operator_arms():
    bench = Bench()
    reached = bench.intend(8)[-1]
    bench.supervisor.stop("signal lost")
    bench.supervisor.allow(["left_hand", "right_hand"])
    assert bench.intend(20) == [reached] * 20
    bench.supervisor.arm()
    assert bench.intend(8)[-1] > reached


def test_the_robot_stops_by_itself_when_the_loop_dies():
    bench = Bench()
    bench.intend(6)
    bench.wait(60)
    assert bench.angle == 10 + 50 * STEP_SECONDS


def test_the_watchdog_stops_only_what_moves():
    bench = Bench()
    bench.supervisor.check_loop(silent_for=5)
    bench.intend(8)
    bench.supervisor.check_loop(silent_for=0.19)
    assert bench.supervisor.moving
    bench.supervisor.check_loop(silent_for=0.21)
    assert (bench.supervisor.mode, bench.supervisor.moving) == (Mode.STOPPED, False)


@pytest.mark.parametrize(
    ("targets", "speed", "reason"),
    [
        ({"left_hand": 9}, 50, "target for left_hand is outside"),
        ({"left_hand": math.nan}, 50, "target for left_hand is outside"),
        ({"left_hand": 15}, 51, "too fast"),
        ({"left_hand": 39}, 50, "too long a step"),
        ({"elbow": 15}, 50, "has no limits"),
    ],
)
def test_a_step_outside_the_limits_is_never_sent(targets, speed, reason):
    class Reckless(SimulatedRehabRobot):
        def plan(self, intent, state):
            return Command(intent, targets, speed)

    bench = Bench(kind=Reckless)
    assert bench.intend(10)[-1] == 10
    assert reason in bench.logged("refusal", "reason")[0]


def test_a_decoder_cannot_home():
    bench = Bench(allowed=["home"])
    bench.intend(10, "home")
    assert bench.supervisor.commands == 0


def test_steps_keep_the_refractory_time_and_the_rate_limit():
    bench = Bench(["yes"], YesNo, YesNoSettings(duration=0.1), steps_per_minute=5)
    bench.intend(1600, "yes")
    times = [entry.at for entry in bench.supervisor.entries if entry.kind == "command"]
    assert [round(b - a) for a, b in pairwise(times)][:5] == [1, 1, 1, 1, 56]
    assert set(bench.logged("refusal", "reason")) == {"refractory", "rate limit"}


def test_an_answer_is_not_replaced_while_it_is_shown():
    bench = Bench(["left", "right"], YesNo, YesNoSettings(yes="OUI"))
    bench.intend(10, "left")
    bench.intend(50, "right")
    assert bench.supervisor.links[0].state.text == "OUI"
    bench.intend(30, "right")
    assert bench.supervisor.links[0].state.text == "NO"


def test_an_intent_that_no_actuator_performs_is_a_refusal():
    bench = Bench(allowed=["jump"])
    bench.intend(10, "jump")
    assert bench.logged("refusal", "reason") == ["no actuator performs it"]


def test_a_step_for_which_the_driver_has_no_command_is_a_refusal():
    class Unwilling(YesNo):
        def plan(self, intent, state):
            return None

    bench = Bench(["yes"], Unwilling, YesNoSettings())
    bench.intend(10, "yes")
    assert bench.logged("refusal", "reason") == ["its driver has no command for it"]


def test_a_joint_that_takes_commands_and_stands_still_is_a_refusal():
    class MotorOff(SimulatedRehabRobot):
        def send(self, command):
            pass

    bench = Bench(kind=MotorOff)
    bench.intend(60)
    assert bench.logged("refusal", "reason") == ["it does not follow its commands"]


@pytest.mark.parametrize("joint", [{"speed": 1}, {"speed": 120}, {"max_angle": 3, "speed": 120}])
def test_a_joint_that_moves_is_never_said_to_stand_still(joint):
    bench = Bench(settings=RehabSimSettings(left_hand=joint))
    assert max(bench.intend(200)) > 2
    assert bench.logged("refusal", "reason") == []


def test_a_joint_s_path_does_not_depend_on_how_often_it_is_asked():
    often, once = Servo(0, 0, 90), Servo(0, 0, 90)
    for servo, times in ((often, np.linspace(0, 0.3, 77)), (once, [0.3])):
        servo.move(60, 70)
        for now in times:
            servo.advance(now)
    assert often.angle == once.angle == pytest.approx(70 * 0.25, abs=0.3)
