"""The release test: does the signal differ when the person attempts a movement?

It is a permutation test. The labels of the periods are shuffled many times, and the true labels
must fit the signal better than nearly all of the shuffled ones. Every look goes on with the same
shuffles, so all the looks of a visit together keep to one risk.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from hilbci.core.events import REST, WATCH
from hilbci.core.signal import Floats
from hilbci.decoding.model.model import Proof

RISK = 0.01

_SHUFFLES = 20_000
# Half of the risk is spent on the looks up to this many attempts, and the rest on all later ones.
_HALFWAY_ATTEMPTS = 10
_MOST_PERIODS = 320
_LARGEST_GROUP = 60
# Each cue changes the signal partly in its own way, so other cues say less about it. Two cues are
# usually the two hands, which have much in common. More are different parts of the body.
_WEIGHT_OF_THE_OTHER_CUE = 0.8
_WEIGHT_OF_SEVERAL_OTHERS = 0.4
_WEIGHT_OF_THE_KNOWN = 0.3
_PENALTY = 1.0
_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class TestedPeriod:
    """One period's mean features. `label` is rest, a cue, or "just watch"."""

    label: str
    trial: int
    start: int  # its first sample
    features: Floats
    picture: str = ""  # the cue that was shown, where the person only watched
    # For each cue, how much it looks like an attempt at it, by what was known beforehand.
    expected: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Group:
    """Periods that would be interchangeable if the person had no control."""

    features: Floats  # periods x values, less their mean
    labels: NDArray[np.int8]  # shuffles x periods: 1 for an attempt. The first row is the truth.
    cue: str  # that all its attempts have, or nothing
    expected: Floats  # for each period, less their mean


class ReleaseTest:
    """The test of one visit. It keeps state, so only one thread may use it at a time."""

    def __init__(self, only_look: bool = False, spent_before: float = 0.0) -> None:
        """With `only_look`, the first look spends the whole risk.

        `spent_before` is the risk that an earlier session of the same visit has used up.
        """
        self.spent = spent_before  # the risk used up by looks that showed no control
        self._spent_before = spent_before
        self._only_look = only_look
        self._rng = np.random.default_rng(0)
        self._has_passed = np.zeros(_SHUFFLES, bool)  # each shuffle, at any look so far
        self._attempts_ever = 0
        self._seen_until = -math.inf
        self._groups: list[_Group] = []
        self._proof: Proof | None = None

    def begin_again(self) -> None:
        """A new calibration must prove itself. Risk that was spent in vain stays spent."""
        if self._has_passed[0]:
            self._has_passed[:] = False
            self._attempts_ever = 0
            self._spent_before = 0.0
        self._groups.clear()
        self._proof = None

    def forget_periods(self) -> None:
        """Trials have been dropped or restored, so the next look tests anew those that it gets."""
        self.begin_again()
        self._seen_until = -math.inf

    def look(self, periods: Sequence[TestedPeriod]) -> Proof:
        """Add the periods that are new since the last look, and test everything so far.

        Attempts are compared with "just watch" periods if the first look has any, and otherwise
        with rests. Control that has been shown stays shown.
        """
        proof = self._proof or _nothing_shown(periods)
        new = [period for period in periods if period.start > self._seen_until]
        groups = [self._shuffled(group) for group in _comparable(new, proof.against)]
        if groups and not proof.shown:
            self._seen_until = max(period.start for period in new)
            added = sum(int(group.labels[0].sum()) for group in groups)
            self._attempts_ever += added
            self._keep(groups)
            self._spend()
            shown = bool(self._has_passed[0])
            proof = Proof(shown=shown, attempts=proof.attempts + added, against=proof.against)
        self._proof = proof
        return proof

    def _shuffled(self, periods: Sequence[TestedPeriod]) -> _Group:
        features = np.array([period.features for period in periods])
        truth = np.array([_is_attempt(period) for period in periods], np.int8)
        labels = self._rng.permuted(np.tile(truth, (_SHUFFLES, 1)), axis=1)
        labels[0] = truth
        cues = {period.label for period in periods if _is_attempt(period)}
        cue = ""
        if len(cues) == 1:
            (cue,) = cues
        expected = np.array([_expected(period, cue) for period in periods])
        return _Group(features - features.mean(axis=0), labels, cue, expected - expected.mean())

    def _keep(self, groups: Sequence[_Group]) -> None:
        # Features from before an electrode was dropped cannot be compared with these.
        width = groups[0].features.shape[1]
        kept = [group for group in self._groups if group.features.shape[1] == width]
        kept += groups
        while len(kept) > 1 and sum(len(group.features) for group in kept) > _MOST_PERIODS:
            del kept[0]
        self._groups = kept

    def _spend(self) -> None:
        """Let as many more of the best-fitting shuffles pass as the risk now allows."""
        risk = RISK - self._spent_before
        if not self._only_look:
            risk *= self._attempts_ever / (self._attempts_ever + _HALFWAY_ATTEMPTS)
        places = math.floor(risk * _SHUFFLES) - int(self._has_passed.sum())
        fits = _fits(self._groups)
        waiting = np.sort(fits[~self._has_passed])[::-1]
        # Shuffles that tie for the last place all stay out.
        bar = waiting[max(places, 0)] + _ROUNDING * np.abs(fits).max()
        self._has_passed |= fits > bar
        self.spent = self._spent_before + float(self._has_passed.mean())
        if self._has_passed[0]:
            self.spent = 0.0


