"""What mne-bids leaves empty or guesses: participants, their notes, and the amplifier."""

import csv
import io
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hilbci.analysis.export.tables import (
    SUBJECT_COLUMNS,
    Row,
    strata_columns,
    subject_row,
    table_text,
)
from hilbci.analysis.report.course import Course
from hilbci.core.errors import cannot
from hilbci.core.impedance import Impedances, in_words, is_exact
from hilbci.recording import entries
from hilbci.recording.folder import write_json, write_whole
from hilbci.recording.stored import StoredSession
from hilbci.system.textfile import as_cell, read_text

_MOST_BYTES = 50_000_000
_NOTES = {"notes": "The therapist's notes, adverse events and reason for stopping."}
_IMPEDANCE = {
    "impedance": "The electrode's impedance in kOhm, measured once before the recording. It is n/a "
    "where it lay outside the amplifier's range, or was not measured.",
    "impedance_reading": "The same in words, also where it lay outside that range.",
}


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


def fill_amplifier(path: Any, session: StoredSession) -> None:
    """For a recording just written to this `BIDSPath`. Raises HilbciError, or OSError.

    mne-bids takes the maker from the file's format, and calls every channel good and unfiltered.
    """
    sidecar = path.copy().update(extension=".json").fpath
    described = json.loads(read_text(sidecar, _MOST_BYTES))
    del described["Manufacturer"]
    if session.start.manufacturer:
        described["Manufacturer"] = session.start.manufacturer
    if session.start.simulated:
        described["TaskDescription"] = "The signal is simulated. No amplifier measured it."
    write_json(sidecar, described)

    impedances = _fitted_impedances(session)
    checks = session.entries(entries.SignalChecked)
    problems = checks[0].problems if checks else {}
    rows: dict[str, Row] = {}
    for name in session.file.all_names:
        row: dict[str, Any] = dict.fromkeys(("low_cutoff", "high_cutoff", "status"))
        if name in problems:
            row["status_description"] = f"Before the first cue: {problems[name]}."
        if name in impedances:
            kohms = impedances[name]
            row["impedance"] = kohms if is_exact(kohms) else None
            row["impedance_reading"] = in_words(kohms)
        rows[as_cell(name)] = row
    table = path.copy().update(suffix="channels", extension=".tsv").fpath
    _fill(table, "name", rows, _IMPEDANCE if impedances else {})


def _fitted_impedances(session: StoredSession) -> Impedances:
    """The last that were measured before the signal check ended."""
    impedances = session.start.impedances
    for entry in session.entries(entries.ImpedancesChanged, entries.SignalChecked):
        if not isinstance(entry, entries.ImpedancesChanged):
            return impedances
        impedances = entry.impedances or impedances
    return session.start.impedances  # a plain recording has no signal check


def _fill(file: Path, key: str, rows: Mapping[str, Row], legend: Mapping[str, str]) -> list[Path]:
    """The rows and the columns that others have put there stay. Returns what it changed."""
    sidecar = file.with_suffix(".json")
    before = read_text(file, _MOST_BYTES) if file.exists() else ""
    reader = csv.DictReader(io.StringIO(before), delimiter="\t")
    table: dict[str, Row] = {row.get(key, ""): row for row in reader}
    for name, row in rows.items():
        table[name] = {key: name, **table.get(name, {}), **row}
    columns = list(dict.fromkeys([*(name for row in table.values() for name in row), *legend]))
    text = table_text(columns, list(table.values()), "\t", "n/a")
    if text == before:
        return []
    try:
        described = json.loads(read_text(sidecar, _MOST_BYTES)) if sidecar.exists() else {}
        write_whole(file, text)
        if legend:
            write_json(sidecar, {k: {"Description": v} for k, v in legend.items()} | described)
    except OSError as error:
        raise cannot("write", file, error) from None
    return [file, sidecar]
