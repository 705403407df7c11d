"""The commands that look at the installation."""

from dataclasses import asdict
from pathlib import Path
from textwrap import wrap

from hilbci.cli import options
from hilbci.cli.emulate import emulator_names
from hilbci.cli.output import report, table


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
        "emulators": emulator_names(),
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


def doctor(out: options.Out = Path("recordings"), as_json: options.Json = False) -> None:
    """Check this computer's set-up: disk, screen, sound, LSL, BrainFlow and serial ports."""
    from hilbci.session.doctor import diagnose

    found = diagnose(out.expanduser())
    rows = [(name, f"{'ok     ' if f.ok else 'PROBLEM'}  {f.detail}") for name, f in found.items()]
    ok = all(finding.ok for finding in found.values())
    verdict = "All is in order." if ok else "What does not need those parts still works."
    checks = {name: asdict(finding) for name, finding in found.items()}
    report(as_json, {"ok": ok, "checks": checks}, [*table(rows), verdict])
