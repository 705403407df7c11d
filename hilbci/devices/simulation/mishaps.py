"""What can fool a decoder: electrodes that change, and muscles or eyes that follow the cue."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import model_validator
from scipy import signal

from hilbci.config.settings import Names, Settings, setting
from hilbci.core.channels import require_channels
from hilbci.core.signal import Floats
from hilbci.devices.simulation.scalp import spread

_EVERY_ELECTRODE = ("all",)
_MUSCLE_HZ = (20.0, 120.0)
_GLANCES_PER_SECOND = 1.3
_SACCADE_SECONDS = 0.015


class MishapSettings(Settings):
    """Faults of the electrodes and habits of the body, which the simulated person can have."""

    muscle: float = setting(
        0.0,
        "The size at C3 or C4 of muscle noise from a jaw that tenses on the cued side.",
        unit="µV",
        ge=0,
        le=1000,
    )
    gaze: float = setting(
        0.0,
        "The size at F7 or F8 of the signal from eyes that keep glancing at the cued side.",
        unit="µV",
        ge=0,
        le=1000,
    )
    weakened: Names = setting((), "The electrodes whose signal changes in size, or all.")
    weakened_to: float = setting(
        0.5,
        "What the weakened electrodes' signal is multiplied by. Over 1 makes it stronger.",
        unit="factor",
        gt=0,
        le=100,
    )
    bridged: Names = setting(
        (), "Two electrodes, as in C3,C4, that carry the same signal, as if gel joined them."
    )
    swapped: Names = setting((), "Two electrodes, as in C3,C4, whose leads are swapped.")
    mishap_from: float = setting(
        0.0, "When the mishaps begin, counted from the first sample.", unit="s", ge=0
    )
    mishap_until: float | None = setting(
        None,
        "When the mishaps end, counted from the first sample. If not set, they last to the end.",
        unit="s",
        gt=0,
    )

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        if len(self.bridged) not in (0, 2) or len(self.swapped) not in (0, 2):
            raise ValueError("needs two electrodes for `bridged` or `swapped`, as in C3,C4")
        return self

    def check_electrodes(self, ch_names: Sequence[str]) -> None:
        """Raise HilbciError if a mishap names an electrode that is not in `ch_names`."""
        for names in (self.weakened, self.bridged, self.swapped):
            _columns(names, ch_names)

    def under_way(self, first: int, count: int, sfreq: float) -> np.typing.NDArray[np.bool_]:
        """Return whether the mishaps apply, for each of `count` samples from index `first` on."""
        seconds = (first + np.arange(count)) / sfreq
        return (self.mishap_from <= seconds) & (seconds < (self.mishap_until or math.inf))


def apply_electrode_mishaps(
    eeg: Floats, settings: MishapSettings, ch_names: Sequence[str], first: int, sfreq: float
) -> None:
    """Change the electrodes in place, in samples x channels that start at index `first`."""
    if not (settings.weakened or settings.bridged or settings.swapped):
        return
    rows = np.flatnonzero(settings.under_way(first, len(eeg), sfreq))[:, None]
    if settings.weakened:
        eeg[rows, _columns(settings.weakened, ch_names)] *= settings.weakened_to
    if settings.bridged:
        pair = _columns(settings.bridged, ch_names)
        eeg[rows, pair] = eeg[rows, pair].mean(axis=1, keepdims=True)
    if settings.swapped:
        pair = _columns(settings.swapped, ch_names)
        eeg[rows, pair] = eeg[rows, pair[::-1]]


class Body:
    """A jaw that tenses on the cued side, and eyes that keep glancing there.

    A cue without a side tenses both sides, and draws the eyes to the right.
    """

    def __init__(
        self,
        settings: MishapSettings,
        ch_names: Sequence[str],
        sfreq: float,
        rng: np.random.Generator,
    ) -> None:
        self._settings = settings
        self._sfreq = sfreq
        self._rng = rng
        self._onsets: list[tuple[int, tuple[bool, bool]]] = []  # sample, and left and right
        band = (_MUSCLE_HZ[0], min(_MUSCLE_HZ[1], 0.48 * sfreq))
        self._muscle_filter = signal.butter(2, band, "bandpass", fs=sfreq, output="sos")
        self._muscle_state = np.zeros((len(self._muscle_filter), 2, 2))
        impulse = signal.sosfilt(self._muscle_filter, signal.unit_impulse(round(sfreq)))
        at_c3 = spread(["T7"], ["C3"], 3.0).item() * np.linalg.norm(impulse)
        self._muscle_mix = settings.muscle / at_c3 * spread(["T7", "T8"], ch_names, 3.0)
        self._gaze_mix = settings.gaze * _eye_field(ch_names) / _eye_field(["F8"])
        self._gaze_state = np.zeros(1)

    def respond(self, attempt: str, sample: int) -> None:
        """From `sample` on, the person makes this attempt, or none."""
        left = bool(attempt) and not attempt.startswith("right")
        right = bool(attempt) and not attempt.startswith("left")
        self._onsets.append((sample, (left, right)))

    def add_to(self, eeg: Floats, first: int) -> None:
        """Add muscle and eye signals in place to samples x channels that start at index `first`."""
        while len(self._onsets) > 1 and self._onsets[1][0] <= first:
            del self._onsets[0]
        if not (self._settings.muscle or self._settings.gaze) or not len(eeg):
            return
        active = np.zeros((len(eeg), 2))
        for sample, sides in self._onsets:
            active[max(0, sample - first) :] = sides
        active *= self._settings.under_way(first, len(eeg), self._sfreq)[:, None]
        eeg += (self._tension(len(eeg)) * active) @ self._muscle_mix
        eeg += np.outer(self._eye_position(active, first), self._gaze_mix)

    def _tension(self, count: int) -> Floats:
        noise = self._rng.standard_normal((count, 2))
        tension, self._muscle_state = signal.sosfilt(
            self._muscle_filter, noise, axis=0, zi=self._muscle_state
        )
        return np.asarray(tension)

    def _eye_position(self, active: Floats, first: int) -> Floats:
        """From -1 at the left to 1 at the right."""
        seconds = (first + np.arange(len(active))) / self._sfreq
        looks_away = seconds * _GLANCES_PER_SECOND % 1 < 0.5
        side = np.where(active[:, 1] > 0, 1.0, -active[:, 0])
        wanted = looks_away * side  # straight ahead between glances
        kept = math.exp(-1 / (_SACCADE_SECONDS * self._sfreq))
        position, self._gaze_state = signal.lfilter(
            [1 - kept], [1, -kept], wanted, zi=self._gaze_state
        )
        return np.asarray(position)


def _eye_field(ch_names: Sequence[str]) -> Floats:
    """A look to the right makes the right temple positive, and the left one negative."""
    left, right = spread(["AF9", "AF10"], ch_names, 2.5)
    return np.asarray(right - left)


def _columns(names: Sequence[str], ch_names: Sequence[str]) -> list[int]:
    if tuple(names) == _EVERY_ELECTRODE:
        return list(range(len(ch_names)))
    return require_channels(names, ch_names, "The simulated person", "Correct the mishap.")
