"""A subject's accuracy, ERD and repetitions over visits."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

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
    tally: Tally | None
    calibration: float | None
    control: str
    erd: dict[str, Floats]  # for each side, each trial's over the opposite hand area
    imagined: Counter[str]
    moved: Counter[str]


def figures_of(visit: Visit) -> Figures:
    start, erd = visit.stored.start, {}
    rhythms = measure_rhythms(visit) if visit.is_imagery else None
    keys = [channel_key(name) for name in visit.stored.file.all_names]
    for side, site in _OPPOSITE.items() if rhythms else ():
        labels = [
            n
            for n, cue in visit.cues.items()
            if cue["side"] == side and cue["movement"] in JOINT_SPANS
        ]
        if (
            rhythms
            and site in keys
            and (labels := [label for label in labels if label in rhythms.classes])
        ):
            erd[side] = np.hstack([rhythms.erd(label)[:, keys.index(site)] for label in labels])
    names = {
        name: f"{cue['side']} {cue['movement']}"
        if cue["side"] and cue["movement"] in JOINT_SPANS
        else spoken(name)
        for name, cue in visit.cues.items()
    }
    trials = [trial for trial in visit.trials if trial["cue"] not in (None, "rest")]
    findings = visit.findings
    calibration = findings.calibration if findings.calibrated_here else None
    # A score that muscles or an earlier sight of the trials can explain is no progress.
    counts = findings.control not in (Verdict.NOT_BRAIN, Verdict.NOT_HELD_OUT)
    return Figures(
        start["started"][:16].replace("T", " "),
        start["paradigm"] + (f" ({spoken(', '.join(visit.cues))})" if visit.cues else ""),
        visit.status,
        start["simulated"],
        findings.tally if counts else None,
        calibration.accuracy if calibration and counts else None,
        _CONTROL[findings.control] if visit.cues else "",
        {side: values for side, values in erd.items() if np.isfinite(values).all()},
        Counter(names[trial["cue"]] for trial in trials),
        Counter(
            names[trial["cue"]] for trial in trials if trial["commands"] and not trial["answer"]
        ),
    )


def summarise_progress(visits: Sequence[Figures]) -> dict[str, str]:
    summary = {
        "Visits": (
            f"{len(visits)} session(s), from {visits[0].started[:10]} to {visits[-1].started[:10]}."
        )
    }
    for task, own in _by_task(visits).items():
        if sentences := [
            *_accuracy_change(own),
            *(s for side in _OPPOSITE for s in _erd_change(own, side)),
        ]:
            summary[task] = "\n".join(sentences)
    imagined, moved = (
        sum((getattr(v, key) for v in visits), Counter[str]()) for key in ("imagined", "moved")
    )
    counts = "; ".join(
        f"{name}: {count} trials, {moved[name]} with movement"
        for name, count in sorted(imagined.items())
    )
    return summary | ({"Repetitions": f"{counts[0].upper()}{counts[1:]}."} if counts else {})


def progress_sections(visits: Sequence[Figures]) -> Iterator[Section]:
    for task, own in _by_task(visits).items():
        if any(visit.tally or visit.erd for visit in own):
            text = (
                "Thin lines are trends. A more negative ERD is a stronger response over the "
                "opposite hand area, from 8 to 30 Hz."
            )
            if any(visit.tally and visit.tally.against_rest for visit in own):
                text += " Accuracy weighs the cue and the rest before it equally."
            yield Section(task, text, _plot(own))
    movements = sorted({name for visit in visits for name in visit.imagined})
    rows = [
        (
            v.started,
            *(f"{v.imagined[m]} ({v.moved[m]})" if v.imagined[m] else "" for m in movements),
        )
        for v in visits
    ]
    if movements:
        yield Section(
            "Repetitions",
            "Trials of each movement, and in brackets those in which the robot moved.",
            tables=[Table(("Started", *movements), rows)],
        )
    rows = [
        (
            v.started,
            v.task + (", simulated" if v.simulated else ""),
            v.status,
            "" if v.calibration is None else f"{v.calibration:.0%}",
            f"{v.tally.accuracy:.0%} of {v.tally.total}" if v.tally else "",
            v.control,
            *(f"{v.erd[side].mean():+.0f}%" if side in v.erd else "" for side in _OPPOSITE),
        )
        for v in visits
    ]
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


def _by_task(visits: Sequence[Figures]) -> dict[str, list[Figures]]:
    # A rehearsal with the simulated person is no visit of this one.
    names = [visit.task + (", simulated" if visit.simulated else "") for visit in visits]
    return {
        name: [v for v, own in zip(visits, names, strict=True) if own == name] for name in names
    }


def _chance(p: float) -> str:
    verdict = "more than chance explains" if p < RISK else "which chance can explain"
    return f"{verdict} ({'p < 0.001' if p < 0.001 else f'p = {p:.2g}'})"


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
        first, last = tallies[0], tallies[-1]
        p = float(
            stats.fisher_exact(
                np.array([[t.right, t.total - t.right] for t in (first, last)])
            ).pvalue
        )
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


def _plot(visits: Sequence[Figures]) -> str:
    figure, (axes,) = grid(1, 1 + any(visit.erd for visit in visits), 3.0, sharex=True)
    numbered = list(enumerate(visits, start=1))
    series = [(axes[0], "feedback", {n: 100 * v.tally.accuracy for n, v in numbered if v.tally})]
    series += [
        (
            axes[-1],
            f"{side} arm",
            {n: float(v.erd[side].mean()) for n, v in numbered if side in v.erd},
        )
        for side in _OPPOSITE
    ]
    for index, (plot, label, points) in enumerate(series):
        x, y, colour = list(points), list(points.values()), line(index)["color"]
        if points:
            plot.plot(x, y, "osD"[index], color=colour, label=label)
        if len(points) >= _MIN_FOR_TREND:
            plot.plot(x, np.polyval(np.polyfit(x, y, 1), x), linewidth=0.9, **line(index))
    limits = {n: 100 * limit for n, v in numbered if v.tally and (limit := v.tally.chance_limit)}
    if limits:
        axes[0].plot(
            list(limits),
            list(limits.values()),
            "_",
            color="grey",
            markersize=14,
            label="guessing can reach",
        )
    axes[0].set(ylim=(0, 105), ylabel="Correct (%)", title="Accuracy")
    for plot in axes[1:]:
        plot.axhline(0, color="grey", linewidth=0.7)
        plot.set(ylabel="ERD (%)", title="ERD")
    for plot in axes:
        plot.set(xlabel="Visit", xlim=(0.5, len(visits) + 0.5))
        plot.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    figure.legend(loc="outside upper center", ncols=4)
    return encoded(figure)
