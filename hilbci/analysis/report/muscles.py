"""Whether a muscle was active in each trial, so that imagining can be told from moving."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hilbci.analysis.report.parts import Section, Table, encoded, grid, line, spoken
from hilbci.analysis.report.visit import Visit
from hilbci.recording import recorder
from hilbci.recording.entries import ScoredTrial
from hilbci.session.quality.muscles import (
    ACTIVE_FROM,
    LASTING_STEPS,
    Envelope,
    muscle_columns,
)

_REST_STEPS = 20
_SETTLING_STEPS = 5
_MARKERS = "osD^v<"


@dataclass(frozen=True)
class Effort:
    """One muscle in one trial. `times` is its level over that of the rest before the cue."""

    muscle: str
    stage: str
    trial: int
    cue: str
    microvolts: float
    times: float

    @property
    def is_active(self) -> bool:
        return self.times >= ACTIVE_FROM


def muscles_of(visit: Visit) -> dict[str, int]:
    """Each EMG channel's column among all the session's channels."""
    extras = visit.stored.streams.get(recorder.EXTRAS)
    columns = muscle_columns(extras.channels if extras else ())
    return {name: len(visit.stored.file.ch_names) + column for name, column in columns.items()}


def efforts_in(visit: Visit) -> list[Effort]:
    """Of the cued trials in which the EMG was whole, and not flat."""
    muscles = muscles_of(visit)
    if not (muscles and visit.is_imagery):
        return []
    cued = [trial for trial in visit.trials if trial.cue in visit.cues and not trial.offers]
    return [effort for trial in cued for effort in _measure(visit, trial, muscles)]


def _measure(visit: Visit, trial: ScoredTrial, muscles: Mapping[str, int]) -> Iterator[Effort]:
    file = visit.stored.file
    envelope = Envelope(file.sfreq, len(muscles))
    ends = [epoch.stop for epoch in trial.epochs if epoch.task == "cue"][:1]
    # A robot shakes the leads and stretches the muscle, and a stimulator drowns it.
    stop = min(ends or [0]) if trial.moved_sample is None else trial.moved_sample
    stop = min(stop, file.n_samples)
    cue_step = _SETTLING_STEPS + _REST_STEPS
    start = trial.cued_at - cue_step * envelope.step
    is_too_short = stop - trial.cued_at < LASTING_STEPS * envelope.step
    if start < 0 or is_too_short or any(start < at < stop for at in file.breaks()):
        return
    levels = envelope.add(file.read(start, stop)[:, list(muscles.values())])
    resting = np.median(levels[_SETTLING_STEPS:cue_step], axis=0)
    lasting = sliding_window_view(levels[cue_step:], LASTING_STEPS, axis=0).min(axis=-1).max(axis=0)
    for name, level, rest in zip(muscles, lasting, resting, strict=True):
        if np.isfinite(level) and rest > 0:
            times = float(level / rest)
            yield Effort(name, trial.stage, trial.trial, str(trial.cue), float(level), times)


def by_muscle_and_cue(efforts: Sequence[Effort]) -> dict[str, list[Effort]]:
    """The keys are as in "EMG left, cue left"."""
    groups: dict[str, list[Effort]] = {}
    for effort in sorted(efforts, key=lambda effort: (effort.muscle, effort.cue)):
        groups.setdefault(f"{effort.muscle}, cue {spoken(effort.cue)}", []).append(effort)
    return groups


def count_active(efforts: Sequence[Effort]) -> tuple[int, int]:
    """The trials in which any muscle was active, and all that were measured."""
    active = {(each.stage, each.trial) for each in efforts if each.is_active}
    return len(active), len({(each.stage, each.trial) for each in efforts})


def muscles_in_words(visit: Visit, efforts: Sequence[Effort]) -> str:
    """Nothing, where the session has no EMG or asked for no movement."""
    if not (muscles_of(visit) and visit.is_imagery):
        return ""
    sentences = []
    for muscle in muscles_of(visit):
        own = [effort for effort in efforts if effort.muscle == muscle]
        active = [effort.times for effort in own if effort.is_active]
        if not own:
            sentences.append(f"{muscle} could be measured in no trial. Check its electrodes.")
        elif not active:
            sentences.append(f"{muscle} was quiet in all {len(own)} trials.")
        else:
            shares = ", ".join(
                "{} in {} of {}".format(spoken(group[0].cue), *count_active(group))
                for group in by_muscle_and_cue(own).values()
            )
            sentences.append(
                f"{muscle} was active in {len(active)} of {len(own)} trials ({shares}), at about "
                f"{median(active):.0f} times its rest."
            )
    if any(effort.is_active for effort in efforts):
        sentences.append("Where a muscle was active, the person did more than imagine.")
    return " ".join(sentences)


def muscle_sections(efforts: Sequence[Effort]) -> Iterator[Section]:
    if not efforts:
        return
    trials = list(dict.fromkeys((each.stage, each.trial) for each in efforts))
    muscles = list(dict.fromkeys(each.muscle for each in efforts))
    cues = sorted({each.cue for each in efforts})
    figure, axes = grid(len(muscles), 1, 0.7 + 1.7 * len(muscles), sharex=True, sharey=True)
    for (plot,), muscle in zip(axes, muscles, strict=True):
        for index, cue in enumerate(cues):
            own = [each for each in efforts if (each.muscle, each.cue) == (muscle, cue)]
            places = [trials.index((each.stage, each.trial)) + 1 for each in own]
            marker = _MARKERS[index % len(_MARKERS)]
            style = {"color": line(index)["color"], "label": f"cue {spoken(cue)}", "ms": 5}
            plot.plot(places, [each.times for each in own], marker, **style)
        plot.axhline(ACTIVE_FROM, color="grey", linewidth=0.9, linestyle="--", label="active above")
        plot.set(title=muscle, ylabel="Times its rest", yscale="log")
        plot.yaxis.set_major_formatter("{x:g}")
        plot.tick_params(axis="y", which="minor", labelleft=False)
        plot.set_yticks([1, ACTIVE_FROM, 10, 30])
    axes[-1, 0].set_xlabel("Trials in order, calibration first")
    axes[-1, 0].xaxis.get_major_locator().set_params(integer=True)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    heads = ("Trial", "Cue", "Muscle", "µV", "Times its rest", "Active")
    rows = [
        (
            f"{each.stage} {each.trial}",
            spoken(each.cue),
            each.muscle,
            f"{each.microvolts:.1f}",
            f"{each.times:.1f}",
            "yes" if each.is_active else "no",
        )
        for each in efforts
    ]
    text = (
        "Each dot is one trial, from its cue until the robot first moved. It shows the muscle's "
        "highest lasting level, against the rest before that cue."
    )
    yield Section("Muscles", text, encoded(figure), [Table(heads, rows, "Every trial")])