def _is_attempt(period: TestedPeriod) -> bool:
    return period.label not in (REST, WATCH)


def _expected(period: TestedPeriod, cue: str) -> float:
    """For the group's cue. It must not depend on the period's own label, which is shuffled."""
    if cue or not period.expected:
        return period.expected.get(cue, 0.0)
    return fmean(period.expected.values())


def _nothing_shown(periods: Sequence[TestedPeriod]) -> Proof:
    if any(period.label == WATCH for period in periods):
        return Proof(shown=False, attempts=0, against="watching")
    return Proof(shown=False, attempts=0, against="rest")


def _comparable(periods: Sequence[TestedPeriod], against: str) -> list[list[TestedPeriod]]:
    """Each attempt with its own trial's rest where it has one, or else with its neighbours."""
    unused = REST if against == "watching" else WATCH
    used = [period for period in periods if period.label != unused]
    trials = [list(own) for _, own in groupby(used, lambda period: period.trial)]
    pairs = [trial for trial in trials if _has_both_kinds(trial)]
    if pairs or not used:
        return pairs
    groups = _neighbours(used)
    if against == "watching":
        groups = [alike for group in groups for alike in _by_picture(group)]
    return [group for group in groups if _has_both_kinds(group)]


def _by_picture(periods: Sequence[TestedPeriod]) -> list[list[TestedPeriod]]:
    groups: dict[str, list[TestedPeriod]] = {}
    for period in periods:
        groups.setdefault(period.picture or period.label, []).append(period)
    return list(groups.values())


def _neighbours(periods: Sequence[TestedPeriod]) -> list[list[TestedPeriod]]:
    """Groups of periods from one recording, and near in time, so that a drift proves nothing."""
    recordings = [[periods[0]]]
    for before, period in pairwise(periods):
        if period.start < before.start:
            recordings.append([])
        recordings[-1].append(period)
    groups = []
    for own in recordings:
        size = math.ceil(len(own) / math.ceil(len(own) / _LARGEST_GROUP))
        groups += [own[first : first + size] for first in range(0, len(own), size)]
    return groups


def _has_both_kinds(periods: Sequence[TestedPeriod]) -> bool:
    return len(set(map(_is_attempt, periods))) == 2


def _fits(groups: Sequence[_Group]) -> Floats:
    """For each shuffle, how well a ridge regression tells each label from the other periods."""
    features = np.vstack([group.features for group in groups])
    likeness = features @ features.T
    cues = np.hstack([[group.cue] * len(group.features) for group in groups])
    weight = _WEIGHT_OF_SEVERAL_OTHERS if len(set(cues)) > 2 else _WEIGHT_OF_THE_OTHER_CUE
    likeness[cues[:, None] != cues] *= weight
    likeness /= np.diag(likeness).mean() + np.finfo(float).tiny
    influence = np.linalg.solve(likeness + _PENALTY * np.eye(len(likeness)), likeness)
    np.fill_diagonal(influence, 0)
    centred = [group.labels - group.labels[0].mean(dtype=np.float32) for group in groups]
    labels = np.hstack(centred, dtype=np.float32)
    fits = np.asarray(np.einsum("sp,sp->s", labels @ influence.astype(np.float32), labels), float)
    expected = np.hstack([group.expected for group in groups])
    if not expected.any():
        return fits
    # What is known says where to look, and today's labels alone decide what is found there.
    agreement = np.maximum(_standardised(labels @ expected), 0)
    return np.asarray(_standardised(fits) + _WEIGHT_OF_THE_KNOWN * agreement**2)


def _standardised(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() + np.finfo(np.float32).tiny))
