"""The stimulator's driver and its patient's limits, judged at the emulator's end of the wire."""

import json
import os
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import hilbci
from hilbci.actuators.connect import connected
from hilbci.actuators.rehamove import RehaMoveSettings
from hilbci.actuators.rehamove_wire import Frame, Id, Result
from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import WallClock
from hilbci.emulators.ports import SocketPort, TerminalPort
from hilbci.patients.limits import limits_for
from hilbci.patients.subject import Subject
from hilbci.patients.watch import LimitWatch
from support.hardware import (
    STIMULATION,
    actuate,
    connection,
    eventually,
    logged,
    machine,
    order_by_hand,
    supervised,
)
from support.sessions import NO_WAITS, sets

FOLDER = Path("recordings/P01")
PATIENT = ("--subject", "P01")


def limits(**changes):
    return sets(*(f"rehamove.{key}={value}" for key, value in (STIMULATION | changes).items()))


def edit_file(change):
    file = json.loads((FOLDER / "patient.json").read_text("utf-8"))
    change(file)
    (FOLDER / "draft").write_text(json.dumps(file), "utf-8")
    (FOLDER / "draft").replace(FOLDER / "patient.json")


@contextmanager
def stimulating(plug, device, port=SocketPort, **settings):
    settings = STIMULATION | {"port": plug(device, port), "reply_timeout": 2} | settings
    with supervised("rehamove", **settings) as supervisor:
        order_by_hand(supervisor, "left_hand")
        eventually(lambda: device.stimulations)
        yield supervisor


def was_stopped(device):
    """Waits for the end, and says whether a stop brought it, and not the device's own deadline."""
    eventually(lambda: not device.running)
    return not device.stimulations[-1].timed_out


# The driver.


@pytest.mark.parametrize("port", [SocketPort, *[TerminalPort] * hasattr(os, "openpty")])
def test_the_on_time_ends_a_stimulation_with_no_help_from_the_loop(plug, port):
    device = machine("rehamove")
    with stimulating(plug, device, port, longest_on=0.2, shortest_pause=600) as supervisor:
        (link,) = supervisor.links
        assert was_stopped(device)
        eventually(lambda: supervisor.is_free(link) and not link.state.busy)
        assert supervisor.by_hand(link, "right_hand") == "refractory"
    (pulses,) = device.stimulations
    assert pulses.channel == "red"
    assert pulses.points == [(300, 12), (100, 0), (300, -12)]
    assert pulses.rate == 25
    assert pulses.ramp == 13
    assert not device.high_voltage


@pytest.mark.parametrize(
    "ending",
    [
        lambda supervisor: supervisor.submit(None),
        lambda supervisor: supervisor.halt("a pause", everything=True),
        lambda supervisor: supervisor.stop("Esc"),
        lambda supervisor: supervisor.check_loop(silent_for=1),
    ],
    ids=["the intent ends", "a pause", "Esc", "the loop hangs"],
)
def test_whatever_ends_it_early_the_whole_pause_follows(plug, ending):
    device = machine("rehamove")
    with stimulating(plug, device, shortest_pause=600) as supervisor:
        (link,) = supervisor.links
        ending(supervisor)
        assert not link.engaged
        assert was_stopped(device)
        supervisor.arm()
        eventually(lambda: supervisor.is_free(link))
        assert supervisor.by_hand(link, "left_hand") == "refractory"


def test_an_electrode_fault_stops_everything_and_names_the_cable(plug):
    device = machine("rehamove", "electrode")
    with stimulating(plug, device, channels="left_hand=black") as supervisor:
        eventually(lambda: supervisor.faults)
        assert "electrode on the black cable" in supervisor.faults[0]
        assert supervisor.mode == Mode.STOPPED
        assert was_stopped(device)


@pytest.mark.parametrize("fault", ["silent", "half", "checksum"])
def test_a_bad_reply_stops_it_and_never_starts_it_twice(plug, fault):
    device = machine("rehamove", fault)
    with stimulating(plug, device, reply_timeout=0.3) as supervisor:
        eventually(lambda: supervisor.faults)
        assert "no valid reply to UPDATE" in supervisor.faults[0]
        assert was_stopped(device)
        device._faults = []
    assert device.moves == 1


