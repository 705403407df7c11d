"""Finds the model of a returning patient's last good visit, as the prior for today."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from hilbci.core.errors import HilbciError
from hilbci.decoding.model import Model
from hilbci.decoding.model_file import load_model
from hilbci.engine.paradigm import Paradigm
from hilbci.patients.visits import ListedSession, sessions_in
from hilbci.recording.folder import used_models
from hilbci.recording.people import same_person


@dataclass(frozen=True)
class EarlierVisit:
    """A session and its last model, which holds the visits before it through its own prior."""

    session: ListedSession
    model: Model


def last_good_visit(
    folder: Path, subject: str, paradigm: Paradigm, suits: Callable[[EarlierVisit], bool]
) -> EarlierVisit | None:
    """The latest in which this person showed control of these movements, and which `suits`."""
    for visit in _latest_first(folder):
        if _is_sound(visit.model, subject, paradigm) and suits(visit):
            return visit
    return None


def _latest_first(folder: Path) -> Iterator[EarlierVisit]:
    for session in reversed(sessions_in(folder)):
        if session.description.get("assembled") or not used_models(session.folder):
            continue
        try:
            yield EarlierVisit(session, load_model(session.folder))
        except HilbciError:
            continue


def _is_sound(model: Model, subject: str, paradigm: Paradigm) -> bool:
    people = model.origin.subjects
    is_theirs = len(people) == 1 and same_person(people[0], subject)
    showed_control = model.proof is not None and model.proof.shown
    is_brain = not any(confound.decodable for confound in model.confounds)
    learnt = model.origin.movements
    has_movements = all(learnt.get(cue) == movement for cue, movement in paradigm.movements.items())
    return is_theirs and showed_control and is_brain and has_movements
