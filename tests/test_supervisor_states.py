"""Random decisions, faults and operator actions, through the real drivers into emulated hardware.

The test plays the links' threads and the wire, so that it controls every interleaving.
"""

import math
import struct
from unittest.mock import patch

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from hardware import machine, orders
from hilbci.actuators.dobot import Dobot, DobotSettings
from hilbci.actuators.dobot_wire import Id
from hilbci.actuators.rehab_serial import RehabSerialSettings, SerialRehabRobot, decode_lines
from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.core.clock import VirtualClock
from hilbci.core.decision import Intent
from hilbci.core.preferences import SafetySettings
from hilbci.emulators.faults import Fault

INTENTS = ["left", "right", "up", "down", "grip", "left_hand", "left_wrist", "home"]
HOP = 0.04


class Wire:
    def __init__(self, emulated, clock):
        self.machine, self._clock, self.requests = emulated, clock, []

    def ask(self, request, find, seconds):
        self.requests.append(request)
        return find(self.machine.exchange(request, self._clock.now()))


class Rig(RuleBasedStateMachine):
    @initialize(y=st.sampled_from([0, 0, 60, -65, 120]), armed=st.sampled_from([True, True, False]))
    def connect(self, y, armed):
        self.clock = clock = VirtualClock()
        self.arm, self.robot = machine("dobot", y=y), machine("rehab_serial")
        self.wires = [Wire(self.arm, clock), Wire(self.robot, clock)]
        joint = {"max_angle": 30, "speed": 50}
        with patch("hilbci.actuators.dobot.SerialPort", return_value=self.wires[0]):
            dobot = Dobot(DobotSettings(), clock)
        with patch("hilbci.actuators.rehab_serial.SerialPort", return_value=self.wires[1]):
            rehab = SerialRehabRobot(RehabSerialSettings(left_hand=joint, left_wrist=joint), clock)
        self.supervisor = Supervisor(
            {"dobot": dobot, "rehab": rehab}, SafetySettings(refractory=0.3), clock
        )
        self.supervisor.allow(INTENTS)
        self.started_outside, self.permitted, self.seen = y > 70, False, 0
        if armed:
            self.operator_arms()

    def pass_time(self, seconds, links=(0, 1)):
        self.clock.wait_until(self.clock.now() + seconds)
        for wire in self.wires:
            wire.machine.exchange(b"", self.clock.now())
        for index in links:
            self.supervisor.links[index].work()
            self.no_move_without_permission()

    @rule(
        name=st.sampled_from(INTENTS),
        hops=st.integers(1, 60),
        lagging=st.sampled_from([None, None, 0, 1]),
    )
    def decisions(self, name, hops, lagging):
        for _ in range(hops):
            self.pass_time(HOP, [index for index in (0, 1) if index != lagging])
            self.supervisor.submit(Intent(name, 0.9, self.clock.now()))

    @rule(name=st.sampled_from(INTENTS), flaw=st.sampled_from([(0.6, 0), (math.nan, 0), (0.9, 1)]))
    def doubtful_decisions(self, name, flaw):
        before = self.supervisor.commands
        for _ in range(10):
            self.supervisor.submit(Intent(name, flaw[0], self.clock.now() - flaw[1]))
            self.pass_time(HOP)
        assert self.supervisor.commands == before
        assert not self.robot.moving

    @rule(
        which=st.sampled_from([0, 1]),
        kind=st.sampled_from(["silent", "half", "checksum", "alarm", "stuck", "resist"]),
    )
    def hardware_fault(self, which, kind):
        emulated = self.wires[which].machine
        since = max(0.0, self.clock.now() - emulated._first_move)
        emulated._faults = [Fault(kind, [], since, since + 0.3)]

    @rule()
    def operator_arms(self):
        self.supervisor.arm()
        self.supervisor.faults.clear()
        self.permitted = True

    @rule(hang=st.booleans())
    def stop(self, hang):
        if hang and not self.supervisor.moving:
            return
        self.supervisor.check_loop(silent_for=1) if hang else self.supervisor.stop("Esc")
        self.permitted = False
        self.pass_time(0)
        assert (self.arm.target, self.robot.moving) == (None, False)

    @rule(seconds=st.sampled_from([0.01, 0.5, 61]))
    def nothing_happens(self, seconds):
        self.pass_time(seconds)

    @invariant()
    def no_move_without_permission(self):
        moves = self.arm.moves + self.robot.moves + len(orders(self.arm, Id.GRIPPER))
        assert moves <= self.seen or self.permitted
        assert moves <= self.supervisor.commands, "never a double move"
        self.seen = moves
        if self.supervisor.faults:
            self.permitted = False
            assert self.supervisor.mode == Mode.STOPPED

    @invariant()
    def no_command_outside_the_limits(self):
        assert not orders(self.arm, Id.HOME)
        for frame in orders(self.arm, Id.MOVE):
            x, y, z, _ = struct.unpack("<4f", frame.params[1:])
            assert (x, -70 <= y <= 70, 0 <= z <= 60, self.started_outside) == (
                225,
                True,
                True,
                False,
            )
        for _, verb, *values in decode_lines(b"".join(self.wires[1].requests)):
            if verb == "MOVE":
                low = {"left_hand": 0, "left_wrist": -30}[values[0]]
                assert (low <= float(values[1]) <= 30, float(values[2]) <= 50) == (True, True)
        self.wires[1].requests.clear()


TestRig = Rig.TestCase
TestRig.settings = settings(max_examples=120, stateful_step_count=25)
