"""The trigger's driver, against its emulator."""

import os
import time
from itertools import pairwise

import pytest

from hilbci.actuators.supervisor import Mode
from hilbci.core.decision import Intent
from hilbci.core.scene import Action
from hilbci.emulators.ports import SocketPort, TerminalPort
from hilbci.tools.actuate import move_by_hand
from support.hardware import eventually, machine, order_by_hand, supervised
from support.sessions import NO_WAITS, Therapist, run, sets


@pytest.mark.parametrize("port", [SocketPort, *[TerminalPort] * hasattr(os, "openpty")])
def test_an_intent_that_lasts_gets_pulses_with_pauses_and_ends_low(cli, plug, port):
    box = machine("trigger")
    url = plug(box, port)
    timing = {"longest_on": 0.1, "shortest_pause": 0.4, "codes": "left_hand=7"}
    with supervised("trigger", port=url, **timing) as supervisor:
        (link,) = supervisor.links
        while len(box.pulses) < 3:
            supervisor.by_hand(link, "left_hand")
            time.sleep(0.01)
    eventually(lambda: box.level == 0)
    assert {pulse.byte for pulse in box.pulses} == {7}
    sent = [entry.at for entry in supervisor.entries if entry.kind == "command"]
    assert all(later - earlier >= 0.1 + 0.4 for earlier, later in pairwise(sent))


@pytest.mark.parametrize("ending", ["halt", "stop"])
def test_it_goes_low_with_the_intent_and_with_a_stop(plug, ending):
    box = machine("trigger")
    with supervised("trigger", port=plug(box), longest_on=10) as supervisor:
        order_by_hand(supervisor, "anything")
        eventually(lambda: box.level == 1)
        getattr(supervisor, ending)("test")
        eventually(lambda: box.level == 0, seconds=5)


def test_an_answer_s_pulse_outlasts_the_decisions_that_follow(plug):
    box = machine("trigger")
    with supervised("trigger", port=plug(box), longest_on=10) as supervisor:
        supervisor.allow({"yes"})
        eventually(lambda: supervisor.links[0].ready)
        supervisor.submit_answer(Intent("yes", 1.0, supervisor._clock.now()))
        supervisor.submit(None)
        eventually(lambda: box.level == 1)
        assert supervisor.links[0].engaged


@pytest.mark.parametrize(("line", "echo"), [("rts", "cts"), ("dtr", "dsr")])
@pytest.mark.parametrize(
    ("polarity", "at_rest"), [("", False), ("asserted", False), ("released", True)]
)
def test_a_control_line_leaves_its_rest_only_during_a_pulse(line, echo, polarity, at_rest):
    settings = {"signal": line, "polarity": polarity, "longest_on": 10}
    with supervised("trigger", port="loop://", **settings) as supervisor:
        wire = supervisor.links[0].actuator._port._port
        assert getattr(wire, echo) == at_rest
        order_by_hand(supervisor, "anything")
        eventually(lambda: getattr(wire, echo) != at_rest)
        supervisor.stop("test")
        eventually(lambda: getattr(wire, echo) == at_rest, seconds=5)


LINE = {"trigger.port": "loop://", "trigger.signal": "rts", "trigger.longest_on": 0.05}


@pytest.mark.parametrize(("key", "commands"), [(Action.CONFIRM_LINE, 1), (Action.STOP, 0)])
def test_an_operator_confirms_the_line_before_the_first_pulse(key, commands):
    operator = Therapist()
    operator.poll = lambda: [key] * any("press T" in text for text in operator.told)
    assert move_by_hand("trigger", ["go"], LINE, 0.1, True, operator).commands == commands


def test_with_nobody_there_a_line_still_pulses_and_is_warned_of(cli):
    result = cli("actuate", "trigger", "go", *sets(*(f"{key}={LINE[key]}" for key in LINE)))
    assert result.json["commands"] == 1
    assert "Warning: trigger.polarity is not stated. Between pulses, RTS is released" in result.err


def test_a_line_s_port_is_not_opened_again_while_the_stimulator_may_be_on():
    with supervised("trigger", port="loop://", signal="rts") as supervisor:
        supervisor.links[0].actuator._port._port.close()
        eventually(lambda: supervisor.mode == Mode.STOPPED)
        supervisor.faults.clear()
        supervisor.arm()
        eventually(lambda: supervisor.faults)
        assert "Switch the stimulator off" in supervisor.faults[0]


def test_a_box_that_was_left_high_is_set_low_and_a_pulled_cable_stops(plug):
    box = machine("trigger")
    box.exchange(b"\5", 0)
    port = SocketPort()
    with supervised("trigger", port=plug(box, lambda: port)) as supervisor:
        eventually(lambda: box.level == 0)
        port._client.shutdown(2)
        eventually(lambda: supervisor.mode == Mode.STOPPED)


def test_bad_settings_are_refused(refusal, plug):
    pulse = ("actuate", "trigger", "left_hand", *sets(f"trigger.port={plug(machine('trigger'))}"))
    assert "from 1 to 255" in refusal(*pulse, *sets("trigger.codes=left_hand=256"))
    assert "has no rts line" in refusal(*pulse, *sets("trigger.signal=rts"))


def test_a_session_stimulates_only_the_chosen_hand(tmp_path, plug, visit):
    box = machine("trigger")
    settings = (*NO_WAITS, "device.skill=1", "feedback.trials=2", "feedback.order=right,left")
    settings += (f"trigger.port={plug(box)}", "trigger.codes=left_hand=3", "safety.watchdog=2")
    settings += ("trigger.longest_on=2", "phases.relax.duration=0.1")
    options = {"actuators": ["trigger", "rehab_sim"], "arm": True, "model": visit.folder}
    session = run(tmp_path, "simulated", *settings, **options)
    eventually(lambda: box.level == 0)
    assert ({pulse.byte for pulse in box.pulses}, session.outcome.warnings) == ({3}, ())
    assert session.outcome.trials_moved == 2
