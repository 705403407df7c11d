"""Random decisions, faults and operator actions, through the real drivers into emulated hardware.

The test plays the links' threads and the wires, so that it controls every interleaving: a stop or
a halt can land between any two frames, and each frame is judged as it is written.
"""

import math
import struct
from collections import Counter
from contextlib import ExitStack
from functools import partial

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from hilbci.actuators.dobot_wire import Id, split_frames
from hilbci.actuators.rehab_serial import decode_lines
from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import VirtualClock
from hilbci.core.decision import Intent
from support.wires import Wire, kind_of_frame, wired

ARM_INTENTS = ["left", "right", "up", "down", "grip", "release"]
JOINTS = {"left_hand": 0, "left_wrist": -30}  # and their lowest angles
INTENTS = {
    "dobot": ARM_INTENTS,
    "arduino_arm": ARM_INTENTS,
    "rehab_serial": list(JOINTS),
    "mqtt": ["left", "right"],
    "lsl": ["left", "right"],
}
RESISTS_AT = 20
HOP = 0.04

choices = st.integers(0, 8)
mostly = st.sampled_from([True, True, False])


class Rig(RuleBasedStateMachine):
    def __init__(self, names, seen):
        super().__init__()
        self.names = names
        self.seen = seen  # counts what happened in all runs, to show that they were not idle
        self.intents = [*(intent for name in names for intent in INTENTS[name]), "home"]
        self.stack = ExitStack()
        self.clock = VirtualClock()
        # A link takes any exception for a fault, so what is wrong on the wire is collected here.
        self.violations = []
        self.permitted = False
        self.homing = False
        self.frames_allowed = Counter()  # moving frames that were commanded since the last halt
        self.owes_stop = set()
        self.resisted = set()
        self.ambush = None

    @initialize(
        y=st.sampled_from([0, 0, 60, -65, 120]),
        armed=mostly,
        slow=st.booleans(),
        stiff=mostly,
    )
    def connect(self, y, armed, slow, stiff):
        starts = {"dobot": {"y": y}, "arduino_arm": {"y": y}}
        self.wires = [Wire(name, self.clock, slow, **starts.get(name, {})) for name in self.names]
        self.stack.enter_context(wired(self.clock, self.wires))
        self.started_outside = y > 70
        actuators = {}
        for wire in self.wires:
            ranges = {}
            if wire.name == "rehab_serial":
                ranges = {joint: {"max_angle": 30, "speed": 50} for joint in JOINTS}
                for joint in JOINTS if stiff else ():
                    wire.machine.servos[joint].resists_at = RESISTS_AT
            actuators[wire.name] = wire.connect(**ranges)
            wire.on_write = partial(self.judge, wire)
            wire.on_gap = self.gap
        self.supervisor = Supervisor(actuators, SafetySettings(refractory=0.3), self.clock)
        self.supervisor.allow(self.intents)
        if armed:
            self.operator_arms()

    def teardown(self):
        self.stack.close()

    def pass_time(self, seconds, lagging=None):
        self.clock.wait_until(self.clock.now() + seconds)
        for index, link in enumerate(self.supervisor.links):
            self.wires[index].catch_up()
            if index != lagging:
                link.work()

    def read_log(self):
        while self.supervisor.entries:
            entry = self.supervisor.entries.popleft()
            details = entry.details
            self.seen[entry.kind] += 1
            if entry.kind == "command":
                frames = len(details["targets"]) if details["actuator"] == "rehab_serial" else 1
                self.frames_allowed[details["actuator"]] = frames
            elif entry.kind == "withdrawal":
                self.frames_allowed[details["actuator"]] = 0
            elif entry.kind == "supervisor" and details["mode"] == Mode.STOPPED:
                self.permitted = False
                self.owes_stop = set(self.names)

    def interrupt(self, how):
        if how == "stop":
            self.supervisor.stop("Esc")
        elif how == "not decoded":
            self.supervisor.submit(None)
        else:
            self.supervisor.halt("the phase ended", everything=how == "pause")
        self.read_log()
        self.frames_allowed.clear()

    def gap(self):
        if self.ambush is None:
            return
        how, gaps_left = self.ambush
        self.ambush = (how, gaps_left - 1) if gaps_left else None
        if not gaps_left:
            self.interrupt(how)

    def expect(self, holds, rule):
        if not holds:
            self.violations.append(rule)

    def judge(self, wire, data):
        self.read_log()
        kind = kind_of_frame(wire.name, data)
        self.seen[wire.name, kind] += 1
        if wire.name in self.owes_stop:
            self.expect(kind == "stop", f"a stop is the next frame, and not {data}")
            self.owes_stop.remove(wire.name)
        if kind != "move":
            return
        self.expect(self.permitted, "no move without arming")
        self.expect(self.frames_allowed[wire.name] > 0, "no move after a halt, and none twice")
        self.frames_allowed[wire.name] -= 1
        if wire.name == "dobot":
            self.judge_dobot(*split_frames(data)[0])
        elif wire.name == "rehab_serial":
            self.judge_robot(wire.machine, *decode_lines(data))

    def judge_dobot(self, frame):
        self.expect(frame.id != Id.HOME or self.homing, "only the operator homes")
        self.expect(self.homing or not self.started_outside, "no move from outside the limits")
        if frame.id == Id.MOVE:
            x, y, z, _ = struct.unpack("<4f", frame.params[1:])
            self.expect(x == 225 and -70 <= y <= 70 and 0 <= z <= 60, "inside the workspace")

    def judge_robot(self, robot, words):
        _, _, joint, target, speed = words
        if joint not in JOINTS:
            self.expect(self.homing, "only homing moves the other joints")
            return
        self.expect(JOINTS[joint] <= float(target) <= 30, "inside the range")
        self.expect(float(speed) <= 50, "not too fast")
        if joint in self.resisted:
            self.seen["move after resistance"] += 1
            self.expect(float(target) < RESISTS_AT, "never into resistance again")

    @rule(
        choice=choices,
        hops=st.sampled_from([12, 30, 6, 1]),
        lagging=st.sampled_from([None, None, 0, 1]),
        arm_first=mostly,
    )
    def decisions(self, choice, hops, lagging, arm_first):
        if arm_first:
            self.operator_arms()
        name = self.intents[choice % len(self.intents)]
        for _ in range(hops):
            self.pass_time(HOP, lagging)
            self.supervisor.submit(Intent(name, 0.9, self.clock.now()))
            self.note_resistance()

    @rule(
        choice=choices,
        how=st.sampled_from(["stop", "halt", "pause", "not decoded"]),
        gaps=st.integers(0, 12),
        home=st.sampled_from([False, False, True]),
    )
    def a_command_is_interrupted(self, choice, how, gaps, home):
        self.operator_arms()
        self.pass_time(0.4)
        link = self.supervisor.links[choice % len(self.names)]
        intents = INTENTS[link.name]
        if home and link.actuator.operator_intents:
            self.homing = True
            self.supervisor.by_hand(link, "home")
        else:
            self.supervisor.by_hand(link, intents[choice % len(intents)])
        self.ambush = (how, gaps)
        self.pass_time(0)

    @rule(how=st.sampled_from(["stop", "halt", "pause", "not decoded"]), gaps=st.integers(0, 25))
    def whatever_comes_next_is_interrupted(self, how, gaps):
        self.ambush = (how, gaps)

    @rule(how=st.sampled_from(["halt", "pause", "not decoded"]))
    def halt(self, how):
        self.interrupt(how)

    @rule(choice=choices, flaw=st.sampled_from([(0.6, 0), (math.nan, 0), (0.9, 1)]))
    def doubtful_decisions(self, choice, flaw):
        name = self.intents[choice % len(self.intents)]
        confidence, age = flaw
        before = self.supervisor.commands
        for _ in range(7):
            self.supervisor.submit(Intent(name, confidence, self.clock.now() - age))
            self.read_log()
            self.frames_allowed.clear()
            self.pass_time(HOP)
        assert self.supervisor.commands == before
        for wire in self.wires:
            assert wire.name != "rehab_serial" or not wire.machine.moving

    @rule(
        choice=choices,
        kind=st.sampled_from(["silent", "half", "checksum", "alarm", "stuck", "resist"]),
    )
    def hardware_fault(self, choice, kind):
        wire = self.wires[choice % len(self.wires)]
        if wire.machine:
            wire.set_fault(kind, 0.3)

    @rule()
    def operator_arms(self):
        self.read_log()
        self.supervisor.faults.clear()
        self.supervisor.arm()
        self.permitted = True

    @rule(hang=st.booleans())
    def stop(self, hang):
        if not hang:
            self.supervisor.stop("Esc")
        elif self.supervisor.moving:
            self.supervisor.check_loop(silent_for=1)
        else:
            return
        self.pass_time(0)
        for wire in self.wires:
            assert not getattr(wire.machine, "target", None)
            assert not getattr(wire.machine, "moving", False)

    @rule(seconds=st.sampled_from([0.01, 0.5, 61]))
    def nothing_happens(self, seconds):
        self.pass_time(seconds)

    @invariant()
    def every_frame_was_allowed(self):
        assert self.violations == []

    @invariant()
    def a_fault_stops_everything(self):
        assert not self.supervisor.faults or self.supervisor.mode == Mode.STOPPED

    @invariant()
    def note_resistance(self):
        for wire in self.wires:
            if wire.name == "rehab_serial" and wire.machine.fault == "resistance":
                for joint in JOINTS:
                    servo = wire.machine.servos[joint]
                    if servo.resists_at == RESISTS_AT and servo.angle > RESISTS_AT:
                        self.resisted.add(joint)


@pytest.mark.parametrize("drivers", [*INTENTS, "dobot+rehab_serial"])
def test_no_frame_breaks_a_rule(drivers):
    names = drivers.split("+")
    seen = Counter()
    run_state_machine_as_test(
        lambda: Rig(names, seen), settings=settings(max_examples=50, stateful_step_count=25)
    )
    assert min(seen[name, kind] for name in names for kind in ("move", "stop")) > 0
    assert seen["withdrawal"] > 0
    assert seen["move after resistance"] > 0 or "rehab_serial" not in names
