"""A session in a BIDS-EEG dataset, through mne-bids."""

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne

from hilbci.analysis.export.bids_tables import fill_amplifier, fill_notes, fill_participant
from hilbci.analysis.export.raw import GAP, session_to_raw
from hilbci.analysis.report.course import read_course
from hilbci.core import events
from hilbci.core.errors import HilbciError, cannot
from hilbci.patients.notes import NOTES_GO_ALONG, notes_of
from hilbci.patients.visits import subject_folders, visits_in
from hilbci.recording.entries import Start
from hilbci.recording.folder import write_json
from hilbci.recording.people import known
from hilbci.recording.recording import Outline
from hilbci.recording.stored import StoredSession, read_session
from hilbci.system.libraries import install_advice
from hilbci.system.textfile import as_cell

_OTHER_CODES_FROM = 40_000  # above every GDF and OpenViBE code


@dataclass(frozen=True)
class Meaning:
    """A name that a person can read, and a sentence for a legend."""

    name: str
    sentence: str


_FIXED = {
    events.RUN_START: Meaning("run_start", "A run of trials begins."),
    events.TRIAL_START: Meaning("trial_start", "A trial begins."),
    events.TRIAL_END: Meaning("trial_end", "The trial ends."),
    "786": Meaning("fixation_cross", "The cross appears."),
    events.BEEP: Meaning("sound", "A sound is played."),
    events.FEEDBACK: Meaning("feedback_start", "The cue of a feedback trial begins."),
    events.UNKNOWN_CUE: Meaning("question", "A cue in a question, whose answer is not known."),
    events.STIMULUS: Meaning("stimulus", "A flash in a question, whose answer is not known."),
    events.HIT: Meaning("correct", "The last trial was decoded as its cue."),
    events.MISS: Meaning("wrong", "The last trial was decoded as something else."),
    events.TRIAL_REJECTED: Meaning("void", "This trial was cut short, and does not count."),
    events.SESSION_END: Meaning("session_end", "The session ends."),
    "known question": Meaning("known question", "A cue in a question whose answer was told."),
    GAP: Meaning(GAP, "Samples were lost here."),
}
_PREFIXES = {
    events.WATCH_MARKER: "The picture of the cue '{}' is shown, and the person only watches.",
    "offer/": "The option '{}' is offered.",
    "answer/": "The question's answer is '{}'.",
}


def meaning_of(marker: str, recording: Outline) -> Meaning:
    cue = recording.cue_classes.get(marker)
    if cue:
        return Meaning(cue, f"The cue '{cue}'{_task(cue, recording)}.")
    if marker in _FIXED:
        return _FIXED[marker]
    for prefix, sentence in _PREFIXES.items():
        if marker.startswith(prefix):
            return Meaning(marker, sentence.format(marker.removeprefix(prefix)))
    sentence = "A marker of the paradigm's file, the played recording or another program."
    if marker.isdecimal():
        return Meaning(f"marker_{marker}", sentence)
    return Meaning(marker, sentence)


def _task(cue: str, recording: Outline) -> str:
    if hz := recording.frequencies.get(cue):
        return f", whose target flickers at {hz:g} Hz"
    movement = recording.movements.get(cue, "none")
    return "" if movement == "none" else f", which asks for: {movement.replace('_', ' ')}"


def bids_path(start: Start, root: Path, subject: str) -> Any:
    """Return the `mne_bids.BIDSPath` for a visit that began with this `start` entry.

    An empty `subject` takes the session's own. Raises HilbciError if mne-bids is missing, or the
    subject's name is not valid.
    """
    try:
        from mne_bids import BIDSPath
    except ImportError:
        raise HilbciError(f"BIDS needs more packages. {install_advice('bids')}") from None
    label = subject or re.sub("[-_]", "", start.subject)
    if not re.fullmatch(r"[A-Za-z0-9]+", label):
        raise HilbciError(
            f"BIDS takes only A to Z and digits for a subject, not '{label}'. Give one "
            "with --subject."
        )
    visit = re.sub(r"[^0-9T]", "", start.started[:19])
    task = re.sub(r"[^A-Za-z0-9]", "", start.paradigm) or "session"
    return BIDSPath(label, visit, task, root=root, datatype="eeg", suffix="eeg", extension=".vhdr")


