"""A wireless headset's battery and radio link, where its stream has channels for them."""

import math
from collections import deque

import numpy as np

from hilbci.core.signal import Chunk, SignalInfo

_BATTERY = "batterylevel"
_LINK = "linkquality"
_WARNED_LEVELS = (20, 10, 5)  # percent
_COARSEST_STEP = 7.0  # percent; a g.Nautilus reports its charge in fifteenths
_WEAK_LINK = 70.0  # percent
_GOOD_LINK = 85.0
_JUDGED_READINGS = 3
# Readings waver, so a smaller or quicker fall says nothing of the rate.
_LEAST_FALL = 3.0
_LEAST_SECONDS = 60.0


class Headset:
    """It takes one reading a second. `battery` and `link` are in percent, or None if unknown."""

    def __init__(self, info: SignalInfo, seconds_needed: float = 0.0) -> None:
        """`seconds_needed` is how long the battery has to last."""
        self.battery: float | None = None
        self.link: float | None = None
        self._battery_column = _column(info, _BATTERY)
        self._link_column = _column(info, _LINK)
        self._sfreq = info.sfreq
        self._seconds_needed = seconds_needed
        self._n_samples = 0
        self._next_reading = 0.0
        self._charges: deque[float] = deque(maxlen=_JUDGED_READINGS)
        self._lowest = math.nan
        self._falls: list[tuple[float, float]] = []  # each new lowest charge, after its second
        self._step = 0.0  # the size of the last of these falls
        self._qualities: deque[float] = deque(maxlen=_JUDGED_READINGS)
        self._levels_left = list(_WARNED_LEVELS)
        self._has_forecast = False
        self._link_is_weak = False

    @property
    def has_readings(self) -> bool:
        return (self._battery_column, self._link_column) != (None, None)

    @property
    def in_words(self) -> str:
        """As in "battery 87%, link 100%", or nothing."""
        return levels_in_words(self.battery, self.link)

    def add(self, chunk: Chunk) -> list[str]:
        """Take the next chunk, and return any new warnings."""
        self._n_samples += len(chunk.eeg) + (chunk.gap or 0)
        seconds = self._n_samples / self._sfreq
        if chunk.extras is None or seconds < self._next_reading:
            return []
        self._next_reading = math.floor(seconds) + 1
        warnings = []
        charge = _percent(chunk, self._battery_column)
        if charge is not None:
            warnings += self._judge_battery(seconds, charge)
        quality = _percent(chunk, self._link_column)
        if quality is not None:
            warnings += self._judge_link(quality)
        return warnings

    def _judge_battery(self, seconds: float, charge: float) -> list[str]:
        self._charges.append(charge)
        if len(self._charges) < _JUDGED_READINGS:
            return []
        battery = float(np.median(self._charges))
        self.battery = battery
        self._follow_charge(seconds, battery)
        advice = "If it gives out, charge it, and go on with `hilbci resume`."
        # A warning comes at the last reading before the charge is below its level.
        after_next_fall = round(battery - max(self._step, 1.0))
        if any(after_next_fall < level for level in self._levels_left):
            self._levels_left = [level for level in self._levels_left if level <= after_next_fall]
            return [f"The headset's battery is at {battery:.0f}%. {advice}"]
        lasts = self._seconds_of_charge()
        if self._has_forecast or seconds + lasts >= self._seconds_needed:
            return []
        self._has_forecast = True
        return [
            f"The headset's battery is at {battery:.0f}%, and at this rate it is empty in about "
            f"{max(round(lasts / 60), 1)} min, before the visit ends. {advice}"
        ]

    def _follow_charge(self, seconds: float, battery: float) -> None:
        if battery < self._lowest:
            self._step = min(self._lowest - battery, _COARSEST_STEP)
            self._falls.append((seconds, battery))
            self._lowest = battery
        elif not battery <= self._lowest + _COARSEST_STEP:  # the first reading, or a new battery
            self._falls = []
            self._lowest = battery

    def _seconds_of_charge(self) -> float:
        """The rate is taken from one fall to another, since the first may come at any moment."""
        for then, higher in reversed(self._falls):
            latest, charge = self._falls[-1]
            if higher - charge >= _LEAST_FALL and latest - then >= _LEAST_SECONDS:
                return charge * (latest - then) / (higher - charge)
        return math.inf

    def _judge_link(self, quality: float) -> list[str]:
        self._qualities.append(quality)
        if len(self._qualities) < _JUDGED_READINGS:
            return []
        self.link = float(np.median(self._qualities))
        if self.link >= _GOOD_LINK:
            self._link_is_weak = False
        if self.link >= _WEAK_LINK or self._link_is_weak:
            return []
        self._link_is_weak = True
        return [
            f"The headset's radio link is at {self.link:.0f}%, so the signal may break off. Bring "
            "the base station nearer, with nothing in between."
        ]


def has_battery(info: SignalInfo) -> bool:
    return _column(info, _BATTERY) is not None


def levels_in_words(battery: float | None, link: float | None) -> str:
    levels = {"battery": battery, "link": link}
    return ", ".join(f"{name} {at:.0f}%" for name, at in levels.items() if at is not None)


def _column(info: SignalInfo, kind: str) -> int | None:
    for column, channel in enumerate(info.extras):
        if kind in (word.replace(" ", "").lower() for word in (channel.kind, channel.name)):
            return column
    return None


def _percent(chunk: Chunk, column: int | None) -> float | None:
    if column is None or chunk.extras is None or not len(chunk.extras):
        return None
    value = float(chunk.extras[:, column].mean())
    return value if 0 <= value <= 100 else None
