"""The watchdog and the heartbeats at the 0.2 s that they ship with, which other tests lengthen.

The bounds are tested in virtual time. In real time, only what holds under any load is tested.
"""

import ctypes
import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from hilbci.actuators import link
from hilbci.actuators.connect import actuator_class, connected
from hilbci.actuators.supervisor import Supervisor
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import VirtualClock, WallClock
from hilbci.emulators.machine import Machine
from support.environment import ROOT, require
from support.hardware import SKETCH, actuate, eventually, machine, plugged_in
from support.sessions import sets
from support.wires import Wire, wired

HOP = 0.04  # the time between two rounds of the session's loop
PC, ARM = 0, 1  # the sketch's ports
Written = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    require(shutil.which("g++") and os.name == "posix", "g++")
    built = tmp_path_factory.mktemp("firmware") / "bridge.so"
    flags = ["-shared", "-fPIC", "-I", ROOT / "tests/support/firmware/virtual"]
    subprocess.run(["g++", *flags, "-x", "c++", SKETCH, "-o", built], check=True)
    return built


class Sketch(Machine):
    """The real sketch in virtual time, before an arm that takes `delay` ms over each reply."""

    def __init__(self, library, arm, delay):
        super().__init__(())
        self._arm = arm
        self._delay = delay
        self._code = ctypes.CDLL(shutil.copy(library, Path.cwd()))  # a copy has fresh variables
        self._millis = ctypes.c_ulong.in_dll(self._code, "milliseconds")
        self._callback = Written(self._written)
        hook = ctypes.c_void_p.in_dll(self._code, "written")
        hook.value = ctypes.cast(self._callback, ctypes.c_void_p).value
        self._code.setup()

    def _written(self, port, address, size):
        data = ctypes.string_at(address, size)
        now = self._millis.value / 1000
        if port == PC:
            self._replies.append((now, data))
            return
        self._millis.value += self._delay
        for byte in self._arm.exchange(data, now):
            self._code.feed(ARM, byte)

    def _advance(self, seconds):
        while self._millis.value < 1000 * self.now:
            self._code.loop()
            self._millis.value += 1

    def _receive(self, received):
        for byte in received:
            self._code.feed(PC, byte)


class Bench:
    """One robot and its supervisor. The test plays the session's loop and the link's thread."""

    def __init__(self, wire, robot):
        self.clock = wire.clock
        self.wire = wire
        self.robot = robot
        self.supervisor = Supervisor({wire.name: wire.connect()}, SafetySettings(), self.clock)
        (self.link,) = self.supervisor.links
        self.intents = ["left_hand"] if wire.name == "rehab_serial" else ["left", "right"]
        self.supervisor.arm()
        self.link.work()

    @property
    def moving(self):
        return self.robot.moving if self.wire.name == "rehab_serial" else bool(self.robot.target)

    def run(self, seconds, each_hop=None):
        """The real watchdog runs meanwhile. Without `each_hop`, the session's loop hangs."""
        end = self.clock.now() + seconds
        due = SimpleNamespace(link=0, loop=0)

        def wait(interval):
            self.pass_time(interval)
            if self.clock.now() >= due.link:
                self.link.work()
                due.link = self.clock.now() + link._POLL_SECONDS
            if each_hop and self.clock.now() >= due.loop:
                self.supervisor.beat()
                each_hop()
                due.loop = self.clock.now() + HOP
            return self.clock.now() >= end

        self.supervisor._watch(SimpleNamespace(wait=wait))

    def pass_time(self, seconds):
        """On its own, this is a host that has been killed."""
        self.clock.wait_until(self.clock.now() + seconds)
        self.wire.catch_up()

    def keep_moving(self):
        if self.supervisor.is_free(self.link):
            intent = self.intents[self.supervisor.commands % len(self.intents)]
            self.supervisor.by_hand(self.link, intent)

    def start_a_long_move(self):
        assert self.supervisor.by_hand(self.link, "home") is None
        self.run(0.3, lambda: None)
        assert self.moving


