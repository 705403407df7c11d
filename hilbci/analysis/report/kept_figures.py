"""Keeps each visit's figures in the subject's folder, so that a long course is read only once.

The file is only a copy. A visit is read again whenever its files, or hilbci itself, have changed.
"""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter

from hilbci.analysis.report.figures import Figures, figures_of
from hilbci.analysis.report.visit import Visit
from hilbci.core.errors import HilbciError
from hilbci.patients.visits import ListedSession
from hilbci.recording.folder import RECORDING, used_models, write_whole
from hilbci.recording.stored import read_session
from hilbci.recording.xdf_streams import explained

_FILE = ".figures.json"
_BY_STAMP = TypeAdapter(dict[str, Figures])


def figures_of_visits(
    folder: Path, visits: Sequence[Sequence[ListedSession]], problems: list[str]
) -> list[Figures]:
    """Each session that cannot be read adds a sentence to `problems`, and is left out."""
    kept: dict[str, Figures] = {}
    with suppress(OSError, ValueError):
        kept = _BY_STAMP.validate_json((folder / _FILE).read_bytes())
    program = _stamp(Path(__file__).parents[2].rglob("*.py"))
    found = []
    to_keep = {}
    for sessions in visits:
        folders = [session.folder for session in sessions]
        stamp = program + _stamp(p for own in folders for p in (own / RECORDING, *used_models(own)))
        n_problems = len(problems)
        if figures := kept.get(stamp) or _read(folders, problems):
            found.append(figures)
            if len(problems) == n_problems:
                to_keep[stamp] = figures
    if to_keep.keys() != kept.keys():
        with suppress(OSError):
            write_whole(folder / _FILE, _BY_STAMP.dump_json(to_keep).decode())
    return found


def _stamp(files: Iterable[Path]) -> str:
    states = {file: file.stat() for file in sorted(files)}
    facts = [(file.parts[-2:], state.st_size, state.st_mtime_ns) for file, state in states.items()]
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


def _read(folders: Sequence[Path], problems: list[str]) -> Figures | None:
    parts = []
    for folder in folders:
        try:
            stored = read_session(folder)
            if stored.start:
                parts.append(Visit(stored))
        except HilbciError as error:
            problems.append(str(error))
    try:
        with explained(folders[-1] / RECORDING):
            return figures_of(parts) if parts else None
    except HilbciError as error:
        problems.append(str(error))
        return None
