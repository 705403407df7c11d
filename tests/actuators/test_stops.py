"""A stop or a halt overtakes what a driver is doing, in virtual time."""

from contextlib import ExitStack

import pytest

from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import VirtualClock
from hilbci.core.decision import Intent
from support.hardware import (
    MACHINES,
)
from support.wires import Wire, kind_of_frame, wired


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