def write_bids(raw: Any, path: Any, session: StoredSession, readable: bool = False) -> list[Path]:
    """Write an `mne.io.Raw` to a `bids_path`, and return the files that were made or changed.

    `trial_type` has the markers themselves or, if `readable`, their names in words. Raises
    HilbciError if writing fails.
    """
    from mne_bids import write_raw_bids

    recording = session.file
    root = Path(path.root)
    raw = raw.copy()
    before = _versions(root)
    raw.rename_channels(as_cell, verbose="error")
    markers = sorted(set(raw.annotations.description))
    names = _names(markers, recording, readable)
    codes = {}
    for index, marker in enumerate(markers):
        codes[names[marker]] = _OTHER_CODES_FROM + index
        if re.fullmatch(r"[1-9]\d{0,4}", marker) and int(marker) < _OTHER_CODES_FROM:
            codes[names[marker]] = int(marker)
    described = [names[marker] for marker in raw.annotations.description]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            annotations = mne.Annotations(raw.annotations.onset, 0.0, described)
            write_raw_bids(
                raw.set_annotations(annotations, verbose="error"),
                path,
                event_id=codes or None,
                format="BrainVision",
                allow_preload=True,
                verbose="error",
            )
        _add_legend(path, {names[each]: meaning_of(each, recording).sentence for each in markers})
        fill_amplifier(path, session)
    except OSError as error:
        raise cannot("write to", root, error) from None
    return sorted(file for file, version in _versions(root).items() if before.get(file) != version)


def write_subject(folder: Path, root: Path, subject: str) -> tuple[list[Path], list[str]]:
    """Write every visit in a subject's folder. Returns the files, and warnings.

    A visit is a BIDS session, and each of its resumptions is a further run. What is in the dataset
    already, or cannot be read, is passed over with a warning.
    """
    files: set[Path] = set()
    notes: list[str] = []
    taken: dict[str, str] = {}  # each BIDS session's notes
    label = ""
    for parts in visits_in(folder, notes):
        if not parts[0].start.is_visit:
            notes.append(
                f"{parts[0].folder.name} is left out. It played a recording, and is no visit."
            )
            continue
        first = bids_path(parts[0].start, root, subject)
        # Two visits that began in the same second would otherwise have one name.
        while first.session in taken:
            first.update(session=f"{first.session}b")
        label = first.subject
        own = [note for part in parts for note in notes_of(part.folder, part.start, notes)]
        taken[first.session] = " | ".join(note.in_words for note in own)
        for number, part in enumerate(parts, start=1):
            path = first.copy()
            if len(parts) > 1 and not (number == 1 and first.fpath.exists()):
                path.update(run=number)
            files.update(_write_part(part.folder, path, notes))
    if label:
        files.update(fill_notes(root, label, taken))
        files.update(fill_participant(root, label, read_course(folder)))
    if any(taken.values()):
        notes.append(NOTES_GO_ALONG)
    return sorted(files), notes


def write_cohort(folder: Path, root: Path) -> tuple[list[Path], list[str]]:
    """The same for every subject in this folder."""
    files: set[Path] = set()
    notes = []
    for own in subject_folders(folder):
        try:
            written, warnings = write_subject(own, root, "") if known(own.name) else ([], [])
        except HilbciError as error:
            written, warnings = [], [f"{own.name} is left out. {error}"]
        files.update(written)
        notes += warnings
    return sorted(files), list(dict.fromkeys(notes))


def check_free(path: Any) -> None:
    if path.fpath.exists():
        raise HilbciError(f"{path.fpath} exists, and is kept. Remove it, or name another folder.")


def _write_part(folder: Path, path: Any, notes: list[str]) -> list[Path]:
    if path.fpath.exists():
        notes.append(f"{folder.name} is in the dataset already, and is kept as it is there.")
        return []
    try:
        session = read_session(folder)
        raw = session_to_raw(session)
    except HilbciError as error:
        notes.append(f"{folder.name} is left out. {error}")
        return []
    notes += [f"{folder.name}: {warning}" for warning in session.file.warnings]
    return write_bids(raw, path, session, readable=True)


def _names(markers: Sequence[str], recording: Outline, readable: bool) -> dict[str, str]:
    """A name that two markers would share stays with the first."""
    names: dict[str, str] = {}
    for marker in markers:
        name = meaning_of(marker, recording).name if readable else marker
        if name in names.values():
            name = f"{name}_{len(names)}"
        names[marker] = as_cell(name)
    return names


def _add_legend(path: Any, levels: Mapping[str, str]) -> None:
    sidecar = path.copy().update(suffix="events", extension=".json").fpath
    if sidecar.exists():
        columns = json.loads(sidecar.read_text("utf-8"))
        columns["trial_type"] = {"Description": "What happened.", "Levels": levels}
        write_json(sidecar, columns)


def _versions(root: Path) -> dict[Path, int]:
    return {file: file.stat().st_mtime_ns for file in root.rglob("*") if file.is_file()}
