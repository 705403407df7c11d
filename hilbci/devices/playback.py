"""A recording, played as if it came from an amplifier."""

from pathlib import Path
from typing import ClassVar

import numpy as np

from hilbci.config.settings import Settings
from hilbci.core.channels import kind_from_name
from hilbci.core.signal import Channel, Samples, SignalInfo
from hilbci.devices.paced import PacedDevice
from hilbci.recording.formats.content import Hints
from hilbci.recording.readers import open_recording

_READ_AHEAD_ROWS = 4096


class PlaybackSettings(Hints):
    file: str


class PlaybackDevice(PacedDevice):
    schema: ClassVar[type[Settings]] = PlaybackSettings

    def __init__(self, settings: PlaybackSettings, seed: int) -> None:
        self.file = file = open_recording(Path(settings.file), settings)
        self._ahead = np.empty((0, len(file.all_names)), np.float32)
        super().__init__(
            SignalInfo(
                file.source,
                file.sfreq,
                file.ch_names,
                tuple(map(_extra, file.extras)),
                simulated=file.simulated,
                warnings=file.warnings,
            )
        )

    def _take(self, start: int, count: int) -> tuple[Samples, int | None]:
        file = self.file
        if len(self._ahead) < count and start + len(self._ahead) < file.n_samples:
            self._ahead = file.read(start, min(start + count + _READ_AHEAD_ROWS, file.n_samples))
        count = next((n for n in range(1, count) if start + n in file.gaps), count)
        rows, self._ahead = self._ahead[:count], self._ahead[count:]
        return rows, file.gaps.get(start)


def _extra(name: str) -> Channel:
    kind = kind_from_name(name)
    return Channel(name, "Misc" if kind == "EEG" else kind, "unknown")
