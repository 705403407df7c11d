"""A subject's accuracy, ERD and repetitions over visits."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from hilbci.analysis.report.erd import measure_rhythms
from hilbci.analysis.report.parts import Section, Table, encoded, grid, line, spoken
from hilbci.analysis.report.visit import Visit
from hilbci.core.channels import channel_key
from hilbci.core.scene import JOINT_SPANS
from hilbci.core.signal import Floats
from hilbci.session.verdict import RISK, Tally, Verdict

_OPPOSITE = {"left": "c4", "right": "c3"}
_MIN_FOR_TREND = 3
_CONTROL = {
    Verdict.SHOWN: "shown",
    Verdict.PARTLY_SHOWN: "in part",
    Verdict.CALIBRATION_ONLY: "in calibration",
    Verdict.UNCERTAIN: "uncertain",
    Verdict.NOT_SHOWN: "not shown",
    Verdict.NOT_BRAIN: "muscles or eyes",
    Verdict.NOT_HELD_OUT: "not tested",
    Verdict.UNTESTED: "not tested",
}


@dataclass(frozen=True, eq=False)
class Figures:
    """What is kept of one visit, so that many need little memory."""

    started: str
    task: str  # only visits with the same paradigm and cues are compared
    status: str
    simulated: bool
    assembled: bool
    tally: Tally | None
    calibration: float | None
    control: str
    erd: dict[str, Floats]  # for each side, each trial's over the opposite hand area
    imagined: Counter[str]
    moved: Counter[str]


def figures_of(visit: Visit) -> Figures:
    """Measure one session for the report on a subject's progress."""
    start = visit.stored.start
    erd = _erd_by_side(visit)
    names = {}
    for name, cue in visit.cues.items():
        if cue["side"] and cue["movement"] in JOINT_SPANS:
            names[name] = f"{cue['side']} {cue['movement']}"
        else:
            names[name] = spoken(name)
    cued = [trial for trial in visit.trials if trial["cue"] not in (None, "rest")]
    trials = [trial for trial in cued if not trial.get("offers")]
    findings = visit.findings
    tally = None
    calibration = None
    # A score that muscles or an earlier sight of the trials can explain is no progress.
    if findings.control not in (Verdict.NOT_BRAIN, Verdict.NOT_HELD_OUT):
        tally = findings.tally
        if findings.calibrated_here and findings.calibration:
            calibration = findings.calibration.accuracy
    task = start["paradigm"]
    control = ""
    if visit.cues:
        task += f" ({spoken(', '.join(visit.cues))})"
        control = _CONTROL[findings.control]
    with_movement = [trial for trial in trials if trial["commands"] and not trial["answer"]]
    return Figures(
        started=start["started"][:16].replace("T", " "),
        task=task,
        status=visit.status,
        simulated=start["simulated"],
        assembled=visit.assembled,
        tally=tally,
        calibration=calibration,
        control=control,
        erd={side: values for side, values in erd.items() if np.isfinite(values).all()},
        imagined=Counter(names[trial["cue"]] for trial in trials),
        moved=Counter(names[trial["cue"]] for trial in with_movement),
    )


def _erd_by_side(visit: Visit) -> dict[str, Floats]:
    """For each arm that was imagined, each trial's ERD over the opposite hand area."""
    if not visit.is_imagery:
        return {}
    rhythms = measure_rhythms(visit)
    if not rhythms:
        return {}
    keys = [channel_key(name) for name in visit.stored.file.all_names]
    erd = {}
    for side, site in _OPPOSITE.items():
        labels = []
        for label, cue in visit.cues.items():
            if cue["side"] == side and cue["movement"] in JOINT_SPANS and label in rhythms.classes:
                labels.append(label)
        if labels and site in keys:
            erd[side] = np.hstack([rhythms.erd(label)[:, keys.index(site)] for label in labels])
    return erd


def summarise_progress(visits: Sequence[Figures]) -> dict[str, str]:
    """The sentences that open the report, by topic. `visits` must be in order, and not empty."""
    summary = {
        "Visits": (
            f"{len(visits)} session(s), from {visits[0].started[:10]} to {visits[-1].started[:10]}."
        )
    }
    for task, own in _by_task(visits).items():
        sentences = list(_accuracy_change(own))
        for side in _OPPOSITE:
            sentences += _erd_change(own, side)
        if sentences:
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


def progress_sections(visits: Sequence[Figures]) -> Iterator[Section]:
    """Yield a plot for each task, and the tables of repetitions and of sessions."""
    for task, own in _by_task(visits).items():
        if any(visit.tally or visit.erd for visit in own):
            text = (
                "Thin lines are trends. A more negative ERD is a stronger response over the "
                "opposite hand area, from 8 to 30 Hz."
            )
            if any(visit.tally and visit.tally.against_rest for visit in own):
                text += " Accuracy weighs the cue and the rest before it equally."
            yield Section(task, text, _plot(own))
    imagined: set[str] = set()
    for visit in visits:
        imagined.update(visit.imagined)
    movements = sorted(imagined)
    rows = [_repetitions_row(visit, movements) for visit in visits if not visit.assembled]
    if movements and rows:
        yield Section(
            "Repetitions",
            "Trials of each movement, and in brackets those in which the robot moved.",
            tables=[Table(("Started", *movements), rows)],
        )
    rows = [_session_row(visit) for visit in visits]
    heads = (
        "Started",
        "Paradigm",
        "Ending",
        "Calibration",
        "Feedback",
        "Control",
        "ERD, left arm",
        "ERD, right arm",
    )
    yield Section("Sessions", tables=[Table(heads, rows)])


