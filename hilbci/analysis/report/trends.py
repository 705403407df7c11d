"""What has changed over a task's visits, and whether chance can explain that."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import fmean

import numpy as np
from scipy import stats

from hilbci.analysis.report.figures import OPPOSITE, Figures
from hilbci.session.quality.muscles import ACTIVE_FROM
from hilbci.session.verdict import RISK

MIN_FOR_TREND = 3

Counts = tuple[int, int]  # how many, and of how many


def changes_over(visits: Mapping[int, Figures]) -> list[str]:
    """`visits` are those of one task, by their numbers. Fragments among them are passed over."""
    numbered = {number: visit for number, visit in visits.items() if not visit.is_fragment}
    whole = list(numbered.values())
    movements = [visit.movement for visit in whole if visit.movement]
    attempts = [(each.attempts_moved, each.attempts) for each in movements]
    rests = [(each.rests_would_move, each.rests) for each in movements]
    tallies = [(visit.tally.right, visit.tally.total) for visit in whole if visit.tally]
    sentences = [
        *change_in_share("Attempts that moved the robot", "were", attempts),
        *change_in_share("Rests that would have moved it", "were", rests),
        *change_in_share("Accuracy", "was", tallies),
    ]
    for side in OPPOSITE:
        sentences += _change_in_erd(whole, side)
    for name, shares in active_muscles(numbered).items():
        sentences += change_in_share(
            f"Trials with an active muscle ({name})", "were", shares.values()
        )
    if changed := ", ".join(map(str, protocol_changes(numbered))):
        sentences.append(
            f"The protocol changed at visit(s) {changed}, which may explain a change in these "
            "figures. The table below says how."
        )
    return sentences


def active_muscles(visits: Mapping[int, Figures]) -> dict[str, dict[int, Counts]]:
    """For each muscle and cue, each visit's trials in which it was active."""
    found: dict[str, dict[int, Counts]] = {}
    for number, visit in visits.items():
        for name, levels in visit.muscles.items():
            active = sum(times >= ACTIVE_FROM for times in levels)
            found.setdefault(name, {})[number] = (active, len(levels))
    return found


def protocol_changes(visits: Mapping[int, Figures]) -> dict[int, str]:
    """For each visit whose protocol is not that of the one before, what differs."""
    known = [(number, visit.protocol) for number, visit in visits.items() if visit.protocol]
    changes = {
        number: "; ".join(
            f"{name} from {before[name]} to {value}"
            for name, value in after.items()
            if value != before[name]
        )
        for (_, before), (number, after) in pairwise(known)
    }
    return {number: words for number, words in changes.items() if words}


def change_in_share(name: str, verb: str, visits: Iterable[Counts]) -> Iterator[str]:
    known = [(count, total) for count, total in visits if total]
    shares = [count / total for count, total in known]
    if len(known) == 1:
        yield f"{name} {verb} {shares[0]:.0%}; one visit shows no trend."
    elif known:
        table = np.array([[count, total - count] for count, total in (known[0], known[-1])])
        p = float(stats.fisher_exact(table).pvalue)
        change = (
            f"{name} went from {shares[0]:.0%} at the first visit to {shares[-1]:.0%} at the last"
        )
        trials = [[100.0] * count + [0.0] * (total - count) for count, total in known]
        yield f"{change}, {_chance(p)}." + _trend(trials)


def _change_in_erd(visits: Sequence[Figures], side: str) -> Iterator[str]:
    values = [visit.erd[side] for visit in visits if len(visit.erd.get(side, ())) > 1]
    if len(values) > 1:
        p = float(stats.ttest_ind(values[0], values[-1], equal_var=False).pvalue)
        change = (
            f"ERD for the {side} arm went from {fmean(values[0]):+.0f}% to "
            f"{fmean(values[-1]):+.0f}%"
        )
        yield f"{change}, {_chance(p)}." + _trend(values)


def _chance(p: float) -> str:
    size = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
    if p < RISK:
        return f"more than chance explains ({size})"
    return f"which chance can explain ({size})"


def _trend(visits: Sequence[Sequence[float]]) -> str:
    """Each visit has its trials' values. The trend must stand out from both kinds of scatter.

    Few trials can put three means in a line by luck, and many would hide that days differ.
    """
    means = list(map(fmean, visits))
    if len(means) < MIN_FOR_TREND or len(set(means)) == 1:
        return ""
    by_visit = stats.linregress(np.arange(len(means)), means)
    numbers = np.repeat(np.arange(len(visits)), list(map(len, visits)))
    by_trial = stats.linregress(numbers, np.concatenate(visits))
    p = max(by_visit.pvalue, by_trial.pvalue)
    return f" The trend is {by_visit.slope:+.1f} points a visit, {_chance(p)}."