def test_a_missing_reply_does_not_lengthen_the_on_time(plug):
    device = machine("rehamove")
    reply = device._reply
    device._reply = lambda data: None if device.running and b"\x02\x10" in data else reply(data)
    with stimulating(plug, device, longest_on=0.3) as supervisor:
        # A wait for the whole reply_timeout would end in a fault, and in the device's deadline.
        assert was_stopped(device)
        assert not supervisor.faults


def test_after_a_pulled_cable_the_first_message_is_a_stop(plug):
    device = machine("rehamove")
    port = SocketPort()
    with stimulating(plug, device, lambda: port) as supervisor:
        port._client.shutdown(2)
        eventually(lambda: logged(supervisor, "unconfirmed_stop", "actuator"))
        supervisor.arm()
        eventually(lambda: supervisor.mode == Mode.ARMED)
        assert not device.high_voltage
    assert device.moves == 1


def test_a_device_that_ends_by_itself_is_a_fault(plug):
    device = machine("rehamove")
    with stimulating(plug, device) as supervisor:
        device._end()
        eventually(lambda: supervisor.faults)
        assert "ended the stimulation by itself" in supervisor.faults[0]


@pytest.mark.parametrize("obeys", [True, False])
def test_a_stop_in_the_wrong_mode_counts_only_if_the_device_is_idle(cli, plug, obeys):
    device = machine("rehamove")
    device.high_voltage = not obeys
    answer = device._answer

    def grudgingly(request):
        if request.id == Id.STOP:
            return Frame(request.number, Id.STOP + 1, bytes([Result.WRONG_MODE]))
        return answer(request)

    device._answer = grudgingly
    result = cli(*actuate("rehamove", plug(device), "reset"), *PATIENT, *limits())
    assert result.code == (0 if obeys else 2)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("current=120", "less than or equal to 60"),
        ("pulse_width=0.3", "at least 10. Check its unit"),
        ("channels=left_hand=green", "The cables are red, blue, black, white"),
        ("channels=left_hand=red,right_hand=red", "a cable of its own"),
    ],
)
def test_bad_settings_are_refused(cli, setting, words):
    result = cli("actuate", "rehamove", "left_hand", *PATIENT, *sets(f"rehamove.{setting}"))
    assert words in result.json["error"]


# The patient's limits.


def test_nothing_is_stimulated_until_every_limit_is_set_for_that_patient(cli, plug):
    device = machine("rehamove")
    pulse = actuate("rehamove", plug(device), "left_hand")
    assert "no default" in cli(*pulse, *PATIENT).json["error"]
    cli("patient", "P01", *limits(rate=0))
    assert "patient ID --set rehamove.rate=N`" in cli(*pulse, *PATIENT).json["error"]
    cli("patient", "P01", *limits(longest_on=0.1))
    assert "no default" in cli(*pulse, "--subject", "Q77").json["error"]
    assert "no default" in cli(*pulse).json["error"]
    assert "none is named" in cli(*pulse, *limits()).json["error"]
    with pytest.raises(hilbci.HilbciError, match="no default"):
        hilbci.run_session("rehab_hand", "simulated", actuators=["rehamove"], headless=True)
    assert device.moves == 0
    result = cli(*pulse, *PATIENT)
    assert result.json["refused"] == 0
    assert "This stimulates the left hand, on the red cable." in result.err
    assert device.moves == 1


def test_the_pause_holds_from_one_command_to_the_next_but_not_for_another_patient(cli, plug):
    device = machine("rehamove")
    pulse = actuate("rehamove", plug(device), "right_hand")
    for name, current in (("P01", 12), ("Q77", 5)):
        own = limits(current=current, longest_on=0.1, shortest_pause=600)
        cli("patient", name, "--side", "left", *own)
    results = [cli(*pulse, "--subject", name) for name in ("P01", "P01", "Q77")]
    assert [each.current for each in device.stimulations] == [12, 5]
    assert "side is left, and this stimulates the right hand" in results[0].err


