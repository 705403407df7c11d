"""The tables of a BIDS dataset that mne-bids leaves empty: its participants, and their notes."""

import csv
import io
import json
import re
from collections.abc import Mapping
from pathlib import Path

from hilbci.analysis.export.tables import (
    SUBJECT_COLUMNS,
    Row,
    strata_columns,
    subject_row,
    table_text,
)
from hilbci.analysis.report.course import Course
from hilbci.core.errors import cannot
from hilbci.recording.folder import write_json, write_whole
from hilbci.system.textfile import read_text

_MOST_BYTES = 50_000_000
_NOTES = {"notes": "The therapist's notes, adverse events and reason for stopping."}


def fill_participant(root: Path, label: str, course: Course) -> list[Path]:
    """Returns the files, where the dataset has this subject. Raises HilbciError."""
    if not (root / f"sub-{label}").exists():
        return []
    columns = {**SUBJECT_COLUMNS, **strata_columns([course])}
    del columns["subject"]
    row = {re.sub(r"\W", "_", name): subject_row(course).get(name) for name in columns}
    legend = dict(zip(row, columns.values(), strict=True))
    return _fill(root / "participants.tsv", "participant_id", {f"sub-{label}": row}, legend)


def fill_notes(root: Path, label: str, notes: Mapping[str, str]) -> list[Path]:
    """`notes` has those of each BIDS session, by its label. Raises HilbciError."""
    folder = root / f"sub-{label}"
    file = folder / f"sub-{label}_sessions.tsv"
    if not (folder.exists() and (any(notes.values()) or file.exists())):
        return []
    rows: dict[str, Row] = {each.name: {} for each in sorted(folder.glob("ses-*/"))}
    rows |= {
        f"ses-{name}": {"notes": text} for name, text in notes.items() if f"ses-{name}" in rows
    }
    return _fill(file, "session_id", rows, _NOTES)


def _fill(file: Path, key: str, rows: Mapping[str, Row], legend: Mapping[str, str]) -> list[Path]:
    """The rows and the columns that others have put there stay."""
    sidecar = file.with_suffix(".json")
    table: dict[str, Row] = {}
    if file.exists():
        reader = csv.DictReader(io.StringIO(read_text(file, _MOST_BYTES)), delimiter="\t")
        table = {row.get(key, ""): row for row in reader}
    for name, row in rows.items():
        table[name] = {key: name, **table.get(name, {}), **row}
    columns = list(dict.fromkeys([*(name for row in table.values() for name in row), *legend]))
    try:
        described = json.loads(read_text(sidecar, _MOST_BYTES)) if sidecar.exists() else {}
        write_whole(file, table_text(columns, list(table.values()), "\t", "n/a"))
        write_json(sidecar, {k: {"Description": text} for k, text in legend.items()} | described)
    except OSError as error:
        raise cannot("write", file, error) from None
    return [file, sidecar]
