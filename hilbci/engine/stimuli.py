"""Which stimulus comes next in a stream."""

import numpy as np

from hilbci.core.decision import Stimulus
from hilbci.core.events import OTHER, TARGET
from hilbci.engine.definition import Definition


def next_stimulus(
    paradigm: Definition,
    meant: str,
    last: Stimulus | None,
    rng: np.random.Generator,
    is_target: bool | None = None,
) -> Stimulus:
    """A random one. A recording says what it `is_target`, and the option `meant` then follows."""
    if paradigm.control == "flashes":
        return _flash(paradigm, meant, last.lit if last else frozenset(), rng, is_target)
    cues = paradigm.active_cues
    names = [name for name in cues if is_target in (None, name == TARGET)]
    odds = np.array([cues[name].odds for name in names], float)
    return Stimulus(names[rng.choice(len(names), p=odds / odds.sum())])


def _flash(
    paradigm: Definition,
    meant: str,
    barred: frozenset[str],
    rng: np.random.Generator,
    is_target: bool | None,
) -> Stimulus:
    """Each flash lights a new random set, so no option is tied to another, as in a row.

    Nothing is lit twice in a row, since the second flash would go unnoticed.
    """
    places = paradigm.places
    count = max(1, round(len(places) * (paradigm.cues[TARGET].odds or 0)))
    free = [places[index] for index in rng.permutation(len(places)) if places[index] not in barred]
    chance = count / len(free)
    if is_target is not None:
        free = [*[meant] * is_target, *(name for name in free if name != meant)]
    lit = frozenset(free[:count])
    return Stimulus(TARGET if meant in lit else OTHER, lit, barred, chance)
