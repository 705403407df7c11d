"""A stop or a halt overtakes what a driver is doing, and arming mends a broken connection."""

import threading
from contextlib import ExitStack, closing

import pytest

import hilbci
from broker import mosquitto
from hardware import (
    MACHINES,
    eventually,
    logged,
    machine,
    on_order,
    order_by_hand,
    plugged_in,
    supervised,
)
from hilbci.actuators.dobot_wire import Id
from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import VirtualClock
from hilbci.core.decision import Intent
from hilbci.emulators.ports import SocketPort
from wires import Wire, kind_of_frame, wired


@pytest.mark.parametrize("interrupt", [Supervisor.stop, Supervisor.halt])
@pytest.mark.parametrize(("intent", "frame"), [("left", Id.START), ("home", Id.HOME_PARAMS)])
def test_a_step_in_the_dobot_s_preamble_is_withdrawn(plug, interrupt, intent, frame):
    arm = machine("dobot")
    with supervised("dobot", port=plug(arm), reply_timeout=2) as supervisor:
        on_order(arm, frame, lambda: interrupt(supervisor, "the cue ended"))
        order_by_hand(supervisor, intent)
        eventually(lambda: supervisor.links[0].ready)
    assert arm.moves == 0
    assert logged(supervisor, "withdrawal", "reason") == ["the cue ended"]
    assert intent not in logged(supervisor, "acknowledgement", "of")


def test_a_step_that_is_written_finishes_after_a_halt(plug):
    arm = machine("dobot")
    with supervised("dobot", port=plug(arm), reply_timeout=2) as supervisor:
        on_order(arm, Id.MOVE, lambda: supervisor.halt("the cue ended"))
        order_by_hand(supervisor, "left")
        eventually(lambda: not supervisor.moving)
    assert arm.pose[1] == 15
    assert logged(supervisor, "withdrawal", "reason") == []


class Bench:
    """One driver on a slow wire. The test plays the link's thread."""

    def __init__(self, stack, name):
        self.clock = VirtualClock()
        self.wire = Wire(name, self.clock, slow=True)
        stack.enter_context(wired(self.clock, [self.wire]))
        actuator = self.wire.connect()
        self.supervisor = Supervisor({name: actuator}, SafetySettings(dwell=0), self.clock)
        self.supervisor.allow(["left", "left_hand"])
        self.supervisor.arm()
        (self.link,) = self.supervisor.links
        self.link.work()
        self.frames = []
        self.wire.on_write = lambda data: self.frames.append(kind_of_frame(name, data))

    def intent(self, once=False):
        return Intent("left", 1, self.clock.now(), "left_hand", once=once)

    def stop_after_frame(self, number):
        def stop_if_due():
            if len(self.frames) == number:
                self.supervisor.stop("Esc")

        self.wire.on_gap = stop_if_due


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield lambda name: Bench(stack, name)


@pytest.mark.parametrize("name", [*MACHINES, "mqtt", "lsl"])
def test_a_step_in_the_mailbox_is_withdrawn_at_the_cue_s_end(bench, name):
    rig = bench(name)
    rig.supervisor.submit(rig.intent())
    rig.supervisor.halt("the phase ended")
    rig.link.work()
    assert "move" not in rig.frames
    assert (rig.supervisor.commands, rig.supervisor.withdrawn) == (1, 1)


def test_a_stop_ends_homing_between_two_joints(bench):
    rig = bench("rehab_serial")
    rig.stop_after_frame(2)
    rig.supervisor.by_hand(rig.link, "home")
    rig.link.work()
    rig.link.work()
    assert rig.frames[:3] == ["move", "move", "stop"]


def test_a_stop_does_not_wait_for_the_rest_of_a_poll(bench):
    rig = bench("dobot")
    rig.stop_after_frame(1)
    rig.link.work()
    rig.link.work()
    assert rig.frames[:2] == ["other", "stop"]


