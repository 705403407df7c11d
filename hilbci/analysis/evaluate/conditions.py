"""Every combination of decoder, electrodes and band, on the same folds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise, product

import numpy as np

from hilbci.analysis.evaluate.dataset import Dataset
from hilbci.analysis.evaluate.folds import FoldResult, Job, Prediction
from hilbci.analysis.evaluate.metrics import Metrics, accuracy, measure
from hilbci.analysis.evaluate.splits import Fold
from hilbci.analysis.evaluate.statistics import (
    MIN_PEOPLE,
    Anova,
    Comparison,
    by_person,
    compare,
    repeated_measures,
)
from hilbci.core.errors import HilbciError
from hilbci.core.events import STIMULUS
from hilbci.decoding.method import Method
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Grid

_MOTOR = ("C3", "Cz", "C4")
_PARIETAL = ("P3", "Pz", "P4")
_NINE = ("F3", "Fz", "F4", *_MOTOR, *_PARIETAL)
ELECTRODE_GROUPS: Mapping[str, tuple[str, ...]] = {
    "2": ("C3", "C4"),
    "3": _MOTOR,
    "5A": (*_MOTOR, "T7", "T8"),
    "5B": (*_MOTOR, "Fz", "Pz"),
    "6": (*_MOTOR, *_PARIETAL),
    "8": (*_MOTOR, *_PARIETAL, "T7", "T8"),
    "9": _NINE,
    "11": (*_NINE, "T7", "T8"),
}
_FACTORS = ("decoder", "electrodes", "band")


@dataclass(frozen=True)
class Condition:
    """One combination to evaluate.

    `electrodes` is a key of ELECTRODE_GROUPS, and `band` is in Hz.
    """

    decoder: str
    electrodes: str | None = None
    band: Band | None = None

    @property
    def name(self) -> str:
        name = self.decoder
        if self.electrodes:
            name += f", group {self.electrodes}"
        if self.band:
            name += f", {self.band[0]:g}-{self.band[1]:g} Hz"
        return name


@dataclass(frozen=True)
class Study:
    """The figures of each condition, and the tests of whether the conditions differ."""

    results: Mapping[Condition, Metrics]
    comparisons: Sequence[Comparison]
    anova: Sequence[Anova]
    warnings: Sequence[str]


def run_study(
    data: Dataset,
    folds: Sequence[Fold],
    method: Method,
    levels: tuple[Sequence[str], Sequence[str], Sequence[Band]],
    window: tuple[float, float],
    run: Callable[[Sequence[Job]], Sequence[FoldResult]],
) -> Study:
    """Evaluate every condition on every fold, and compare the conditions.

    `levels` are the decoders, the electrode groups and the bands; the last two may be empty.
    `window` is a trial's start and end in seconds after its cue. `run` carries out the jobs, as
    `run_jobs` does. Raises HilbciError if there is no trial to test on.
    """
    folds = [fold for fold in folds if any(part.trials for part in fold.test)]
    if not folds:
        raise HilbciError("There is no whole trial to test on. Check --events and --window.")
    decoders, groups, bands = levels
    unswept = [None]
    conditions = [
        Condition(*each) for each in product(decoders, groups or unswept, bands or unswept)
    ]
    sfreq = data.parts[0].recording.sfreq
    begin, end = (round(seconds * sfreq) for seconds in window)
    # A stimulus gets one decision, so there is no course over time.
    after_cue = range(0, 0 if data.has_stimuli else end + 1, Grid.of(sfreq, 1).hop)
    offsets = [sample - begin for sample in after_cue]
    jobs = []
    for condition, fold in product(conditions, folds):
        own_method = replace(method, decoder=condition.decoder, band=condition.band)
        channels = ELECTRODE_GROUPS.get(condition.electrodes or "", ())
        jobs.append(Job(fold, own_method, data.classes, channels, offsets))
    findings = run(jobs)
    by_fold = {}
    for index, condition in enumerate(conditions):
        own_findings = findings[index * len(folds) : (index + 1) * len(folds)]
        by_fold[condition] = [finding.answers for finding in own_findings]
    answers = {condition: _pooled(own) for condition, own in by_fold.items()}
    warnings: list[str] = []
    for finding in findings:
        warnings += finding.warnings
    times = [sample / sfreq for sample in after_cue]
    pace = _trial_seconds(data)
    return Study(
        {condition: measure(own, data.classes, times, pace) for condition, own in answers.items()},
        compare({condition.name: own for condition, own in answers.items()}),
        _anova(by_fold, [len(own) or 1 for own in levels]),
        list(dict.fromkeys(warnings)),
    )


def _pooled(folds: Sequence[Sequence[Prediction]]) -> list[Prediction]:
    return list(chain.from_iterable(folds))


def _trial_seconds(data: Dataset) -> float | None:
    """The usual time from one cue to the next, pauses included."""
    gaps = []
    for part in data.parts:
        cued = [trial[-1] for trial in part.trials]
        if data.has_stimuli:
            cued = [epoch for epoch in part.epochs if epoch.task == STIMULUS]
        for earlier, later in pairwise(cued):
            gaps.append((later.start - earlier.start) / part.recording.sfreq)
    return float(np.median(gaps)) if gaps else None


def _anova(
    by_fold: Mapping[Condition, Sequence[Sequence[Prediction]]], sizes: Sequence[int]
) -> list[Anova]:
    """Each swept factor, averaged over the others."""
    unit = "subjects"
    rows = [by_person(_pooled(own)) for own in by_fold.values()]
    if len(rows[0]) < MIN_PEOPLE:
        unit = "folds"
        rows = [list(map(accuracy, own)) for own in by_fold.values()]
    table = np.array(rows).reshape(*sizes, -1)
    result = []
    for axis, factor in enumerate(_FACTORS):
        if sizes[axis] > 1 and table.shape[-1] > 1:
            others = tuple(other for other in range(len(sizes)) if other != axis)
            result.append(Anova(factor, unit, *repeated_measures(table.mean(axis=others))))
    return result