def _repetitions_row(visit: Figures, movements: Sequence[str]) -> list[str]:
    row = [visit.started]
    for movement in movements:
        if visit.imagined[movement]:
            row.append(f"{visit.imagined[movement]} ({visit.moved[movement]})")
        else:
            row.append("")
    return row


def _session_row(visit: Figures) -> list[str]:
    calibration = ""
    if visit.calibration is not None:
        calibration = f"{visit.calibration:.0%}"
    feedback = ""
    if visit.tally:
        feedback = f"{visit.tally.accuracy:.0%} of {visit.tally.total}"
    row = [visit.started, _task_name(visit), visit.status, calibration, feedback, visit.control]
    for side in _OPPOSITE:
        if side in visit.erd:
            row.append(f"{visit.erd[side].mean():+.0f}%")
        else:
            row.append("")
    return row


def _task_name(visit: Figures) -> str:
    """A simulated session gets another name, so that it is not compared with the real ones."""
    if visit.assembled:
        return f"{visit.task}, assembled"
    if visit.simulated:
        return f"{visit.task}, simulated"
    return visit.task


def _by_task(visits: Sequence[Figures]) -> dict[str, list[Figures]]:
    groups: dict[str, list[Figures]] = {}
    for visit in visits:
        if not visit.assembled:
            groups.setdefault(_task_name(visit), []).append(visit)
    return groups


def _chance(p: float) -> str:
    size = f"p = {p:.2g}"
    if p < 0.001:
        size = "p < 0.001"
    if p < RISK:
        return f"more than chance explains ({size})"
    return f"which chance can explain ({size})"


def _trend(values: Sequence[float]) -> str:
    if len(values) < _MIN_FOR_TREND or len(set(values)) == 1:
        return ""
    fit = stats.linregress(np.arange(len(values)), values)
    return f" The trend is {fit.slope:+.1f} points a visit, {_chance(fit.pvalue)}."


def _accuracy_change(visits: Sequence[Figures]) -> Iterator[str]:
    tallies = [visit.tally for visit in visits if visit.tally]
    if len(tallies) == 1:
        yield f"Accuracy was {tallies[0].accuracy:.0%}; one visit shows no trend."
    elif tallies:
        first = tallies[0]
        last = tallies[-1]
        table = np.array([[tally.right, tally.total - tally.right] for tally in (first, last)])
        p = float(stats.fisher_exact(table).pvalue)
        change = (
            f"Accuracy went from {first.accuracy:.0%} at the first visit to "
            f"{last.accuracy:.0%} at the last"
        )
        yield f"{change}, {_chance(p)}." + _trend([100 * t.accuracy for t in tallies])


def _erd_change(visits: Sequence[Figures], side: str) -> Iterator[str]:
    values = [visit.erd[side] for visit in visits if len(visit.erd.get(side, ())) > 1]
    if len(values) > 1:
        p = float(stats.ttest_ind(values[0], values[-1], equal_var=False).pvalue)
        change = (
            f"ERD for the {side} arm went from {values[0].mean():+.0f}% to "
            f"{values[-1].mean():+.0f}%"
        )
        yield f"{change}, {_chance(p)}." + _trend([float(v.mean()) for v in values])


def _plot_chance_limits(plot: Any, visits: Sequence[Figures]) -> None:
    numbers = []
    limits = []
    for number, visit in enumerate(visits, start=1):
        if visit.tally and visit.tally.chance_limit:
            numbers.append(number)
            limits.append(100 * visit.tally.chance_limit)
    if limits:
        plot.plot(numbers, limits, "_", color="grey", markersize=14, label="guessing can reach")


def _plot(visits: Sequence[Figures]) -> str:
    n_plots = 1
    if any(visit.erd for visit in visits):
        n_plots = 2
    figure, (axes,) = grid(1, n_plots, 3.0, sharex=True)
    numbered = list(enumerate(visits, start=1))
    series = [(axes[0], "feedback", {n: 100 * v.tally.accuracy for n, v in numbered if v.tally})]
    for side in _OPPOSITE:
        means = {number: float(v.erd[side].mean()) for number, v in numbered if side in v.erd}
        series.append((axes[-1], f"{side} arm", means))
    for index, (plot, label, points) in enumerate(series):
        x = list(points)
        y = list(points.values())
        colour = line(index)["color"]
        if points:
            plot.plot(x, y, "osD"[index], color=colour, label=label)
        if len(points) >= _MIN_FOR_TREND:
            plot.plot(x, np.polyval(np.polyfit(x, y, 1), x), linewidth=0.9, **line(index))
    _plot_chance_limits(axes[0], visits)
    axes[0].set(ylim=(0, 105), ylabel="Correct (%)", title="Accuracy")
    for plot in axes[1:]:
        plot.axhline(0, color="grey", linewidth=0.7)
        plot.set(ylabel="ERD (%)", title="ERD")
    for plot in axes:
        plot.set(xlabel="Visit", xlim=(0.5, len(visits) + 0.5))
        plot.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    figure.legend(loc="outside upper center", ncols=4)
    return encoded(figure)
