"""A recording, played as if it came from an amplifier."""

from pathlib import Path
from typing import ClassVar

import numpy as np

from hilbci.config.settings import REQUIRED, Settings, setting
from hilbci.core.channels import kind_from_name
from hilbci.core.signal import Channel, Samples, SignalInfo
from hilbci.devices.simulation.paced import PacedDevice
from hilbci.recording.formats.content import Hints
from hilbci.recording.readers import open_recording

_READ_AHEAD_ROWS = 4096


class PlaybackSettings(Hints):
    """The recording to play, and what its file does not say."""

    file: str = setting(REQUIRED, "The recording to play back: a file or a session's folder.")


class PlaybackDevice(PacedDevice):
    """Plays a recording, with its gaps. `file` is the opened recording."""

    schema: ClassVar[type[Settings]] = PlaybackSettings

    def __init__(self, settings: PlaybackSettings, seed: int) -> None:
        file = open_recording(Path(settings.file), settings)
        self.file = file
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
        # A block ends at the next gap, because a chunk can have a gap only before its first sample.
        count = next((n for n in range(1, count) if start + n in file.gaps), count)
        rows = self._ahead[:count]
        self._ahead = self._ahead[count:]
        return rows, file.gaps.get(start)


def _extra(name: str) -> Channel:
    kind = kind_from_name(name)
    if kind == "EEG":
        kind = "Misc"
    return Channel(name, kind, "unknown")