def test_setting_the_limits_is_a_widening_that_earlier_releases_cannot_misread(cli):
    warnings = cli("patient", "P01", *limits()).json["warnings"]
    assert "The stimulator's current is widened from 0 mA to 12 mA." in warnings
    assert json.loads((FOLDER / "patient.json").read_text("utf-8"))["format"] == 2


@pytest.mark.parametrize(
    ("change", "currents"),
    [
        (lambda file: file["limits"].update({"rehamove.current": 5.0}), [12, 5]),
        (lambda file: file["limits"].update({"rehamove.current": 0.0}), [12]),
        (lambda file: file["limits"].clear(), [12]),
        (lambda file: file.update(side="right"), [12]),
        (lambda file: file.update(limits="torn"), [12]),
    ],
    ids=["lowered", "set to 0", "removed", "the other side", "unreadable"],
)
def test_a_change_to_the_file_ends_a_stimulation_and_holds_for_the_next(
    cli, plug, change, currents
):
    cli("patient", "P01", *limits())
    device = machine("rehamove")
    subject = Subject.of("P01", FOLDER)
    own = RehaMoveSettings(port=plug(device), reply_timeout=2)
    allowed = limits_for(subject, {"rehamove": own}, {})
    clock = WallClock()
    with connected("rehamove", allowed.settings_for("rehamove", own, {}), clock) as driver:
        watch = LimitWatch(subject, allowed)
        supervisor = Supervisor({"rehamove": driver}, SafetySettings(), clock, patient=watch)
        (link,) = supervisor.links
        with supervisor.running(watchdog=False):
            supervisor.arm()
            order_by_hand(supervisor, "left_hand")
            eventually(lambda: device.running)
            edit_file(change)
            supervisor.beat()
            assert not link.engaged
            eventually(lambda: supervisor.is_free(link))
            driver._ended_at -= STIMULATION["shortest_pause"]
            if supervisor.by_hand(link, "left_hand") is None:
                eventually(lambda: device.running)
    assert [each.current for each in device.stimulations] == currents


def test_a_session_stimulates_within_the_limits_and_a_kill_ends_that(cli, spawn, plug, visit):
    cli("patient", "P01", *limits())
    device = machine("rehamove")
    settings = (*NO_WAITS, *connection("rehamove", plug(device)), "device.skill=1")
    settings += ("phases.rest.duration=2.2", "phases.imagery.duration=8")
    session = ("paradigm", "rehab_hand", "--device", "simulated", "--seed", 2, "--headless")
    flags = ("--actuator", "rehamove", "--arm", "--model", visit.folder, "--accept-model")
    host = spawn(*session, *flags, *PATIENT, *sets(*settings))
    eventually(lambda: device.running or host.poll() is not None, seconds=120)
    host.kill()
    host.wait()
    assert device.stimulations, host.stderr.read()
    # The next command's pause counts from when the device may have ended at the latest.
    subject = Subject.of("P01", FOLDER)
    assert LimitWatch(subject, limits_for(subject, {}, {})).seconds_since_pulse("rehamove") < 0
    eventually(lambda: not device.running)
    pulses = device.stimulations[-1]
    assert pulses.timed_out
    assert (pulses.current, pulses.pulse_width, pulses.rate) == (12, 300, 25)

    # Neither the session's own record of the limits nor a resumption stands in for the file.
    written = time.time() - 60
    for file in FOLDER.glob("2*/*"):
        os.utime(file, (written, written))
    for folder in (FOLDER, FOLDER.parent):
        assert "limb moved was not measured" in str(cli("report", folder).json["summary"])
    (FOLDER / "patient.json").unlink()
    assert "no default" in cli("resume", FOLDER, "--headless", "--arm").json["error"]
    assert "no default" in cli(*session, *flags, *PATIENT, *sets(*settings)).json["error"]
