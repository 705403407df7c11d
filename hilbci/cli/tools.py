"""The commands that look at the installation."""

from dataclasses import asdict
from pathlib import Path
from textwrap import wrap
from typing import Annotated

from typer import Argument, Option

from hilbci.cli import options
from hilbci.cli.emulate import emulator_names
from hilbci.cli.output import note, report, table
from hilbci.core.errors import HilbciError, cannot, suggest


def list_installed(as_json: options.Json = False) -> None:
    """List the paradigms, devices, decoders, actuators and emulators."""
    from hilbci.config.catalog import FileKind, builtin_files, device_plugins, plugin_names
    from hilbci.config.settings import read_toml

    def described(kind: FileKind) -> dict[str, str]:
        return {name: read_toml(path)["description"] for name, path in builtin_files(kind).items()}

    files = {"paradigms": described("paradigms"), "devices": described("devices")}
    files["devices"] |= dict.fromkeys(device_plugins(), "A plugin")
    others = {
        "decoders": ["auto", *plugin_names("decoders")],
        "actuators": plugin_names("actuators"),
        "emulators": emulator_names(),
    }
    lines = []
    for kind, entries in files.items():
        lines += [f"{kind.capitalize()}:", *table(entries.items())]
    for kind, names in others.items():
        lines.append(f"{kind.capitalize()}:")
        lines += [f"  {line}" for line in wrap(", ".join(names), 78, break_on_hyphens=False)]
    lines.append("`hilbci new NAME` copies a paradigm or a device to edit.")
    report(as_json, {kind: list(names) for kind, names in {**files, **others}.items()}, lines)


def doctor(
    out: options.Out = Path("recordings"),
    latency: Annotated[
        bool, Option("--latency", help="Measure the delay from EEG to robot instead.")
    ] = False,
    seconds: Annotated[float, Option(metavar="N", min=1, max=3600, help="For --latency.")] = 30,
    as_json: options.Json = False,
) -> None:
    """Check this computer's set-up: disk, screen, sound, LSL, BrainFlow and serial ports."""
    if latency:
        _latency(seconds, as_json)
        return
    from hilbci.tools.doctor import diagnose

    found = diagnose(out.expanduser())
    rows = []
    for name, finding in found.items():
        mark = "ok" if finding.ok else "PROBLEM"
        rows.append((name, f"{mark:<7}  {finding.detail}"))
    ok = all(finding.ok for finding in found.values())
    verdict = "All is in order." if ok else "What does not need those parts still works."
    checks = {name: asdict(finding) for name, finding in found.items()}
    report(as_json, {"ok": ok, "checks": checks}, [*table(rows), verdict])


def _latency(seconds: float, as_json: bool) -> None:
    from hilbci.display.equipment import has_screen
    from hilbci.emulators.stopwatch import measure_latency

    note(f"Measuring with emulators, for about {15 + seconds * 4 / 3:.0f} s. No hardware is used.")
    found = measure_latency(seconds, has_screen())
    ranks = "{p50:.1f} ms at the median, {p99:.1f} ms at the 99th percentile"
    rows = [
        ("From a sample to its command", ranks.format_map(found.latency_ms)),
        ("LSL and the port alone", ranks.format_map(found.bare_ms)),
        ("Phases against their schedule", f"within {found.onset_error_ms:.0f} ms"),
    ]
    heading = f"{found.commands} commands, with no screen:"
    if found.display:
        heading = f"{found.commands} commands, with the window on:"
    report(as_json, asdict(found), [heading, *table(rows)])


def new(
    name: Annotated[str, Argument(metavar="NAME", help="A paradigm or device; see `hilbci list`.")],
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="By default my_NAME.toml.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Copy a paradigm or a device profile, to edit."""
    from hilbci.config.catalog import builtin_files

    paradigms = builtin_files("paradigms")
    known = paradigms | builtin_files("devices")
    if name not in known:
        raise HilbciError(f"There is no paradigm or device '{name}'. {suggest(name, known)}")
    copy = (file or Path()) / f"my_{name}"
    if file and not file.is_dir():
        copy = file.expanduser()
    # A device is told from a recording by this ending.
    if copy.suffix.lower() != ".toml":
        copy = copy.with_name(f"{copy.name}.toml")
    try:
        with copy.open("xb") as opened:
            opened.write(known[name].read_bytes())
    except FileExistsError:
        raise HilbciError(f"{copy} exists, and is kept. Name another file.") from None
    except OSError as error:
        raise cannot("write", copy, error) from None
    use = f"paradigm {copy} --describe" if name in paradigms else f"check --device {copy}"
    report(as_json, {"file": str(copy)}, [f"Wrote {copy}. Edit it, then try: hilbci {use}"])


def console(
    settings: Annotated[Path | None, Argument(metavar="[SETTINGS]", help="A saved set-up.")] = None,
    out: options.Out = Path("recordings"),
) -> None:
    """Open the operator's window."""
    from hilbci.console.launch import run_console

    run_console(settings, out.expanduser())
