"""The sections on how well the person was understood."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from hilbci.analysis.evaluate.metrics import confusion
from hilbci.analysis.report.parts import Section, Table, encoded, grid, line, spoken
from hilbci.analysis.report.rates import rates_section
from hilbci.analysis.report.transcript import transcript_section
from hilbci.analysis.report.visit import Visit
from hilbci.core.events import REST
from hilbci.core.signal import Floats
from hilbci.decoding.model.model import Model, Validation
from hilbci.decoding.model.sentences import telling_scores
from hilbci.decoding.scores import kappa
from hilbci.recording import entries, recorder
from hilbci.session.verdict import Tally

_KAPPA_POINTS = 60
_MAX_POINTS = 4000


def decoding_sections(visit: Visit) -> Iterator[Section]:
    """Yield the sections on answers or accuracy, decoding over time, and calibration."""
    if visit.has_rates:
        yield rates_section(visit)
    if visit.stored.entries(entries.Answer):
        yield transcript_section(visit)
    elif not visit.asks and (tally := visit.findings.tally):
        yield _accuracy(visit, tally)
    is_switch = visit.cues and visit.paradigm.control == "switch"
    is_self_paced = visit.cues and visit.paradigm.mode == "self_paced"
    if (is_switch or is_self_paced) and _has_decisions(visit):
        yield _over_time(visit)
    if visit.model and visit.model.validation:
        yield _calibration(visit, visit.model, visit.model.validation)


def _calibration(visit: Visit, model: Model, validation: Validation) -> Section:
    rows = []
    for score in telling_scores(validation):
        classes = spoken(" / ".join(score.classes))
        above_chance = "yes" if score.above_chance else "no"
        rows.append((classes, f"{score.accuracy:.0%}", f"{score.chance_limit:.0%}", above_chance))
    text = f"The {model.decoder} decoder, tested on calibration trials that it had not seen."
    if not visit.findings.calibrated_here:
        text = (
            f"The {model.decoder} decoder's scores when it was made. They are not this session's."
        )
    elif not visit.findings.held_out:
        text = f"The {model.decoder} decoder. Its prior had seen these trials, which flatters it."
    if visit.findings.qualification.by_release_test:
        text += " These scores are for information. What counts is the test under Control."
    elif len(rows) > 1:
        text += " A cue counts as working only if its own row and the first are above chance."
    heads = ("Classes", "Correct", "Guessing can reach", "Above chance")
    return Section("Calibration", text, tables=[Table(heads, rows)])


def _chances(visit: Visit) -> tuple[Floats, dict[str, Floats]]:
    """Each decision's sample, and each class's probabilities."""
    stream = visit.stored.streams.get(recorder.DECISIONS)
    if stream is None or not len(stream.rows):
        return np.empty(0), {}
    # A row holds the sample, the quality, and then the probabilities.
    names = [channel.name for channel in stream.channels[2:]]
    return stream.rows[:, 0], dict(zip(names, stream.rows[:, 2:].T, strict=True))


def _has_decisions(visit: Visit) -> bool:
    """Those of a study are left out. Beside its scores, they would show the arm."""
    samples, _ = _chances(visit)
    return len(samples) > 0 and not visit.stored.start.is_blind


def kappa_over_time(visit: Visit) -> tuple[Floats, list[float]]:
    """Times in seconds after the cue, and the kappa of the newest decisions at each of them."""
    samples, chances = _chances(visit)
    classes = visit.classes
    trials = visit.scored
    lengths = []
    for trial in trials:
        cued = [epoch for epoch in trial.epochs if epoch.task == "cue"]
        lengths += [epoch.stop - trial.cued_at for epoch in cued]
    length = np.median(lengths)
    offsets = np.linspace(0, length, _KAPPA_POINTS)
    table = np.column_stack([chances[label] for label in classes])
    curve = []
    for offset in offsets:
        moments = [trial.cued_at + offset for trial in trials]
        newest = np.searchsorted(samples, moments, "right") - 1
        rows = table[np.maximum(newest, 0)]
        guesses = [None if np.isnan(row).any() else classes[int(row.argmax())] for row in rows]
        truths = [str(trial.cue) for trial in trials]
        curve.append(kappa(confusion(truths, guesses, classes)))
    return offsets / visit.stored.file.sfreq, curve


def _accuracy(visit: Visit, whole: Tally) -> Section:
    runs = {}
    for run, trials in groupby(visit.scored, lambda trial: trial.run):
        tally = visit.tally(list(trials))
        if tally:
            runs[run] = tally
    timed = len({trial.cue for trial in visit.scored}) > 1 and _has_decisions(visit)
    n_plots = 2 if timed else 1
    figure, (axes,) = grid(1, n_plots, 2.8)
    bars = axes[0].bar(
        [f"Run {run}" for run in runs],
        [100 * t.accuracy for t in runs.values()],
        0.6,
        color=line(0)["color"],
    )
    axes[0].bar_label(bars, [f"{t.right}/{t.total}" for t in runs.values()], padding=2)
    places = np.arange(len(runs))
    limits = [100 * tally.chance_limit for tally in runs.values()]
    axes[0].hlines(limits, places - 0.45, places + 0.45, "#d55e00", "--", linewidth=2)
    axes[0].set(
        ylim=(0, 112), yticks=range(0, 101, 25), ylabel="Correct (%)", title="Accuracy by run"
    )
    margin = 1 if len(runs) < 3 else 0  # keeps one or two bars from filling the whole width
    axes[0].set_xlim(-0.6 - margin, len(runs) - 0.4 + margin)
    text = "A dashed line is what guessing can reach in that run."
    if whole.against_rest:
        text += " Each trial counts twice: its cue must be recognised, and so must its rest."
    if not visit.findings.held_out:
        text += " The decoder had already learnt from these trials."
    if timed:
        seconds, curve = kappa_over_time(visit)
        axes[1].plot(seconds, curve, **line(0))
        axes[1].axhline(0, color="grey", linewidth=0.7)
        axes[1].set(
            ylim=(min(-0.2, *curve), 1.05),
            xlabel="Seconds after the cue",
            ylabel="Kappa",
            title="Kappa over time",
        )
        text += f" Kappa is 0 for guessing and 1 for no mistakes; it peaks at {max(curve):.2f}."
    classes = visit.classes
    pairs = [(str(trial.cue), trial.decoded) for trial in visit.scored]
    if whole.against_rest and REST in classes:
        pairs += [(REST, trial.decoded_at_rest) for trial in visit.scored]
    counts = confusion([cue for cue, _ in pairs], [decoded for _, decoded in pairs], classes)
    rows = [(spoken(label), *map(int, row)) for label, row in zip(classes, counts, strict=True)]
    heads = ("Cue", *(f"Decoded as {spoken(label)}" for label in classes), "No clean signal")
    return Section("Feedback trials", text, encoded(figure), [Table(heads, rows)])


def _over_time(visit: Visit) -> Section:
    samples, chances = _chances(visit)
    per_minute = 60 * visit.stored.file.sfreq
    free = [e.sample for e in visit.stored.entries(entries.StateEntered) if e.name == "self_paced"]
    rows = np.flatnonzero(samples >= min(free, default=0))
    rows = rows[:: 1 + len(rows) // _MAX_POINTS]
    labels = [label for label in visit.cues if label in chances and label != "rest"]
    figure, axes = grid(len(labels), 1, 0.6 + 0.95 * len(labels), sharex=True)
    for (plot,), label in zip(axes, labels, strict=True):
        plot.plot(
            samples[rows] / per_minute, chances[label][rows], color=line(0)["color"], linewidth=0.9
        )
        for trial in visit.scored:
            for epoch in trial.epochs:
                if epoch.label == label:
                    start = epoch.start / per_minute
                    stop = epoch.stop / per_minute
                    plot.axvspan(start, stop, color="0.9", zorder=0)
        intent = visit.cues[label].intent or label
        sent = [e.sample / per_minute for e in visit.commands if e.intent in (intent, label)]
        plot.plot(sent, [1.12] * len(sent), "v", color=line(1)["color"], markersize=4)
        plot.set(ylim=(-0.05, 1.25), yticks=(0, 1), ylabel=spoken(label))
    axes[-1, 0].set_xlabel("Minutes")
    text = "The probability of each class. A triangle is a command."
    if visit.scored:
        text += " Grey is where the class was cued."
    return Section("Decoding over time", text, encoded(figure))
