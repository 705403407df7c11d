"""The recordings in a BIDS dataset, and the tables that belong to each."""

import csv
import re
from pathlib import Path

from hilbci.core.errors import HilbciError
from hilbci.system.textfile import read_text

_RECORDING = re.compile(r"(sub-[^_]+(?:_[a-z]+-[^_]+)*)_eeg\.(edf|bdf|vhdr|set)", re.IGNORECASE)
# From the dataset's root, a subject, a session, or the folder of the files itself.
_PLACES = ("sub-*/eeg", "sub-*/ses-*/eeg", "ses-*/eeg", "eeg", ".")
_FOLDERS_UP_TO_ROOT = 4
_MAX_TABLE_BYTES = 2**27
_SEPARATORS = ("\t", ";", ",", "|")
_MISSING = "n/a"

Row = dict[str, str]


def bids_recordings(folder: Path) -> list[Path]:
    """Every EEG recording in this part of a BIDS dataset, by name. Any other folder has none."""
    files = (file for place in _PLACES for file in folder.glob(f"{place}/sub-*"))
    return sorted(file for file in files if _RECORDING.fullmatch(file.name))


def table_for(recording: Path, kind: str) -> Path | None:
    """Find a recording's table of this kind, such as "events", in its folder or one above.

    A table serves every recording whose name has all the parts of its own name.
    """
    match = _RECORDING.fullmatch(recording.name)
    if not match:
        return None
    parts = set(match[1].split("_"))
    for folder in recording.absolute().parents[:_FOLDERS_UP_TO_ROOT]:
        tables = [
            table
            for table in sorted(folder.glob(f"*{kind}.tsv"))
            if parts.issuperset(table.name.split("_")[:-1])
        ]
        if tables:
            return max(tables, key=lambda table: table.name.count("_"))
        if not re.fullmatch(r"eeg|(sub|ses)-.*", folder.name):
            break
    return None


def read_table(path: Path, required: str) -> dict[int, Row]:
    """Map each line's number to its cells, by lower-case heading. "n/a" is read as "".

    Raises HilbciError if the column `required` is missing, or a row is too wide.
    """
    lines = read_text(path, _MAX_TABLE_BYTES).split("\n")
    first = next((i for i, line in enumerate(lines) if line.strip()), 0)
    for separator in _SEPARATORS:
        headings = [cell.lower().replace(" ", "_") for cell in _cells(lines[first], separator)]
        if required in headings:
            break
    else:
        raise HilbciError(
            f"{path} has no column '{required}' in its first line. Mend it, with tabs between "
            "the columns."
        )
    rows = {}
    for number, line in enumerate(lines[first + 1 :], start=first + 2):
        cells = _cells(line, separator)
        if any(cells[len(headings) :]):
            raise HilbciError(f"{path} has too many values in line {number}. Mend that line.")
        if any(cells):
            rows[number] = dict(zip(headings, [*cells, *[""] * len(headings)], strict=False))
    return rows


def bad_channels(recording: Path) -> list[str]:
    """The channels that a recording's `channels.tsv` marks as bad. Other files have none."""
    table = table_for(recording, "channels")
    if table is None:
        return []
    rows = read_table(table, "name").values()
    return [row["name"] for row in rows if row.get("status", "").lower() == "bad"]


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return ["" if cell.strip().lower() == _MISSING else cell.strip() for cell in cells]
