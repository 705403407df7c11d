import math
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.actuators.actuator import Command
from hilbci.actuators.rehab_sim import RehabSimSettings, SimulatedRehabRobot
from hilbci.actuators.supervisor import STEP_SECONDS, Supervisor
from hilbci.core.catalog import load_plugin, plugin_names
from hilbci.core.clock import VirtualClock
from hilbci.core.decision import Intent
from hilbci.core.preferences import SafetySettings

HOP = 0.04
JOINT = {"min_angle": 10, "max_angle": 40, "speed": 50}


class Bench:
    def __init__(self, allowed=("left_hand",), robot=SimulatedRehabRobot):
        self.clock, self.log = VirtualClock(), []
        robots = {"robot": robot(RehabSimSettings(left_hand=JOINT), self.clock)}
        self.supervisor = Supervisor(robots, SafetySettings(), self.clock, self.note)
        self.supervisor.allow(allowed)

    def note(self, kind, **details):
        self.log.append({"kind": kind, **details})

    def wait(self, seconds):
        self.clock.wait_until(self.clock.now() + seconds)

    def intend(self, hops, name="left_hand", confidence=0.9, age=0.0):
        angles = []
        for _ in range(hops):
            self.supervisor.submit(Intent(name, confidence, self.clock.now() - age))
            self.wait(HOP)
            angles.append(self.angle)
        return angles

    @property
    def angle(self):
        return self.supervisor.positions()["left_hand"]

    def entries(self, kind):
        return [entry for entry in self.log if entry["kind"] == kind]


def test_the_hand_swings_through_its_range_after_the_dwell():
    angles = Bench().intend(60)
    assert angles[:6] == pytest.approx([10] * 5 + [12])
    assert max(angles) == 40
    assert min(angles[20:]) == 10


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
    assert [entry["reason"] for entry in bench.entries("refusal")] == [reason]


def test_nothing_moves_by_default():
    assert Bench(allowed=()).intend(20) == [10] * 20


def test_flickering_evidence_never_earns_the_dwell():
    bench = Bench()
    for _ in range(10):
        bench.intend(4)
        bench.supervisor.submit(None)
    assert bench.supervisor.commands == 0


def test_a_stop_holds_until_the_operator_rearms():
    bench = Bench()
    reached = bench.intend(8)[-1]
    bench.supervisor.stop("signal lost")
    bench.supervisor.allow(["left_hand", "right_hand"])
    assert bench.intend(20) == [reached] * 20
    bench.supervisor.rearm()
    assert bench.intend(8)[-1] > reached


def test_the_robot_stops_by_itself_when_the_loop_dies():
    bench = Bench()
    bench.intend(6)
    bench.wait(STEP_SECONDS)
    reached = bench.angle
    bench.wait(60)
    assert 10 < bench.angle == reached < 40


@pytest.mark.parametrize(
    "command",
    [
        Command("left_hand", 9, 50),
        Command("left_hand", 15, 51),
        Command("left_hand", 39, 50),
        Command("left_hand", math.nan, 50),
        Command("elbow", 15, 50),
    ],
)
def test_a_step_outside_the_limits_is_never_sent(command):
    class Reckless(SimulatedRehabRobot):
        def plan(self, intent, horizon):
            return command

    bench = Bench(robot=Reckless)
    assert bench.intend(10) == [10] * 10
    assert bench.entries("refusal")[0]["reason"] == "outside the limits"


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["intend", "intend", "doubt", "none", "stop", "rearm", "silence"]),
            st.integers(1, 25),
        )
    )
)
def test_range_speed_and_stops_hold_for_any_series(steps):
    bench, stopped = Bench(), False
    for step, hops in steps:
        before = bench.angle
        if step in ("stop", "rearm"):
            stopped = step == "stop"
            bench.supervisor.stop("test") if stopped else bench.supervisor.rearm()
        elif step == "none":
            bench.supervisor.submit(None)
        elif step == "silence":
            bench.wait(hops * HOP)
        else:
            angles = [before, *bench.intend(hops, confidence=0.9 if step == "intend" else 0.6)]
            assert all(abs(b - a) <= 50 * HOP + 1e-9 for a, b in pairwise(angles))
        assert 10 <= bench.angle <= 40
        if stopped or step in ("doubt", "none"):
            assert bench.angle == before


@pytest.mark.parametrize("name", plugin_names("actuators"))
def test_actuator_contract(name):
    kind, clock = load_plugin("actuators", name), VirtualClock()
    actuator = kind(kind.schema(), clock)
    for intent in actuator.intents:
        before = dict(actuator.positions())
        command = actuator.plan(intent, STEP_SECONDS)
        limits = actuator.limits[command.axis]
        assert limits.low <= command.target <= limits.high
        assert actuator.positions() == before, "planning moves nothing"
        actuator.send(command)
        clock.wait_until(clock.now() + STEP_SECONDS / 2)
        actuator.stop()
        halfway = dict(actuator.positions())
        clock.wait_until(clock.now() + 1)
        assert actuator.positions() == halfway != before
