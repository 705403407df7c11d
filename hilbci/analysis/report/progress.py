"""A subject's movement, accuracy, ERD and repetitions over visits."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, median
from typing import Any

import numpy as np

from hilbci.actuators.patient_limits import STIMULATOR
from hilbci.analysis.report.figures import OPPOSITE, Figures, Repetitions
from hilbci.analysis.report.parts import Section, Table, encoded, grid, line
from hilbci.analysis.report.trends import (
    MIN_FOR_TREND,
    active_muscles,
    changes_over,
    protocol_changes,
)
from hilbci.session.counts import in_words

# Visits by their numbers in the subject's whole course.
_Numbered = Mapping[int, Figures]
_HEADS = ("Visit", "Started", "Paradigm", "Ending", "Control", "Calibration", "Feedback")
_MARKERS = "osD^"


def summarise_progress(visits: Sequence[Figures]) -> dict[str, str]:
    """The sentences that open the report, by topic. `visits` must be in order."""
    summary = {"Visits": _visits_in_words(visits)}
    for task, own in _by_task(visits).items():
        if sentences := changes_over(own):
            summary[task] = "\n".join(sentences)
    imagined = Counter[str]()
    moved = Counter[str]()
    for visit in visits:
        for own_limits in visit.repetitions:
            imagined += own_limits.imagined
            moved += own_limits.moved
    counts = "; ".join(
        f"{name}: {count} trials, {moved[name]} with movement"
        for name, count in sorted(imagined.items())
    )
    if counts:
        summary["Repetitions"] = f"{counts[0].upper()}{counts[1:]}."
    return summary | summarise_stimulation(visits)


def summarise_stimulation(visits: Sequence[Figures]) -> dict[str, str]:
    """What a movement means in the visits with a stimulator, if there are any."""
    count = sum(STIMULATOR in visit.protocol.get("robot", "").split() for visit in visits)
    text = (
        f"It was used in {count} of {len(visits)} visit(s). A movement by it means that it was "
        "on. Whether the limb moved was not measured."
    )
    return {"Stimulator": text} if count else {}


def task_sections(visits: Sequence[Figures]) -> Iterator[Section]:
    """For each task, its plots and the figures behind them."""
    for task, own in _by_task(visits).items():
        whole = {number: visit for number, visit in own.items() if not visit.is_fragment}
        if not any(visit.tally or visit.erd for visit in whole.values()):
            yield from _muscle_sections(task, whole)
            continue
        text = (
            "Thin lines are trends. ERD is the weakening of the rhythms from 8 to 30 Hz, so a more "
            "negative one is a stronger response. It is plotted for the hand area opposite the arm."
        )
        if protocol_changes(whole):
            text += " A dotted line stands where the protocol changed."
        yield Section(task, text, _plot(whole), [_figures_table(whole)])
        yield from _muscle_sections(task, whole)


def visit_sections(visits: Sequence[Figures]) -> Iterator[Section]:
    """The tables of repetitions and of visits."""
    numbered = dict(enumerate(visits, start=1))
    every = [each for visit in visits for each in visit.repetitions]
    movements = sorted({name for each in every for name in each.imagined})
    rows = [
        [number, visit.when, *(_repetitions(each, name) for name in movements), each.limits]
        for number, visit in numbered.items()
        for each in visit.repetitions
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


def other_sections(others: Sequence[Figures]) -> Iterator[Section]:
    """The table of the sessions that were no visits."""
    if others:
        text = "These had a recording for their signal, and not this person. They count nowhere."
        rows = [(each.when, each.task_name, each.status) for each in others]
        yield Section("No visits", text, tables=[Table(("Started", "Paradigm", "Ending"), rows)])


def _muscle_sections(task: str, visits: _Numbered) -> Iterator[Section]:
    muscles = active_muscles(visits)
    if not muscles:
        return
    figure, ((plot,),) = grid(1, 1, 2.8)
    rows = []
    for index, (name, counts) in enumerate(muscles.items()):
        shares = [100 * active / total for active, total in counts.values()]
        plot.plot(list(counts), shares, marker="o", label=name, **line(index))
        rows += [
            (number, name, in_words(*own), f"{median(visits[number].muscles[name]):.1f}")
            for number, own in counts.items()
        ]
    plot.set(xlabel="Visit", ylabel="Trials with the muscle active (%)", ylim=(-5, 105))
    plot.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    figure.legend(loc="outside upper center", ncols=4)
    text = "The level depends on where the electrodes sit, so put them in the same place each time."
    heads = ("Visit", "Muscle", "Active", "Times its rest, at the median")
    yield Section(f"Muscles in {task}", text, encoded(figure), [Table(heads, sorted(rows))])


def _visits_in_words(visits: Sequence[Figures]) -> str:
    if not visits:
        return "There has been no visit yet."
    n_sessions = sum(len(visit.sessions) for visit in visits)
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
        groups.setdefault(visit.task_name, {})[number] = visit
    return groups


def _repetitions(counts: Repetitions, movement: str) -> str:
    if not counts.imagined[movement]:
        return ""
    return f"{counts.imagined[movement]} ({counts.moved[movement]})"


def _visit_row(number: int, visit: Figures) -> list[object]:
    ending = visit.status
    if len(visit.sessions) > 1:
        ending += f", in {len(visit.sessions)} sessions"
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
    cells["Changed"] = protocol_changes(visits)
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
        for number in protocol_changes(visits):
            plot.axvline(number - 0.5, color="grey", linewidth=0.9, linestyle=":")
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
