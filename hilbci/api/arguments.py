"""From what a Python caller gives to what the commands take."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

File = str | PathLike[str]


def paths(files: File | Iterable[File]) -> list[Path]:
    """One file, or several."""
    if isinstance(files, str | PathLike):
        files = [files]
    return [Path(file).expanduser() for file in files]


def optional_path(file: File | None) -> Path | None:
    return None if file is None else Path(file).expanduser()


def names(given: Iterable[str]) -> list[str]:
    """Text is taken as a list with commas, and not as its letters."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",") if part.strip()]
    return list(given)


def event_map(events: Mapping[str, str] | None) -> dict[str, str]:
    """Classes are in lower case, as on the command line, and a code may be a number."""
    return {str(name): label.lower() for name, label in (events or {}).items()}


def rates(frequencies: Mapping[str, float] | None) -> dict[str, float]:
    return {label.lower(): float(hz) for label, hz in (frequencies or {}).items()}