def test_a_stop_during_a_reset_leaves_the_alarm(bench):
    rig = bench("dobot")
    rig.wire.machine.alarms.add(0x50)
    rig.link.work()
    rig.link.work()
    rig.frames.clear()
    rig.supervisor.arm()
    rig.stop_after_frame(2)
    rig.link.work()
    rig.link.work()
    assert rig.frames[:4] == ["stop"] * 4
    assert (rig.supervisor.mode, rig.wire.machine.alarms) == (Mode.STOPPED, {0x50})


@pytest.mark.parametrize("once", [False, True])
def test_a_withdrawn_step_does_not_hold_up_the_next(bench, once):
    rig = bench("dobot")
    rig.supervisor.submit(rig.intent(once))
    rig.supervisor.submit(None)
    rig.link.work()
    rig.frames.clear()
    rig.supervisor.submit(rig.intent(once))
    rig.link.work()
    assert rig.frames[:2] == ["other", "move"], "one frame of preamble, and no refractory time"


@pytest.mark.parametrize(("interrupt", "moves"), [(Supervisor.halt, 1), (Supervisor.stop, 0)])
def test_an_answer_outlasts_the_decisions_after_it_but_not_a_stop(bench, interrupt, moves):
    rig = bench("mqtt")
    rig.supervisor.submit_answer(rig.intent())
    interrupt(rig.supervisor, "a reason")
    rig.link.work()
    assert rig.frames.count("move") == moves


def test_a_stop_cannot_come_between_a_plugin_s_check_and_its_write():
    story = []
    checked = threading.Event()

    class Plugin(hilbci.Actuator):
        def send(self, command):
            with self.unless_stopped():
                checked.set()
                eventually(lambda: supervisor.mode == Mode.STOPPED)
                story.append("first write")
            with self.unless_stopped():
                story.append("second write")

        def stop(self):
            pass

    clock = VirtualClock()
    supervisor = Supervisor({"plugin": Plugin(None, clock)}, SafetySettings(), clock)
    with supervisor.running(watchdog=False):
        supervisor.arm()
        order_by_hand(supervisor, "go")
        assert checked.wait(30)
        supervisor.stop("Esc")
        story.append("stop returned")
    assert story == ["first write", "stop returned"]


class RecordingPort(SocketPort):
    def __init__(self, number, heard):
        super().__init__(number)
        self._heard = heard

    def receive(self):
        if received := super().receive():
            self._heard.append(received)
        return received


@pytest.mark.usefixtures("plug")  # for its patient heartbeat
@pytest.mark.parametrize("name", [*MACHINES, "mqtt"])
def test_an_actuator_can_be_armed_once_its_link_is_back_and_not_before(name):
    with closing(SocketPort()) as free:
        url = free.url
    number = int(url.rpartition(":")[2])
    intent = "left_hand" if name == "rehab_serial" else "left"
    heard = []

    def switched_on():
        if name == "mqtt":
            return mosquitto("allow_anonymous true", port=number)
        return plugged_in(machine(name), lambda: RecordingPort(number, heard))

    with ExitStack() as power:
        power.enter_context(switched_on())
        port = number if name == "mqtt" else url
        with supervised(name, port=port, reply_timeout=2) as supervisor:
            power.close()
            eventually(lambda: supervisor.faults)
            supervisor.arm()
            eventually(lambda: len(supervisor.faults) == 2)
            assert str(number) in supervisor.faults[1]
            modes_while_down = logged(supervisor, "supervisor", "mode")

            heard.clear()
            power.enter_context(switched_on())
            supervisor.arm()
            eventually(lambda: supervisor.links[0].ready or len(supervisor.faults) > 2)
            assert list(supervisor.faults)[2:] == []
            eventually(lambda: supervisor.mode == Mode.ARMED)
            order_by_hand(supervisor, intent)
            eventually(lambda: intent in logged(supervisor, "acknowledgement", "of"))
    assert modes_while_down == [Mode.ARMED, Mode.STOPPED]
    assert logged(supervisor, "acknowledgement", "of")[0] == "stop"
    if name in MACHINES:
        assert kind_of_frame(name, heard[0]) == "stop"
