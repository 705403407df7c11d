"""A stop overtakes what a driver's thread is doing, and arming mends a broken connection."""

import threading
from contextlib import ExitStack, closing

import pytest

import hilbci
from hilbci.actuators.dobot_wire import Id
from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import VirtualClock
from hilbci.emulators.ports import SocketPort
from support.broker import mosquitto
from support.hardware import (
    MACHINES,
    eventually,
    logged,
    machine,
    on_order,
    order_by_hand,
    plugged_in,
    supervised,
)
from support.wires import kind_of_frame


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
