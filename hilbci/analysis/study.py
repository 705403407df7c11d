"""Every combination of decoder, electrodes and band, on the same folds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from hilbci.analysis.dataset import Dataset
from hilbci.analysis.evaluation import FoldResult, Job, Prediction
from hilbci.analysis.metrics import Metrics, accuracy, measure
from hilbci.analysis.splits import Fold
from hilbci.analysis.statistics import (
    MIN_PEOPLE,
    Anova,
    Comparison,
    by_person,
    compare,
    repeated_measures,
)
from hilbci.core.errors import HilbciError
from hilbci.decoding.filters import Band
from hilbci.decoding.method import Method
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
    decoder: str
    electrodes: str | None = None
    band: Band | None = None

    @property
    def name(self) -> str:
        electrodes = f", group {self.electrodes}" if self.electrodes else ""
        band = f", {self.band[0]:g}-{self.band[1]:g} Hz" if self.band else ""
        return f"{self.decoder}{electrodes}{band}"


@dataclass(frozen=True)
class Study:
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
    """`levels` are the decoders, the electrode groups and the bands; the last two may be empty."""
    if not (folds := [fold for fold in folds if any(part.trials for part in fold.test)]):
        raise HilbciError("There is no whole trial to test on. Check --events and --window.")
    decoders, groups, bands = levels
    unswept = [None]
    conditions = [
        Condition(*each) for each in product(decoders, groups or unswept, bands or unswept)
    ]
    sfreq = data.parts[0].recording.sfreq
    begin, end = (round(seconds * sfreq) for seconds in window)
    after_cue = range(0, end + 1, Grid.of(sfreq, 1).hop)
    offsets = [sample - begin for sample in after_cue]
    jobs = [
        Job(
            fold,
            replace(method, decoder=condition.decoder, band=condition.band),
            data.classes,
            ELECTRODE_GROUPS.get(condition.electrodes or "", ()),
            offsets,
        )
        for condition, fold in product(conditions, folds)
    ]
    findings = run(jobs)
    by_fold = {
        condition: [finding.answers for finding in findings[i * len(folds) : (i + 1) * len(folds)]]
        for i, condition in enumerate(conditions)
    }
    answers = {condition: [a for fold in own for a in fold] for condition, own in by_fold.items()}
    times, pace = [sample / sfreq for sample in after_cue], _trial_seconds(data)
    return Study(
        {condition: measure(own, data.classes, times, pace) for condition, own in answers.items()},
        compare({condition.name: own for condition, own in answers.items()}),
        _anova(by_fold, [len(own) or 1 for own in levels]),
        list(dict.fromkeys(text for finding in findings for text in finding.warnings)),
    )


def _trial_seconds(data: Dataset) -> float | None:
    """The usual time from one cue to the next, pauses included."""
    gaps = [
        (later[-1].start - earlier[-1].start) / part.recording.sfreq
        for part in data.parts
        for earlier, later in pairwise(part.trials)
    ]
    return float(np.median(gaps)) if gaps else None


def _anova(
    by_fold: Mapping[Condition, Sequence[Sequence[Prediction]]], sizes: Sequence[int]
) -> list[Anova]:
    """Each swept factor, averaged over the others."""
    unit = "subjects"
    rows = [by_person([a for fold in own for a in fold]) for own in by_fold.values()]
    if len(rows[0]) < MIN_PEOPLE:
        unit, rows = "folds", [[accuracy(fold) for fold in own] for own in by_fold.values()]
    table = np.array(rows).reshape(*sizes, -1)
    result = []
    for axis, factor in enumerate(_FACTORS):
        if sizes[axis] > 1 and table.shape[-1] > 1:
            others = tuple(other for other in range(len(sizes)) if other != axis)
            result.append(Anova(factor, unit, *repeated_measures(table.mean(axis=others))))
    return result
