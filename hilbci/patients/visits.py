"""The sessions in a subject's folder, in order, and which of them make up one visit."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from hilbci.actuators.patient_limits import is_only_stimulator
from hilbci.core.errors import HilbciError
from hilbci.recording import entries
from hilbci.recording.folder import RECORDING, description_beside
from hilbci.recording.stored import read_session


@dataclass(frozen=True)
class ListedSession:
    """A session's folder, and the entry that it began with."""

    folder: Path
    start: entries.Start
    started: datetime
    is_completed: bool = False
    best_run: int = 0  # the most attempts that moved the robot in one run

    @property
    def visit(self) -> str:
        """The name that a session shares with its resumptions."""
        return str(self.start.visit or self.folder.name)

    @property
    def order(self) -> float:
        """Later sessions have a higher one. Those of earlier releases have only their start."""
        order = self.start.order
        return order if isinstance(order, float) else self.started.timestamp()

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.start.settings


def session_folders(subject_folder: Path) -> list[Path]:
    """Every session's folder, readable or not, by name."""
    return sorted(file.parent for file in subject_folder.glob(f"*/{RECORDING}"))


def is_subject_folder(path: Path) -> bool:
    return path.is_dir() and not (path / RECORDING).exists() and bool(session_folders(path))


def subject_folders(path: Path) -> list[Path]:
    """The subjects' folders within this one, also of those who have only a patient's file."""
    folders = sorted(path.glob("*/"))
    return [each for each in folders if is_subject_folder(each) or (each / "patient.json").exists()]


def is_cohort_folder(path: Path) -> bool:
    """Whether this is the folder of all subjects."""
    is_another = (path / RECORDING).exists() or is_subject_folder(path)
    return not is_another and bool(subject_folders(path))


def listed(folder: Path) -> ListedSession:
    """Without a sound `session.json`, the recording itself is read. Raises HilbciError."""
    with suppress(LookupError, TypeError, ValueError):
        description = description_beside(folder)
        start = entries.upgrade({**description, "kind": "start", "sample": 0})
        if outcome := description.get("outcome"):
            is_completed = outcome["status"] == "completed"
            best_run = int(outcome["best_run"]) if "best_run" in outcome else 0
            return replace(_listed(folder, start), is_completed=is_completed, best_run=best_run)
        return _listed(folder, start)
    try:
        return _listed(folder, read_session(folder).start)
    except (LookupError, TypeError, ValueError):
        raise HilbciError(f"{folder} does not say when or how it was recorded.") from None


def only_stimulated(folder: Path) -> bool:
    """False for a session that cannot be read."""
    with suppress(HilbciError):
        return is_only_stimulator(listed(folder).start.actuators)
    return False


def sessions_in(subject_folder: Path, problems: list[str] | None = None) -> list[ListedSession]:
    """The sessions, oldest first. Each that cannot be read adds a sentence to `problems`."""
    sessions = []
    for folder in session_folders(subject_folder):
        try:
            sessions.append(listed(folder))
        except HilbciError as error:
            if problems is not None:
                problems.append(str(error))
    return sorted(sessions, key=_place_in_time)


def best_run_in(subject_folder: Path, paradigm: str, simulated: bool) -> int:
    """The patient's best run in any visit with this paradigm."""
    starts = [(session.start, session.best_run) for session in sessions_in(subject_folder)]
    kind = (paradigm, simulated, True)
    own = [best for each, best in starts if (each.paradigm, each.simulated, each.is_visit) == kind]
    return max(own, default=0)


def next_order(subject_folder: Path, started: datetime) -> float:
    """The `order` of a new session: its start, unless the clock is behind an earlier session."""
    latest = max((session.order for session in sessions_in(subject_folder)), default=0.0)
    return round(max(started.timestamp(), latest + 0.001), 3)


def visits_in(subject_folder: Path, problems: list[str] | None = None) -> list[list[ListedSession]]:
    """The same sessions, with each one's resumptions in its own list."""
    visits: dict[str, list[ListedSession]] = {}
    for session in sessions_in(subject_folder, problems):
        visits.setdefault(session.visit, []).append(session)
    # A computer's clock may have been put back between the parts of a visit.
    return [sorted(parts, key=lambda part: part.start.part) for parts in visits.values()]


def _listed(folder: Path, start: Any) -> ListedSession:
    if not (isinstance(start.settings, dict) and isinstance(start.part, int)):
        raise TypeError("it is damaged")
    return ListedSession(folder, start, datetime.fromisoformat(start.started).astimezone())


def _place_in_time(session: ListedSession) -> tuple[float, int]:
    """Within one second, the folder that was written to last comes last."""
    return session.order, (session.folder / RECORDING).stat().st_mtime_ns
