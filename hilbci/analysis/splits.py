"""Which trials train and which test. A trial is never on both sides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hilbci.core.errors import HilbciError, suggest
from hilbci.decoding.examples import Labelled
from hilbci.decoding.task import deal

SPLITS = ("file", "kfold", "subject")


@dataclass(frozen=True)
class Fold:
    train: Sequence[Labelled]
    test: Sequence[Labelled]
    unseen_people: Sequence[str] = ()  # the score claims that nothing was learnt from them


def default_split(parts: Sequence[Labelled]) -> str:
    return "file" if all(len(own) > 1 for own in _by_person(parts)) else "kfold"


def split(parts: Sequence[Labelled], how: str, n_folds: int) -> list[Fold]:
    """`file` and `kfold` stay within each person; `subject` tests on a person who was not seen."""
    people = _by_person(parts)
    if how == "subject":
        return [_leaving_out(own[0].person, parts) for own in people]
    if how == "kfold":
        return [fold for own in people for fold in _k_folds(own, n_folds)]
    if how != "file":
        raise HilbciError(f"Unknown --split '{how}'. {suggest(how, SPLITS)}")
    # One file per folder can only mean that the folders are not people.
    groups = people if any(len(own) > 1 for own in people) else [list(parts)]
    return [Fold([p for p in own if p is not part], [part]) for own in groups for part in own]


def _leaving_out(person: str, parts: Sequence[Labelled]) -> Fold:
    others = [part for part in parts if part.person != person]
    return Fold(others, [part for part in parts if part.person == person], [person])


def _by_person(parts: Sequence[Labelled]) -> list[list[Labelled]]:
    people = dict.fromkeys(part.person for part in parts)
    return [[part for part in parts if part.person == person] for person in people]


def _k_folds(parts: Sequence[Labelled], count: int) -> list[Fold]:
    kinds: list[frozenset[object]] = [
        frozenset([t[-1].label]) for part in parts for t in part.trials
    ]
    dealt = iter(deal(kinds, count).tolist())
    numbered = [[(next(dealt), trial) for trial in part.trials] for part in parts]
    folds = []
    for fold in range(min(count, len(kinds))):
        train, test = [], []
        for part, trials in zip(parts, numbered, strict=True):
            test.append(replace(part, trials=[trial for at, trial in trials if at == fold]))
            kept = [trial for at, trial in trials if at != fold]
            train.append(replace(part, trials=kept, held_out=test[-1].epochs))
        folds.append(Fold(train, [part for part in test if part.trials]))
    return folds
