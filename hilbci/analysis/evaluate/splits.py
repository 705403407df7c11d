"""Which trials train and which test. A trial is never on both sides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hilbci.core.errors import HilbciError, suggest
from hilbci.decoding.fit.examples import Labelled
from hilbci.decoding.task import deal

SPLITS = ("file", "kfold", "subject")


@dataclass(frozen=True)
class Fold:
    """The trials to train on, and those to test the resulting model on."""

    train: Sequence[Labelled]
    test: Sequence[Labelled]
    unseen_people: Sequence[str] = ()  # the score claims that nothing was learnt from them


def default_split(parts: Sequence[Labelled]) -> str:
    """Hold out whole files if every person has several, and otherwise use k folds of trials."""
    if all(len(own) > 1 for own in _by_person(parts)):
        return "file"
    return "kfold"


def split(parts: Sequence[Labelled], how: str, n_folds: int) -> list[Fold]:
    """Divide the trials into folds. Raises HilbciError if `how` is not one of SPLITS.

    "file" holds out one file at a time, and "kfold" one of `n_folds` shares of the trials. Both
    stay within each person. "subject" holds out one whole person at a time.
    """
    people = _by_person(parts)
    folds = []
    if how == "subject":
        return [_leaving_out(own[0].person, parts) for own in people]
    if how == "kfold":
        for own in people:
            folds += _k_folds(own, n_folds)
        return folds
    if how != "file":
        raise HilbciError(f"Unknown --split '{how}'. {suggest(how, SPLITS)}")
    # One file per folder can only mean that the folders are not people.
    if not any(len(own) > 1 for own in people):
        people = [list(parts)]
    for own in people:
        for part in own:
            others = [other for other in own if other is not part]
            folds.append(Fold(others, [part]))
    return folds


def _leaving_out(person: str, parts: Sequence[Labelled]) -> Fold:
    others = [part for part in parts if part.person != person]
    return Fold(others, [part for part in parts if part.person == person], [person])


def _by_person(parts: Sequence[Labelled]) -> list[list[Labelled]]:
    groups: dict[str, list[Labelled]] = {}
    for part in parts:
        groups.setdefault(part.person, []).append(part)
    return list(groups.values())


def _k_folds(parts: Sequence[Labelled], count: int) -> list[Fold]:
    kinds: list[frozenset[object]] = []
    for part in parts:
        kinds += [frozenset([trial[-1].label]) for trial in part.trials]
    dealt = iter(deal(kinds, count).tolist())
    numbered = []  # for each part, its trials with their folds
    for part in parts:
        numbered.append([(next(dealt), trial) for trial in part.trials])
    folds = []
    for fold in range(min(count, len(kinds))):
        train = []
        test = []
        for part, trials in zip(parts, numbered, strict=True):
            test.append(replace(part, trials=[trial for at, trial in trials if at == fold]))
            kept = [trial for at, trial in trials if at != fold]
            train.append(replace(part, trials=kept, held_out=test[-1].epochs))
        folds.append(Fold(train, [part for part in test if part.trials]))
    return folds
