"""Sentences on how a figure has changed over visits, and whether chance can explain that."""

from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np
from scipy import stats

from hilbci.analysis.report.figures import OPPOSITE, Figures
from hilbci.session.verdict import RISK

MIN_FOR_TREND = 3

Counts = tuple[int, int]  # how many, and of how many


def changes_over(visits: Sequence[Figures]) -> list[str]:
    """`visits` are those of one task, in order. Fragments among them are passed over."""
    whole = [visit for visit in visits if not visit.is_fragment]
    movements = [visit.movement for visit in whole if visit.movement]
    attempts = [(each.attempts_moved, each.attempts) for each in movements]
    rests = [(each.rests_would_move, each.rests) for each in movements]
    tallies = [(visit.tally.right, visit.tally.total) for visit in whole if visit.tally]
    sentences = [
        *_change_in_share("Attempts that moved the robot", "were", attempts),
        *_change_in_share("Rests that would have moved it", "were", rests),
        *_change_in_share("Accuracy", "was", tallies),
    ]
    for side in OPPOSITE:
        sentences += _change_in_erd(whole, side)
    return sentences


def _change_in_share(name: str, verb: str, visits: Sequence[Counts]) -> Iterator[str]:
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
        yield f"{change}, {_chance(p)}." + _trend([100 * share for share in shares])


def _change_in_erd(visits: Sequence[Figures], side: str) -> Iterator[str]:
    values = [visit.erd[side] for visit in visits if len(visit.erd.get(side, ())) > 1]
    if len(values) > 1:
        p = float(stats.ttest_ind(values[0], values[-1], equal_var=False).pvalue)
        change = (
            f"ERD for the {side} arm went from {fmean(values[0]):+.0f}% to "
            f"{fmean(values[-1]):+.0f}%"
        )
        yield f"{change}, {_chance(p)}." + _trend(list(map(fmean, values)))


def _chance(p: float) -> str:
    size = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
    if p < RISK:
        return f"more than chance explains ({size})"
    return f"which chance can explain ({size})"


def _trend(values: Sequence[float]) -> str:
    if len(values) < MIN_FOR_TREND or len(set(values)) == 1:
        return ""
    fit = stats.linregress(np.arange(len(values)), values)
    return f" The trend is {fit.slope:+.1f} points a visit, {_chance(fit.pvalue)}."
