"""The command that stands in for hardware."""

import math
import sys
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from hilbci.cli import options
from hilbci.cli.output import note, report
from hilbci.core.errors import HilbciError, suggest

if TYPE_CHECKING:
    from hilbci.emulators.ports import Port

_CYTONS = ("cyton", "cyton_daisy")
_BOARDS = ("chords", *_CYTONS, "esp32", "esp32_mqtt")
_MACHINES = {
    "arduino_arm": "ArduinoArmEmulator",
    "dobot": "DobotEmulator",
    "rehab_serial": "RehabEmulator",
    "rehamove": "RehaMoveEmulator",
    "trigger": "TriggerEmulator",
}


def emulator_names() -> list[str]:
    """Every name that `hilbci emulate` takes."""
    from hilbci.config.catalog import builtin_files

    nautilus = [name for name in builtin_files("devices") if name.startswith("gnautilus")]
    return [*_MACHINES, *_BOARDS, *nautilus]


def emulate(
    name: Annotated[str, Argument(metavar="NAME", help="An emulator; see `hilbci list`.")],
    seconds: Annotated[
        float | None, Option(metavar="N", min=0, help="Stop after this long.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        Option(metavar="KIND[:CHANNEL][@START[+SECONDS]]", help="Act out a fault. Repeatable."),
    ] = None,
    port: Annotated[
        int,
        Option(
            metavar="N",
            min=0,
            max=65535,
            help="The TCP port on 127.0.0.1 to listen on, or the broker's.",
            show_default=False,
        ),
    ] = 0,
    pty: Annotated[bool, Option("--pty", help="Use a pseudo-terminal instead.")] = False,
    seed: options.Seed = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="As in device.skill=0.5. Repeatable."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Stand in for an amplifier or an actuator."""
    from hilbci.config.overrides import parse_overrides

    if name not in emulator_names():
        raise HilbciError(f"Unknown emulator '{name}'. {suggest(name, emulator_names())}")
    overrides = parse_overrides(settings or [])
    duration = seconds if seconds is not None else math.inf
    tcp_port: int | None = None if pty else port
    if name in _MACHINES:
        moves = _actuator(name, overrides, fault or [], duration, tcp_port)
        report(as_json, {"moves": moves}, [f"Was asked for {moves} moves."])
        return
    seed = options.seed_or_new(seed)
    if name in _BOARDS:
        samples = _board(name, overrides, fault or [], duration, seed, tcp_port)
    elif port or pty:
        raise HilbciError(f"{name} streams over LSL. Leave out --port and --pty.")
    else:
        samples = _nautilus(name, overrides, fault or [], duration, seed)
    report(as_json, {"samples": samples}, [f"Sent {samples} samples."])


def _open_port(tcp_port: int | None) -> "Port":
    """A socket on `tcp_port`, or a pseudo-terminal if that is None."""
    from hilbci.emulators import ports

    return ports.TerminalPort() if tcp_port is None else ports.SocketPort(tcp_port)


def _board(
    name: str,
    overrides: Mapping[str, object],
    faults: list[str],
    seconds: float,
    seed: int,
    tcp_port: int | None,
) -> int:
    from hilbci.config.overrides import overridden
    from hilbci.emulators import boards, cyton, ports
    from hilbci.emulators.faults import parse_fault

    kinds = {
        "chords": boards.ChordsBoard,
        "cyton": cyton.CytonBoard,
        "cyton_daisy": cyton.DaisyBoard,
    }
    kind: Any = kinds.get(name, boards.Esp32Board)
    fault_kinds = list(boards.FAULT_KINDS)
    if name in _CYTONS:
        # BrainFlow opens the port itself, and takes only a device's path.
        if sys.platform == "win32":
            raise HilbciError(f"{name} needs a pseudo-terminal, and Windows has none. Try chords.")
        if tcp_port:
            raise HilbciError(f"{name} is always on a pseudo-terminal. Leave out --port.")
        tcp_port = None
        fault_kinds.remove("unplug")
    chosen = overridden(kind.schema(), overrides, "device")
    timetable = [parse_fault(text, chosen.channels, fault_kinds) for text in faults]
    board = kind(chosen, timetable, seed)
    port: ports.Port
    if name == "esp32_mqtt":
        port = ports.BrokerPort(tcp_port or 1883, "hilbci/eeg")
        address = str(tcp_port or 1883)
    else:
        port = _open_port(tcp_port)
        address = port.url
    with closing(port), suppress(KeyboardInterrupt):
        note(f"Streaming. Ctrl-C stops. Connect with --device {name} --set device.port={address}")
        boards.stream(board, port, seconds)
    return int(board.amplifier.sent)


def _nautilus(
    name: str, overrides: Mapping[str, object], faults: list[str], seconds: float, seed: int
) -> int:
    from hilbci.config.catalog import builtin_files
    from hilbci.config.overrides import overridden
    from hilbci.config.settings import read_toml
    from hilbci.devices.channel_list import set_channels_option
    from hilbci.emulators.faults import parse_fault
    from hilbci.emulators.gnautilus import NautilusEmulator, NautilusSettings

    chosen = overridden(NautilusSettings(), overrides, "device")
    ch_names = chosen.wiring(read_toml(builtin_files("devices")[name])["channels"])
    emulator = NautilusEmulator(
        chosen,
        ch_names,
        [parse_fault(text, ch_names, NautilusEmulator.fault_kinds) for text in faults],
        seed,
    )
    # The 8-channel cap has no electrode over the hand areas.
    paradigm = "rehab_hand" if "C3" in ch_names else "eye_state"
    command = f"hilbci paradigm {paradigm} --device {name}"
    if chosen.labels == "headset":
        command += f" {set_channels_option(ch_names)}"
    note(
        f"Streaming '{chosen.serial}': {len(ch_names)} channels at {chosen.sfreq} Hz. "
        f"Ctrl-C stops.\nIn another terminal, run: {command}"
    )
    with suppress(KeyboardInterrupt):
        emulator.run(seconds)
    return emulator.amplifier.sent


def _actuator(
    name: str,
    overrides: Mapping[str, object],
    faults: list[str],
    seconds: float,
    tcp_port: int | None,
) -> int:
    from hilbci.config.overrides import overridden
    from hilbci.emulators import ports
    from hilbci.emulators.faults import parse_fault

    kind = getattr(import_module(f"hilbci.emulators.{name}"), _MACHINES[name])
    timetable = [parse_fault(text, (), kind.fault_kinds) for text in faults]
    machine = kind(overridden(kind.schema(), overrides, name), timetable)
    port = _open_port(tcp_port)
    end = time.perf_counter() + seconds
    with closing(port), suppress(KeyboardInterrupt):
        note(f"Listening. Ctrl-C stops. Connect with --set {name}.port={port.url}")
        ports.serve(machine, port, lambda: time.perf_counter() > end)
    return int(machine.moves)
