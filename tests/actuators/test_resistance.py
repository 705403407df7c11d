"""A limb that resists: the simulated and the serial rehab robot must behave alike."""

import re
from contextlib import ExitStack

import pytest

from hilbci.actuators.rehab_sim import RehabSimSettings, SimulatedRehabRobot
from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.config.overrides import overridden, parse_overrides
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import VirtualClock
from hilbci.core.decision import Intent
from support.hardware import logged
from support.wires import Wire, wired

HOP = 0.04
WRIST = "left_wrist"  # from -30° to 45°, and it starts upward from 0°


class Bench:
    def __init__(self, stack, name, max_angle=45, **limb):
        self.name = name
        self.clock = VirtualClock()
        ranges = {WRIST: {"max_angle": max_angle}}
        if name == "rehab_sim":
            self.robot = SimulatedRehabRobot(RehabSimSettings(**ranges), self.clock)
            self.servos = self.robot._servos
        else:
            wire = Wire(name, self.clock)
            stack.enter_context(wired(self.clock, [wire]))
            self.robot = wire.connect(**ranges)
            self.servos = wire.machine.servos
        self.set_limb(**limb)
        self.supervisor = Supervisor({name: self.robot}, SafetySettings(dwell=0), self.clock)
        self.supervisor.allow(self.robot.intents)
        (self.link,) = self.supervisor.links
        self.arm()

    def set_limb(self, joint=WRIST, **resistance):
        for key, angle in resistance.items():
            setattr(self.servos[joint], key, angle)

    def wait(self, seconds=HOP):
        self.clock.wait_until(self.clock.now() + seconds)
        self.link.work()

    def arm(self):
        self.supervisor.faults.clear()
        self.supervisor.arm()
        self.wait()

    def swing(self, joint=WRIST, seconds=6):
        """The joint's true angles meanwhile."""
        angles = []
        for _ in range(round(seconds / HOP)):
            self.supervisor.submit(Intent(joint, 1, self.clock.now()))
            self.link.work()
            self.wait()
            angles.append(self.servos[joint].angle)
        return angles


@pytest.fixture(params=["rehab_sim", "rehab_serial"])
def bench(request):
    with ExitStack() as stack:
        yield lambda **limb: Bench(stack, request.param, **limb)


@pytest.mark.parametrize(
    ("limb", "setting", "low", "high"),
    [
        ({"resists_at": 30}, "max_angle=28", -30, 28),
        ({"resists_below": -20}, "min_angle=-18", -18, 45),
        ({"resists_at": 44.9}, "max_angle=42", -30, 42),
        ({"resists_below": -29.9}, "min_angle=-27", -27, 45),
        ({"resists_at": 0.1}, "max_angle=-2", -30, -2),
    ],
)
def test_a_joint_backs_away_and_stays_away_until_the_operator_says(bench, limb, setting, low, high):
    rig = bench(**limb)
    met_at = rig.swing()[-1]
    (fault,) = rig.supervisor.faults
    assert (rig.supervisor.mode, rig.supervisor.moving) == (Mode.STOPPED, False)

    rig.supervisor.entries.clear()
    rig.arm()
    backing = rig.swing(seconds=1)
    assert low < backing[10] < high
    rig.supervisor.stop("Esc")
    rig.arm()
    angles = rig.swing()
    assert list(rig.supervisor.faults) == []
    assert (min(angles), max(angles)) == pytest.approx((low, high), abs=0.5)
    targets = [targets[WRIST] for targets in logged(rig.supervisor, "command", "targets")]
    assert (min(targets), max(targets)) == (low, high)
    assert f"{WRIST} met resistance at {met_at:.0f}°" in fault
    assert rig.supervisor.narrowed == {
        WRIST: f"{WRIST} keeps between {low}° and {high}°, after resistance."
    }
    assert max(rig.swing("right_wrist")) > 44, "the other joints keep their range"

    (advice,) = re.findall(r"`--set (.*?)`", fault)
    assert advice == f"{rig.name}.{WRIST}.{setting}"
    later = getattr(overridden(rig.robot.settings, parse_overrides([advice]), rig.name), WRIST)
    assert (later.min_angle, later.max_angle) == (low, high)

    rig.set_limb(resists_at=None, resists_below=None)
    rig.supervisor.restore_range()
    angles = rig.swing()
    assert (min(angles), max(angles)) == pytest.approx((-30, 45), abs=0.5)
    assert rig.supervisor.narrowed == {}
    assert logged(rig.supervisor, "range_restored", "joints") == [[WRIST]]


def test_resistance_while_a_joint_turns_round_closes_the_end_that_it_was_at(bench):
    # Ranges of several lengths make the turn fall at every point between two polls.
    faults = []
    for tenths in range(400, 424):
        rig = bench(max_angle=tenths / 10, resists_at=tenths / 10 - 0.2)
        rig.swing(seconds=1.5)
        faults += rig.supervisor.faults
    assert faults
    assert [fault for fault in faults if f"{WRIST}.max_angle=" not in fault] == []


def test_homing_keeps_out_of_what_resistance_has_closed(bench):
    rig = bench()
    rig.swing(seconds=0.5)
    rig.set_limb(resists_below=10)
    rig.swing()
    rig.arm()
    rig.swing(seconds=0.4)
    rig.supervisor.halt("done")
    rig.wait(0.1)
    assert rig.supervisor.by_hand(rig.link, "home") is None
    for _ in range(100):
        rig.wait()
    assert (rig.servos[WRIST].angle, list(rig.supervisor.faults)) == (12, [])


def test_a_joint_with_no_range_left_backs_away_and_is_then_refused(bench):
    rig = bench(joint="left_hand", resists_at=1)
    met_at = rig.swing("left_hand")[-1]
    assert "no range" in rig.supervisor.faults[0]
    rig.arm()
    angles = rig.swing("left_hand")
    assert max(angles) <= met_at
    assert angles[-1] <= 0.5
    reasons = logged(rig.supervisor, "refusal", "reason")
    assert reasons[-1] == "resistance has left left_hand no range"


def test_a_joint_that_resists_both_ways_stays_where_it_is(bench):
    rig = bench(resists_at=30)
    rig.swing()
    rig.set_limb(resists_below=30)
    rig.arm()
    stuck_at = rig.swing()[-1]
    rig.arm()
    assert set(rig.swing()) == {stuck_at}
    assert list(rig.supervisor.faults) == []
    assert "no range" in rig.supervisor.by_hand(rig.link, "home")


def test_arming_does_not_clear_resistance_that_a_stop_has_hidden(bench):
    rig = bench(resists_at=5)
    rig.supervisor.submit(Intent(WRIST, 1, rig.clock.now()))
    rig.link.work()
    rig.clock.wait_until(rig.clock.now() + 0.15)  # within the robot's heartbeat
    rig.supervisor.stop("signal lost")
    rig.arm()
    assert list(rig.supervisor.narrowed) == [WRIST]
