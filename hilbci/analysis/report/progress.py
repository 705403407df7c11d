"""A subject's movement, accuracy, ERD and repetitions over visits."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from scipy import stats

from hilbci.analysis.report.figures import OPPOSITE, Figures
from hilbci.analysis.report.parts import Section, Table, encoded, grid, line
from hilbci.session.counts import in_words
from hilbci.session.verdict import RISK

# Visits by their numbers in the subject's whole course.
_Numbered = Mapping[int, Figures]
_HEADS = ("Visit", "Started", "Paradigm", "Ending", "Control", "Calibration", "Feedback")
_MARKERS = "osD^"
MIN_FOR_TREND = 3

Counts = tuple[int, int]  # how many, and of how many


def summarise_progress(visits: Sequence[Figures]) -> dict[str, str]:
    """The sentences that open the report, by topic. `visits` must be in order, and not empty."""
    summary = {"Visits": _visits_in_words(visits)}
    for task, own in _by_task(visits).items():
        if sentences := changes_over(list(own.values())):
            summary[task] = "\n".join(sentences)
    imagined = Counter[str]()
    moved = Counter[str]()
    for visit in visits:
        if not visit.assembled:
            imagined += visit.imagined
            moved += visit.moved
    counts = "; ".join(
        f"{name}: {count} trials, {moved[name]} with movement"
        for name, count in sorted(imagined.items())
    )
    if counts:
        summary["Repetitions"] = f"{counts[0].upper()}{counts[1:]}."
    return summary


def task_sections(visits: Sequence[Figures]) -> Iterator[Section]:
    """For each task, its plots and the figures behind them."""
    for task, own in _by_task(visits).items():
        whole = {number: visit for number, visit in own.items() if not visit.is_fragment}
        if not any(visit.tally or visit.erd for visit in whole.values()):
            continue
        text = (
            "Thin lines are trends. ERD is the weakening of the rhythms from 8 to 30 Hz, so a more "
            "negative one is a stronger response. It is plotted for the hand area opposite the arm."
        )
        yield Section(task, text, _plot(whole), [_figures_table(whole)])


def visit_sections(visits: Sequence[Figures]) -> Iterator[Section]:
    """The tables of repetitions and of visits."""
    numbered = dict(enumerate(visits, start=1))
    movements = sorted({name for visit in visits for name in visit.imagined})
    rows = [
        [number, visit.when, *(_repetitions(visit, name) for name in movements), visit.limits]
        for number, visit in numbered.items()
        if visit.imagined and not visit.assembled
    ]
    if rows:
        yield Section(
            "Repetitions",
            "Trials of each movement, with calibration, and in brackets those in which the robot "
            "moved.",
            tables=[Table(("Visit", "Started", *map(str.capitalize, movements), "Limits"), rows)],
        )
    text = "Calibration and feedback are given as accuracies."
    if any(visit.tally and visit.tally.against_rest for visit in visits):
        text += " In feedback, each cue and the rest before it count equally."
    rows = [_visit_row(number, visit) for number, visit in numbered.items()]
    yield Section("Visits", text, tables=[Table(_HEADS, rows)])


def _visits_in_words(visits: Sequence[Figures]) -> str:
    n_sessions = sum(visit.n_sessions for visit in visits)
    text = (
        f"{len(visits)} visit(s) in {n_sessions} session(s), from {visits[0].started:%Y-%m-%d} to "
        f"{visits[-1].started:%Y-%m-%d}."
    )
    if n_fragments := sum(visit.is_fragment for visit in visits):
        text += f" {n_fragments} broke off before half of the feedback, and set(s) no trend."
    return text


def _by_task(visits: Sequence[Figures]) -> dict[str, dict[int, Figures]]:
    groups: dict[str, dict[int, Figures]] = {}
    for number, visit in enumerate(visits, start=1):
        if not visit.assembled:
            groups.setdefault(visit.task_name, {})[number] = visit
    return groups


def _repetitions(visit: Figures, movement: str) -> str:
    if not visit.imagined[movement]:
        return ""
    return f"{visit.imagined[movement]} ({visit.moved[movement]})"


def _visit_row(number: int, visit: Figures) -> list[object]:
    ending = visit.status
    if visit.n_sessions > 1:
        ending += f", in {visit.n_sessions} sessions"
    if visit.is_fragment:
        ending += ", a fragment"
    calibration = f"{visit.calibration:.0%}" if visit.calibration is not None else ""
    feedback = f"{visit.tally.accuracy:.0%} of {visit.tally.total}" if visit.tally else ""
    return [number, visit.when, visit.task_name, ending, visit.control, calibration, feedback]


def _figures_table(visits: _Numbered) -> Table:
    """Only the columns that have a value."""
    cells: dict[str, dict[int, str]] = {"Attempts that moved": {}, "Rests that would have": {}}
    for number, visit in visits.items():
        counts = visit.movement
        if counts and counts.attempts:
            cells["Attempts that moved"][number] = in_words(counts.attempts_moved, counts.attempts)
        if counts and counts.rests:
            cells["Rests that would have"][number] = in_words(counts.rests_would_move, counts.rests)
        for side in OPPOSITE:
            for place, erd in (("opposite", visit.erd), ("same", visit.same_side_erd)):
                column = cells.setdefault(f"{side.capitalize()} arm's ERD, {place} side", {})
                if side in erd:
                    column[number] = f"{fmean(erd[side]):+.0f}%"
    columns = {head: column for head, column in cells.items() if column}
    rows = [[number, *(column.get(number, "") for column in columns.values())] for number in visits]
    if not columns:
        rows = []
    return Table(("Visit", *columns), rows)


def _rates(visits: _Numbered) -> dict[str, dict[int, float]]:
    """The two rates where there are any, and otherwise the accuracy, in percent."""
    attempts = {}
    rests = {}
    for number, visit in visits.items():
        counts = visit.movement
        if counts and counts.attempts:
            attempts[number] = 100 * counts.attempts_moved / counts.attempts
        if counts and counts.rests:
            rests[number] = 100 * counts.rests_would_move / counts.rests
    if attempts:
        return {"attempts that moved": attempts, "rests that would have": rests}
    tallies = {number: visit.tally for number, visit in visits.items() if visit.tally}
    return {"accuracy": {number: 100 * tally.accuracy for number, tally in tallies.items()}}


def _plot(visits: _Numbered) -> str:
    n_plots = 2 if any(visit.erd for visit in visits.values()) else 1
    figure, (axes,) = grid(1, n_plots, 3.0, sharex=True)
    rates = _rates(visits)
    series = [(axes[0], label, points) for label, points in rates.items()]
    for side in OPPOSITE:
        means = {n: fmean(visit.erd[side]) for n, visit in visits.items() if side in visit.erd}
        series.append((axes[-1], f"{side} arm", means))
    for index, (plot, label, points) in enumerate(series):
        x = list(points)
        y = list(points.values())
        if points:
            plot.plot(x, y, _MARKERS[index], color=line(index)["color"], label=label)
        if len(points) >= MIN_FOR_TREND:
            plot.plot(x, np.polyval(np.polyfit(x, y, 1), x), linewidth=0.9, **line(index))
    axes[0].set(ylim=(-5, 105), ylabel="Share (%)", title="Movement")
    if "accuracy" in rates:
        _plot_chance_limits(axes[0], visits)
        axes[0].set(ylabel="Correct (%)", title="Accuracy")
    for plot in axes[1:]:
        plot.axhline(0, color="grey", linewidth=0.7)
        plot.set(ylabel="ERD (%)", title="ERD")
    for plot in axes:
        plot.set(xlabel="Visit", xlim=(min(visits) - 0.5, max(visits) + 0.5))
        plot.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    figure.legend(loc="outside upper center", ncols=4)
    return encoded(figure)


def _plot_chance_limits(plot: Any, visits: _Numbered) -> None:
    limits = {}
    for number, visit in visits.items():
        if visit.tally and visit.tally.chance_limit:
            limits[number] = 100 * visit.tally.chance_limit
    if limits:
        label = "guessing can reach"
        plot.plot(list(limits), list(limits.values()), "_", color="grey", ms=14, label=label)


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
