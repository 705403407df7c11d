"""Forearm EMG: how active a muscle is. It is shown and reported, and decides nothing."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from hilbci.core.channels import kind_from_name
from hilbci.core.signal import EMG, Channel, Chunk, Floats, Samples, SignalInfo
from hilbci.decoding.stream.filters import FilterBank, band_pass

STEP_SECONDS = 0.1
ACTIVE_FROM = 3.0  # times the level at rest
LASTING_STEPS = 3  # a heartbeat or a knock on the lead is shorter

_BAND = (20.0, 450.0)
_MAINS = (50.0, 60.0, 100.0, 120.0, 150.0, 180.0)
_REMEMBERED_SECONDS = 30.0
_LEAST_SECONDS = 2.0
_RESTING_PERCENTILE = 25


def muscle_columns(channels: Sequence[Channel]) -> dict[str, int]:
    """Those that are named or typed as EMG."""
    return {
        channel.name: column
        for column, channel in enumerate(channels)
        if EMG in (kind_from_name(channel.name), kind_from_name(channel.kind))
    }


class Envelope:
    """The size of each muscle's signal in every step, as its root mean square."""

    def __init__(self, sfreq: float, n_muscles: int) -> None:
        self.step = round(STEP_SECONDS * sfreq)
        sections = band_pass(_BAND, sfreq, _MAINS)
        self._filters = [FilterBank([sections], self.step, 1) for _ in range(n_muscles)]
        self._waiting = np.empty((0, n_muscles))

    def add(self, emg: Samples) -> Floats:
        """Samples x muscles in, and steps x muscles out. A step with a missing value is NaN."""
        waiting = np.vstack([self._waiting, emg])
        n_steps = len(waiting) // self.step
        whole, self._waiting = np.split(waiting, [n_steps * self.step])
        levels = np.full((n_steps, waiting.shape[1]), np.nan)
        for level, block in zip(levels, np.split(whole, max(n_steps, 1)), strict=False):
            for muscle, own in enumerate(self._filters):
                values = block[:, [muscle]]
                if np.isfinite(values).all():
                    level[muscle] = np.sqrt((own(values) ** 2).mean())
                else:
                    own.reset()
        return levels


class Muscles:
    """Follows a session's EMG live. `activity` has each muscle's level over that at rest."""

    def __init__(self, info: SignalInfo) -> None:
        self.activity: dict[str, float] = {}
        self._columns = muscle_columns(info.extras)
        self._envelope = Envelope(info.sfreq, len(self._columns)) if self._columns else None
        self._levels: deque[Floats] = deque(maxlen=round(_REMEMBERED_SECONDS / STEP_SECONDS))

    def add(self, chunk: Chunk) -> None:
        if self._envelope is None or chunk.extras is None:
            return
        levels = self._envelope.add(chunk.extras[:, list(self._columns.values())])
        if not len(levels):
            return
        self._levels.extend(levels)
        self.activity = {}
        for name, own in zip(self._columns, np.transpose(self._levels), strict=True):
            known = own[np.isfinite(own)]
            now = float(own[-LASTING_STEPS:].min())
            if len(known) * STEP_SECONDS >= _LEAST_SECONDS and np.isfinite(now):
                resting = float(np.percentile(known, _RESTING_PERCENTILE))
                if resting > 0:
                    self.activity[name] = now / resting


def activity_in_words(activity: Mapping[str, float]) -> str:
    """As in "EMG left is active (12 times its rest), EMG right is quiet"."""
    return ", ".join(
        f"{name} is active ({times:.0f} times its rest)"
        if times >= ACTIVE_FROM
        else f"{name} is quiet"
        for name, times in activity.items()
    )
