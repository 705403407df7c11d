"""The commands that help with set-up."""

import math
from contextlib import suppress
from textwrap import wrap
from typing import Annotated

from typer import Argument, Option

from hilbci.cli import options
from hilbci.cli.output import note, report, table
from hilbci.core.errors import HilbciError, suggest


def list_installed(as_json: options.Json = False) -> None:
    """List the paradigms, devices, decoders, actuators and emulators."""
    from hilbci.core.catalog import FileKind, builtin_files, plugin_names
    from hilbci.core.settings import read_toml

    def described(kind: FileKind) -> dict[str, str]:
        return {name: read_toml(path)["description"] for name, path in builtin_files(kind).items()}

    files = {"paradigms": described("paradigms"), "devices": described("devices")}
    others = {
        "decoders": ["auto", *plugin_names("decoders")],
        "actuators": plugin_names("actuators"),
        "emulators": _emulators(),
    }
    lines = []
    for kind, entries in files.items():
        lines += [f"{kind.capitalize()}:", *table(entries.items())]
    for kind, names in others.items():
        lines += [
            f"{kind.capitalize()}:",
            *(f"  {line}" for line in wrap(", ".join(names), 78, break_on_hyphens=False)),
        ]
    lines.append(
        f"The files to copy and edit are in {builtin_files('devices')['simulated'].parents[1]}"
    )
    report(as_json, {kind: list(names) for kind, names in {**files, **others}.items()}, lines)


def emulate(
    name: Annotated[str, Argument(metavar="NAME", help="An emulator; see `hilbci list`.")],
    seconds: Annotated[
        float | None, Option(metavar="N", min=0, help="Stop after this long.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        Option(
            metavar="KIND[:CHANNEL][@START[+SECONDS]]",
            help="Act out stall, repeat, nan, rail, flat, loose or clench. Repeatable.",
        ),
    ] = None,
    seed: options.Seed = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="As in device.skill=0.5. Repeatable."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Stand in for an amplifier, with a simulated person wearing it."""
    from hilbci.core.catalog import builtin_files
    from hilbci.core.overrides import apply_overrides, check_keys, parse_overrides
    from hilbci.core.settings import read_toml
    from hilbci.emulators.faults import parse_fault
    from hilbci.emulators.gnautilus import NautilusEmulator, NautilusSettings

    if name not in _emulators():
        raise HilbciError(f"Unknown emulator '{name}'. {suggest(name, _emulators())}")
    overrides = parse_overrides(settings or [])
    check_keys(overrides, {"device": NautilusSettings()})
    chosen = apply_overrides(NautilusSettings(), overrides, "device")
    ch_names = read_toml(builtin_files("devices")[name])["channels"]
    faults = [parse_fault(text, ch_names) for text in fault or []]
    emulator = NautilusEmulator(chosen, ch_names, faults, options.seed_or_new(seed))
    note(
        f"Streaming '{chosen.serial}': {len(ch_names)} channels at {chosen.sfreq} Hz. "
        f"Ctrl-C stops.\nIn another terminal, run: hilbci paradigm rehab_hand --device {name}"
    )
    with suppress(KeyboardInterrupt):
        emulator.run(math.inf if seconds is None else seconds)
    report(as_json, {"samples": emulator.sent}, [f"Sent {emulator.sent} samples."])


def _emulators() -> list[str]:
    from hilbci.core.catalog import builtin_files

    return [name for name in builtin_files("devices") if name.startswith("gnautilus")]
