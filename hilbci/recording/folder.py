"""A session's folder, and the small files beside its recording."""

import csv
import json
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from itertools import count, takewhile
from pathlib import Path
from typing import Any, Literal

from hilbci.config.settings import Settings, read_json
from hilbci.core.errors import HilbciError, cannot
from hilbci.system.textfile import as_cell, read_text

RECORDING = "session.xdf"
DESCRIPTION = "session.json"
TRIALS = "trials.csv"
MODEL = "model.json"
REPORT = "report.html"
# The columns of TRIALS, each with its type in pandas.
TRIAL_COLUMNS = {
    "stage": "string",
    "run": "Int64",
    "trial": "Int64",
    "cue": "string",
    "start_sample": "Int64",
    "cue_sample": "Int64",
    "outcome": "string",
    "decoded": "string",
    "decoded_at_rest": "string",
    "answer": "string",
    "commands": "Int64",
    "void_reason": "string",
    "why_still": "string",
    "moved_sample": "Int64",
    "would_move": "boolean",
    "rest_would_move": "boolean",
}

_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_MAX_NAME = 64
_MAX_DESCRIPTION_BYTES = 10_000_000
EXCLUSIONS = "exclusions.json"

_FORMAT = 1


def _fits_a_path(char: str) -> bool:
    # Marks are the vowels and tones of scripts such as Thai.
    return char in "-_" or unicodedata.category(char)[0] in "LMN"


def check_subject(subject: str) -> None:
    """Raise HilbciError unless this pseudonym can name a folder on every system."""
    usable = all(map(_fits_a_path, subject)) and subject[:1].isalnum()
    if not usable or len(subject) > _MAX_NAME or _WINDOWS_DEVICES.fullmatch(subject):
        raise HilbciError(
            f"--subject {subject!r} cannot name a folder. Use a pseudonym of up to {_MAX_NAME} "
            "letters, digits, - and _, such as P01."
        )


def create_folder(root: Path, subject: str, paradigm: str, started: datetime) -> Path:
    """Make and return `root/subject/<start time>_<paradigm>`. An existing one is never reused."""
    label = "".join(char if _fits_a_path(char) else "_" for char in paradigm)[:_MAX_NAME]
    (root / subject).mkdir(parents=True, exist_ok=True)
    for attempt in count(1):
        suffix = f"-{attempt}" if attempt > 1 else ""
        folder = root / subject / f"{started:%Y-%m-%dT%H%M%S}{suffix}_{label}"
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def model_names() -> Iterator[str]:
    """Yield the file names for a session's models, in the order of their use and without end."""
    yield MODEL
    yield from (f"model-{number}.json" for number in count(2))


def used_models(folder: Path) -> list[Path]:
    """Return the model files in a session's folder, in the order of their use."""
    return list(takewhile(Path.exists, (folder / name for name in model_names())))


def session_beside(model: Path) -> Path | None:
    """The folder of the session that a model, given by its file or that folder, lies in."""
    folder = model if model.is_dir() else model.parent
    return folder if (folder / RECORDING).exists() else None


def description_beside(path: Path) -> Any:
    """Return the parsed `session.json` in this folder or beside this file, or else None."""
    with suppress(HilbciError, ValueError, RecursionError):
        folder = path.parent if not path.is_dir() else path
        return json.loads(read_text(folder / DESCRIPTION, _MAX_DESCRIPTION_BYTES))
    return None


def write_json(path: Path, content: Mapping[str, object], indent: int | None = 2) -> None:
    """Write a JSON file with `write_whole`. NaN and infinity raise ValueError."""
    write_whole(path, json.dumps(content, indent=indent, allow_nan=False) + "\n")


def write_whole(path: Path, text: str) -> None:
    """Replace a text file in one step, or raise OSError.

    Even after a power cut, the file has either all of its old content or all of the new. Its
    line endings are the same on every system.
    """
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def append_row(path: Path, row: Mapping[str, object]) -> None:
    """Add a row to a CSV file, after a header line if the file is new, or raise OSError."""
    with path.open("a", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(row))
        if file.tell() == 0:
            writer.writeheader()
        writer.writerow({key: as_cell(v) if isinstance(v, str) else v for key, v in row.items()})


class _Exclusions(Settings):
    format: Literal[1]
    cue_samples: tuple[int, ...]


def read_exclusions(folder: Path) -> frozenset[int]:
    """Return the cue sample of each trial that was dropped from the session in `folder`."""
    path = folder / EXCLUSIONS
    if not path.exists():
        return frozenset()
    remedy = "Mend it, or delete it to keep every trial."
    return frozenset(read_json(_Exclusions, path, _FORMAT, remedy).cue_samples)


def write_exclusions(folder: Path, cue_samples: Collection[int]) -> None:
    """Replace the session's list of dropped trials, or raise HilbciError."""
    try:
        write_json(folder / EXCLUSIONS, {"format": _FORMAT, "cue_samples": sorted(cue_samples)})
    except OSError as error:
        raise cannot("write", folder / EXCLUSIONS, error) from None
