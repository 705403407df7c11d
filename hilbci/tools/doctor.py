"""Looks at everything that a session may need on this computer."""

import os
import platform
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from hilbci.core.errors import HilbciError, cannot
from hilbci.system.libraries import console_library_problem, install_advice
from hilbci.transport.brainflow import board_ids
from hilbci.transport.liblsl import load_pylsl
from hilbci.transport.serial_port import usb_ports

_SEARCH_SECONDS = 1.2
_MIN_FREE_GB = 1.0


@dataclass(frozen=True)
class Finding:
    """The fields are the JSON keys of one check in `hilbci doctor`."""

    ok: bool
    detail: str


def diagnose(out: Path) -> dict[str, Finding]:
    """Every check, by name. `out` is where recordings would go."""
    checks: dict[str, Callable[[], str]] = {
        "software": _software,
        "recordings": lambda: _disk(out),
        "screen": _screen,
        "sound": _sound,
        "lsl": _lsl,
        "brainflow": lambda: f"version {version('brainflow')}, {len(board_ids())} boards",
        "serial": _serial,
        "console": _console,
    }
    return {name: _run(check) for name, check in checks.items()}


def _run(check: Callable[[], str]) -> Finding:
    try:
        return Finding(True, check())
    except HilbciError as error:
        return Finding(False, str(error))
    except (ImportError, OSError) as error:
        return Finding(False, f"{error}. Install hilbci again.")


def _software() -> str:
    return f"hilbci {version('hilbci')}, Python {platform.python_version()}, {platform.system()}"


def _disk(out: Path) -> str:
    existing = next(
        folder for folder in (out.absolute(), *out.absolute().parents) if folder.exists()
    )
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise cannot("write to", out, error) from None
    free = shutil.disk_usage(existing).free / 1e9
    if free < _MIN_FREE_GB:
        raise HilbciError(f"Only {free:.1f} GB are free for {out}. Make room, or use --out.")
    return f"{out.absolute()}, {free:.0f} GB free"


def _screen() -> str:
    from hilbci.display.equipment import describe_monitors

    return describe_monitors()


def _sound() -> str:
    from hilbci.display.equipment import describe_sound

    return describe_sound()


def _console() -> str:
    if not find_spec("PySide6"):
        return f"not installed, and optional. {install_advice('console')}"
    if problem := console_library_problem():
        raise HilbciError(problem)
    return "installed"


def _lsl() -> str:
    pylsl = load_pylsl()
    streams = {stream.uid(): stream for stream in pylsl.resolve_streams(_SEARCH_SECONDS)}.values()
    seen = [
        f"'{s.name()}' ({s.type()}, {s.channel_count()} channels, on {s.hostname()})"
        for s in streams
    ]
    major, minor = divmod(pylsl.library_version(), 100)
    return f"liblsl {major}.{minor}; streams in sight: {', '.join(seen) or 'none'}"


def _serial() -> str:
    ports = usb_ports()
    locked = [port.device for port in ports if _is_locked(port.device)]
    if locked:
        raise HilbciError(
            f"You may not use {', '.join(locked)}. Join its group (dialout), and log in again."
        )
    listed = ", ".join(f"{port.device} ({port.description})" for port in ports)
    return f"USB ports: {listed or 'none'}"


def _is_locked(port: str) -> bool:
    return os.name == "posix" and not os.access(port, os.R_OK | os.W_OK)
