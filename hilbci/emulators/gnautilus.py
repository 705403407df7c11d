"""A g.Nautilus as g.tec's LSL connector streams it, worn by the simulated person."""

import threading
import time
from collections.abc import Sequence
from itertools import count
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from hilbci.core.liblsl import CUE_SOURCE, EMULATOR_FIELD, load_pylsl
from hilbci.core.scene import Side
from hilbci.core.signal import Channel, Samples
from hilbci.devices.person import Person, PersonSettings
from hilbci.emulators.faults import Fault, spoil

_BLOCK_SAMPLES = {250: 8, 500: 15}
_MAX_OFFSET_UV = 160_000.0
_EXTRAS = (
    Channel("ACC X", "Accelerometer", "g"),
    Channel("ACC Y", "Accelerometer", "g"),
    Channel("ACC Z", "Accelerometer", "g"),
    Channel("Counter", "Counter", "samples"),
    Channel("Link Quality", "LinkQuality", "unknown"),
    Channel("Battery Level", "BatteryLevel", "unknown"),
    Channel("Digital IOs", "DigitalIOs", "unknown"),
    Channel("Validation Indicator", "ValidationIndicator", "unknown"),
)


class NautilusSettings(PersonSettings):
    serial: str = Field(default="NP-2026.05.01", pattern=r"^[\w. -]+$")
    sfreq: int = 250
    labels: Literal["names", "numbers", "none"] = "names"
    extras: bool = False

    @field_validator("sfreq")
    @classmethod
    def _check_rate(cls, sfreq: int) -> int:
        if sfreq not in _BLOCK_SAMPLES:
            raise ValueError("must be 250 or 500")
        return sfreq


class NautilusEmulator:
    def __init__(
        self,
        settings: NautilusSettings,
        ch_names: Sequence[str],
        faults: Sequence[Fault],
        seed: int,
    ) -> None:
        self.sent = 0
        self._pylsl = load_pylsl(loopback=True)
        self._settings, self._faults = settings, faults
        self._person = Person(settings, ch_names, settings.sfreq, seed)
        self._rng = np.random.default_rng([seed, 2])
        self._offsets = self._rng.uniform(-_MAX_OFFSET_UV, _MAX_OFFSET_UV / 4, len(ch_names))
        self._offsets[-1] = -_MAX_OFFSET_UV
        self._cue: Side | None = None
        self._outlet = self._pylsl.StreamOutlet(self._describe(ch_names))

    def run(self, seconds: float) -> None:
        """Stream in real time."""
        threading.Thread(target=self._watch_cues, name="cues", daemon=True).start()
        sfreq = self._settings.sfreq
        size, began = _BLOCK_SAMPLES[sfreq], time.perf_counter()
        previous: Samples | None = None
        for first in count(0, size):
            if first >= seconds * sfreq:
                break
            block = self._acquire(first, size)
            active = {
                fault.kind for fault in self._faults if fault.start <= first / sfreq < fault.stop
            }
            time.sleep(max(0.0, began + (first + size) / sfreq - time.perf_counter()))
            if "stall" not in active:
                previous = block if previous is None or "repeat" not in active else previous
                self._outlet.push_chunk(previous)
                self.sent += size

    def _acquire(self, first: int, size: int) -> Samples:
        self._person.see(self._cue, first)
        eeg = (self._person.read(size) + self._offsets).astype(np.float32)
        for fault in self._faults:
            spoil(eeg, first, self._settings.sfreq, fault, self._rng)
        if not self._settings.extras:
            return eeg
        extras = np.tile(np.array([0, 0, 1, 0, 100, 87, 0, 1], np.float32), (size, 1))
        extras[:, :3] += self._rng.normal(0, 0.005, (size, 3))
        extras[:, 3] = np.arange(first + 1, first + size + 1)
        return np.hstack([eeg, extras])

    def _describe(self, ch_names: Sequence[str]) -> Any:
        settings = self._settings
        labels = ch_names if settings.labels == "names" else range(1, len(ch_names) + 1)
        channels = [Channel(str(label), "EEG", "uV") for label in labels]
        channels += _EXTRAS if settings.extras else ()
        info = self._pylsl.StreamInfo(
            settings.serial, "EEG", len(channels), settings.sfreq, "float32", settings.serial
        )
        info.desc().append_child_value(EMULATOR_FIELD, "true")
        info.desc().append_child("acquisition").append_child_value("manufacturer", "g.Tec")
        listing = info.desc().append_child("channels")
        for channel in channels if settings.labels != "none" else ():
            entry = listing.append_child("channel")
            entry.append_child_value("label", channel.name)
            entry.append_child_value("type", channel.kind)
            entry.append_child_value("unit", channel.unit)
        return info

    def _watch_cues(self) -> None:
        """The person's eyes: a session that finds an emulator sends it the cue on the screen."""
        pylsl, source = self._pylsl, CUE_SOURCE.format(self._settings.serial)
        sides: dict[str, Side] = {"left": "left", "right": "right"}
        while True:
            for stream in pylsl.resolve_byprop("source_id", source, timeout=1.0):
                inlet = pylsl.StreamInlet(stream, recover=False)
                try:
                    while True:
                        if (sample := inlet.pull_sample(1.0)[0]) is not None:
                            self._cue = sides.get(sample[0])
                except pylsl.util.LostError:
                    self._cue = None