@pytest.fixture
def bench(request, monkeypatch):
    """Sets up a robot by its name, with a long way home if it is to start `far` from there."""
    clock = VirtualClock()
    monkeypatch.setattr("hilbci.actuators.supervisor.time", SimpleNamespace(perf_counter=clock.now))
    monkeypatch.setattr("support.wires.READ_SECONDS", 0.005)  # as on a real port

    def start(name, slow=False, far=False, **settings):
        wire = Wire("arduino_arm" if name == "sketch" else name, clock, slow)
        robot = wire.machine
        if name == "sketch":
            robot = machine("dobot", **settings)
            wire.machine = Sketch(request.getfixturevalue("library"), robot, 80 if slow else 2)
        if far and name == "rehab_serial":
            robot.servos["left_hand"].angle = 80
            robot.servos["left_hand"].stop()
        elif far:
            robot.pose[1] = 70
        return Bench(wire, robot)

    with wired(clock, []):
        yield start


ROBOTS = ["rehab_serial", "arduino_arm", "sketch"]


@pytest.mark.parametrize("slow", [False, True])
@pytest.mark.parametrize("name", [*ROBOTS, "dobot"])
def test_ordinary_running_trips_neither_the_watchdog_nor_the_heartbeat(bench, name, slow):
    rig = bench(name, slow)
    rig.run(20, rig.keep_moving)
    assert list(rig.supervisor.faults) == []
    assert rig.robot.moves > 10


@pytest.mark.parametrize("name", [*ROBOTS, "dobot"])
def test_the_watchdog_stops_the_robot_when_the_loop_has_hung_for_0_2_s(bench, name):
    rig = bench(name, far=True)
    rig.start_a_long_move()
    rig.supervisor.beat()
    hung_at = rig.clock.now()
    rig.run(0.17)
    assert rig.moving
    rig.run(hung_at + 0.25 - rig.clock.now())
    assert not rig.moving
    assert list(rig.supervisor.faults) == ["The session hung while an actuator was moving."]


@pytest.mark.parametrize("name", ROBOTS)
def test_the_robot_stops_by_itself_0_2_s_after_its_host_was_last_heard(bench, name):
    rig = bench(name, far=True)
    rig.start_a_long_move()
    rig.link.work()
    rig.pass_time(0.18)
    assert rig.moving
    rig.pass_time(0.03)
    assert not rig.moving
    rig.link.work()
    assert "heartbeat" in rig.supervisor.faults[0]


def test_a_slow_arm_is_reset_and_homed_within_the_bridge_s_shipped_reply_time(bench):
    rig = bench("sketch", slow=True, far=True, just_switched_on=True)
    rig.robot.alarms.add(0x40)
    rig.link.actuator.reset()
    rig.link.work()
    rig.start_a_long_move()
    rig.run(3, lambda: None)
    assert list(rig.supervisor.faults) == []
    assert not rig.link.actuator.needs_homing


def test_the_watchdog_s_own_thread_stops_a_real_driver():
    arm = machine("dobot", "stuck")
    clock = WallClock()
    with plugged_in(arm) as url:
        settings = actuator_class("dobot").schema(port=url, reply_timeout=3)
        with connected("dobot", settings, clock) as driver:
            supervisor = Supervisor({"dobot": driver}, SafetySettings(), clock)
            with supervisor.running(watchdog=True):
                supervisor.arm()
                eventually(lambda: supervisor.links[0].ready)
                with supervisor.lock:  # keeps the watchdog out until the arm is on its way
                    supervisor.by_hand(supervisor.links[0], "home")
                    eventually(lambda: arm.target)
                eventually(lambda: supervisor.faults and not arm.target)
    assert "hung" in supervisor.faults[0]


def test_a_robot_on_a_real_port_stops_when_its_host_is_killed(spawn):
    """Load can only make the heartbeat fail sooner, which ends in the same way."""
    robot = machine("rehab_serial")
    hand = "rehab_serial.left_hand"
    long_way = sets(f"{hand}.min_angle=80", f"{hand}.max_angle=90", f"{hand}.speed=5")
    with plugged_in(robot) as url:
        host = spawn(*actuate("rehab_serial", url, "home"), *long_way)
        eventually(lambda: robot.moving or robot.fault)
        host.kill()
        eventually(lambda: robot.fault and not robot.moving)
    assert robot.fault == "timeout"
