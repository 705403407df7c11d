"""A recording, played as if it came from an amplifier."""

from pathlib import Path
from typing import ClassVar

from hilbci.core.channels import kind_from_name
from hilbci.core.settings import Settings
from hilbci.core.signal import Channel, Samples, SignalInfo
from hilbci.devices.paced import PacedDevice
from hilbci.recording.readers import read_recording
from hilbci.recording.recording import all_names, pick


class PlaybackSettings(Settings):
    file: str


class PlaybackDevice(PacedDevice):
    schema: ClassVar[type[Settings]] = PlaybackSettings

    def __init__(self, settings: PlaybackSettings, seed: int) -> None:
        self.recording = recording = read_recording(Path(settings.file))
        names = all_names(recording)
        self._signals = pick(recording, names)
        super().__init__(
            SignalInfo(
                recording.source,
                recording.sfreq,
                recording.ch_names,
                tuple(_extra(name) for name in names[len(recording.ch_names) :]),
                simulated=recording.simulated,
                warnings=recording.warnings,
            )
        )

    def _take(self, start: int, count: int) -> tuple[Samples, int]:
        gaps = self.recording.gaps
        stop = next((at for at in range(start + 1, start + count) if at in gaps), start + count)
        return self._signals[start:stop], gaps.get(start, 0)


def _extra(name: str) -> Channel:
    kind = kind_from_name(name)
    return Channel(name, "Misc" if kind == "EEG" else kind, "unknown")
