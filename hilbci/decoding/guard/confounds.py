"""Do the muscles or the eyes follow the cue, and could the decoder be reading them?"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from hilbci.config.settings import Settings
from hilbci.core.channels import channel_key, kind_from_name, twin_of
from hilbci.core.events import REST
from hilbci.core.signal import Floats
from hilbci.decoding.guard.periods import BEFORE_CUE, MeasuredPeriod
from hilbci.decoding.guard.spectra import BANDS, SLOW_ROWS, breadth_of
from hilbci.decoding.stream.filters import Band

_NEAR_EYES = re.compile(r"fp[z12]|af[z3478]|f[78]")
_FRONTAL = re.compile(r"(fp|af|f)\d+")
_ALPHA_ROW = 2
_RHYTHM_ROWS = [2, 3, 4]
_RISK = 0.001  # for each cause, over all its electrodes and contrasts
_MIN_PERIODS = 4
_LEAST_EFFECT = 0.8  # Cohen's d
_SHARE_OF_STRONGEST = 0.5
# Changes in log amplitude. Real rhythms spill less than this into the bands beside them.
_LEAST_MUSCLE = 0.2
_LEAST_SLOW = 0.35
_LEAST_SIDEWAYS = 0.5


class Confound(Settings):
    """Activity from outside the brain that follows the cue, and where it is clearest.

    `decodable` says that it shows in the decoder's own bands and electrodes, at least half as
    clearly as anything else there.
    """

    cause: Literal["muscle", "gaze"]
    channel: str
    decodable: bool

    @property
    def finding(self) -> str:
        if self.cause == "muscle":
            return f"Muscles follow the cue (fast activity at {self.channel})"
        return f"The eyes follow the cue (slow waves at {self.channel})"

    @property
    def remedy(self) -> str:
        if self.cause == "muscle":
            return "Ask the person to relax jaw, neck and arms"
        return "Ask the person to keep looking at one spot"


@dataclass(frozen=True, eq=False)
class _Difference:
    """How one measure differs between two kinds of period. Arrays are bands x electrodes."""

    change: Floats
    effect: Floats  # Cohen's d
    proven: np.typing.NDArray[np.bool_]


def find_confounds(
    periods: Sequence[MeasuredPeriod],
    measured: Sequence[str],
    decoded: Sequence[str],
    bands: Sequence[Band],
    eyes_may_move: bool,
) -> list[Confound]:
    """Return at most one confound for muscle, and one for gaze.

    `measured` names the periods' electrodes. `bands` are those whose power the decoder reads. Set
    `eyes_may_move` where looking or closing the eyes is the task, so that gaze is not tested.
    """
    contrasts = list(_contrasts(periods))
    if not contrasts:
        return []
    study = _Study(contrasts, measured, decoded, bands)
    # A band counts if any class has it, since muscle may be all that a filter lets through.
    loudest = np.quantile([period.levels for period in periods], 0.8, axis=0)
    breadth = breadth_of(loudest)
    found = [study.muscle()] if breadth.fast else []
    if breadth.slow and not eyes_may_move:
        found.append(study.gaze())
    return [confound for confound in found if confound]


def _contrasts(
    periods: Sequence[MeasuredPeriod],
) -> Iterator[tuple[list[MeasuredPeriod], list[MeasuredPeriod]]]:
    """Every two kinds of period that are common enough. The time before the cue comes second."""
    labels = sorted({period.label for period in periods}, key=lambda k: (k == BEFORE_CUE, k))
    groups = []
    for label in labels:
        group = [period for period in periods if period.label == label]
        if len(group) >= _MIN_PERIODS:
            groups.append(group)
    return combinations(groups, 2)


class _Study:
    """Tests every contrast between two kinds of period for signs of muscle and of gaze.

    A candidate is a tuple of whether the decoder could read it, its effect size, and its
    electrode's column, so that the largest tuple is the one to report.
    """

    def __init__(
        self,
        contrasts: Sequence[tuple[list[MeasuredPeriod], list[MeasuredPeriod]]],
        measured: Sequence[str],
        decoded: Sequence[str],
        bands: Sequence[Band],
    ) -> None:
        self._contrasts = contrasts
        self._names = measured
        self._is_decoded = np.isin(measured, decoded)
        self._is_near_eyes = np.array([_near_eyes(name) for name in measured])
        self._pairs = _mirrored_pairs(measured)
        self._read_rows = []  # the guard's bands that overlap one of the decoder's
        for row, (low, high) in enumerate(BANDS):
            if any(min(high, top) > max(low, bottom) for bottom, top in bands):
                self._read_rows.append(row)
        self._levels = [self._differ("mean_levels", *contrast) for contrast in contrasts]
        self._strongest = max(
            np.abs(each.effect[self._read_rows][:, self._is_decoded]).max(initial=0)
            for each in self._levels
        )

    def muscle(self) -> Confound | None:
        """Muscle grows with frequency, so it changes the top bands about as much as any rhythm."""
        candidates = []
        for contrast, levels in zip(self._contrasts, self._levels, strict=True):
            fast = self._differ("muscle", *contrast)
            size = np.abs(fast.change)
            suspect = fast.proven & (size > _LEAST_MUSCLE)
            rhythms = levels.change[_RHYTHM_ROWS]
            alike = np.where(fast.change > 0, rhythms.max(axis=0), -rhythms.min(axis=0))
            suspect &= size > 0.7 * alike
            rows = [row for row in self._read_rows if row > _ALPHA_ROW]
            candidates += self._weigh(suspect, fast, levels, rows)
        return self._clearest("muscle", candidates)

    def gaze(self) -> Confound | None:
        """Blinks and glances change the slow bands at least as much as alpha, near the eyes too."""
        candidates = []
        for contrast, levels in zip(self._contrasts, self._levels, strict=True):
            slow = _Difference(
                levels.change[SLOW_ROWS], levels.effect[SLOW_ROWS], levels.proven[SLOW_ROWS]
            )
            size = np.abs(slow.change)
            suspect = slow.proven & (size > _LEAST_SLOW)
            suspect &= size > 0.9 * np.abs(levels.change[_ALPHA_ROW])
            # Blinks scatter the electrodes near the eyes too much to ask for proof there.
            near_eyes = size[:, self._is_near_eyes]
            if not near_eyes.size or near_eyes.max() > _LEAST_SLOW:
                rows = [row for row in self._read_rows if row <= _ALPHA_ROW]
                candidates += self._weigh(suspect, slow, levels, rows)
            candidates += self._sideways_glances(*contrast)
            candidates += self._steady_gaze(*contrast)
        return self._clearest("gaze", candidates)

    def _sideways_glances(
        self, first: list[MeasuredPeriod], second: list[MeasuredPeriod]
    ) -> list[tuple[bool, float, int]]:
        """Left minus right cancels blinks and most of the brain, so small glances show there."""
        if first[0].label == REST and second[0].label != BEFORE_CUE:
            return self._sideways_glances(second, first)
        slow = self._differ("slow_distances", first, second)
        growth = np.abs(slow.change)
        if second[0].label in (REST, BEFORE_CUE):
            growth = slow.change  # most people's eyes wander a little more at rest
        grown = [pair for pair in self._pairs if slow.proven[pair] and growth[pair] > _LEAST_SLOW]
        decodable = any(self._reads(pair, slow) for pair in grown)
        candidates = []
        for left, right in grown:
            is_frontal = _FRONTAL.fullmatch(channel_key(self._names[left]))
            if is_frontal and growth[left, right] > _LEAST_SIDEWAYS:
                candidates.append((decodable, abs(slow.effect[left, right]), left))
        return candidates

    def _reads(self, pair: tuple[int, int], slow: _Difference) -> bool:
        """Whether the decoder could use this difference between two electrodes."""
        has_both = self._is_decoded[list(pair)].all()
        reaches_slow_waves = any(row <= _ALPHA_ROW for row in self._read_rows)
        clear_enough = abs(slow.effect[pair]) > _SHARE_OF_STRONGEST * self._strongest
        return bool(has_both and reaches_slow_waves and clear_enough)

    def _steady_gaze(
        self, first: list[MeasuredPeriod], second: list[MeasuredPeriod]
    ) -> list[tuple[bool, float, int]]:
        """Looking to one side shifts the level near the eyes. No filter lets that through."""
        first = [period for period in first if period.shift is not None]
        second = [period for period in second if period.shift is not None]
        if min(len(first), len(second)) < _MIN_PERIODS:
            return []
        shift = self._differ("shift", first, second)
        columns = np.flatnonzero(shift.proven[0] & self._is_near_eyes).tolist()
        return [(False, abs(shift.effect[0, column]), column) for column in columns]

    def _weigh(
        self,
        suspect: np.typing.NDArray[np.bool_],
        outside: _Difference,
        levels: _Difference,
        rows: list[int],
    ) -> list[tuple[bool, float, int]]:
        """For each suspect electrode: whether the decoder's `rows` show it, and how clear it is."""
        candidates = []
        for row, column in np.argwhere(suspect).tolist():
            effect = outside.effect[row, column]
            inside = (np.sign(effect) * levels.effect[rows, column]).max(initial=0)
            clear_enough = inside > _SHARE_OF_STRONGEST * self._strongest
            decodable = bool(self._is_decoded[column] and clear_enough)
            candidates.append((decodable, abs(effect), column))
        return candidates

    def _clearest(
        self, cause: Literal["muscle", "gaze"], candidates: list[tuple[bool, float, int]]
    ) -> Confound | None:
        if not candidates:
            return None
        decodable, effect, column = max(candidates)
        if not decodable and effect < _SHARE_OF_STRONGEST * self._strongest:
            return None
        return Confound(cause=cause, channel=self._names[column], decodable=decodable)

    def _differ(
        self, measure: str, first: list[MeasuredPeriod], second: list[MeasuredPeriod]
    ) -> _Difference:
        one, other = (
            np.array([getattr(period, measure) for period in group]).reshape(
                len(group), -1, len(self._names)
            )
            for group in (first, second)
        )
        change = one.mean(axis=0) - other.mean(axis=0)
        spread = np.sqrt((one.var(axis=0, ddof=1) + other.var(axis=0, ddof=1)) / 2)
        effect = change / np.where(spread > 1e-9, spread, np.inf)
        if second[0].label == BEFORE_CUE:
            # The decoder never learns that time, so growing still for the cue misleads nobody.
            effect = effect.clip(min=0)
        n_tests = 2 * len(self._contrasts) * self._is_decoded.sum()
        least_t = -stdtrit(len(one) + len(other) - 2, _RISK / n_tests / 2)
        least = max(_LEAST_EFFECT, least_t * np.sqrt(1 / len(one) + 1 / len(other)))
        return _Difference(change, effect, np.abs(effect) > least)


def _mirrored_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The columns of each electrode on the left and its twin on the right, such as F3 and F4."""
    columns = {channel_key(name): column for column, name in enumerate(names)}
    pairs = []
    for key, column in columns.items():
        twin = twin_of(key)
        is_on_the_left = key.endswith(tuple("13579"))
        if is_on_the_left and twin in columns:
            pairs.append((column, columns[twin]))
    return pairs


def _near_eyes(name: str) -> bool:
    return bool(_NEAR_EYES.fullmatch(channel_key(name))) or kind_from_name(name) == "EOG"
