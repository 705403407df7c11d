"""An amplifier that streams over LSL."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from hilbci.config.settings import Names, Settings, Unit
from hilbci.core.clock import Clock
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.gaps import Counter
from hilbci.core.scene import Scene
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.devices.channel_list import NamingSettings
from hilbci.devices.intake import Block
from hilbci.devices.live import PULL_SECONDS, LinkLostError, LiveDevice
from hilbci.devices.lsl_connection import LslConnection, find_stream, visible_streams
from hilbci.devices.lsl_layout import lay_out
from hilbci.devices.lsl_markers import MarkerListener
from hilbci.devices.repeats import RepeatDetector
from hilbci.transport.liblsl import CUE_SOURCE, load_pylsl

_SEARCH_SECONDS = 0.5


class LslSettings(NamingSettings):
    stream: str = ""
    type: str = Field(default="EEG", min_length=1)
    manufacturer: str = ""
    extra_channels: int = Field(default=0, ge=0)
    unit: Unit = ""
    sfreq: float | None = Field(default=None, gt=0, le=1e6)
    markers: Names = ("*",)


class LslDevice(LiveDevice):
    schema: ClassVar[type[Settings]] = LslSettings

    def __init__(self, settings: LslSettings, seed: int) -> None:
        self._link = link = _connect(settings)
        self._layout = layout = lay_out(
            link.name,
            link.channels,
            settings.channel_list("lsl"),
            settings.extra_channels,
            lambda: link.first_samples(settings.connect_timeout),
            settings.unit,
        )
        info = SignalInfo(
            f"'{link.name}' on {link.host}" + (" (an emulator)" if link.emulated else ""),
            settings.sfreq or link.sfreq,
            layout.ch_names,
            layout.extras,
            settings.block_interval,
            link.emulated,
            layout.warnings,
            ch_numbers=layout.ch_numbers,
        )
        super().__init__(info, settings, Counter(), RepeatDetector(info.sfreq, len(info.ch_names)))
        self._markers = MarkerListener(settings.markers)
        self._cues = _cue_outlet(link.name) if link.emulated else None
        self._cue = ""

    def start(self, clock: Clock) -> None:
        self._markers.start()
        super().start(clock)

    def read(self, until: float) -> list[Chunk]:
        chunks = super().read(until)
        if chunks and (markers := self._markers.take(self._intake.origin)):
            chunks[-1] = replace(chunks[-1], markers=markers)
        return chunks

    def watch(self, scene: Scene) -> None:
        """Show an emulator's simulated person the cue. Real amplifiers are sent nothing."""
        if self._cues and (cue := scene.attempt) != self._cue:
            self._cue = cue
            self._cues.push_sample([cue])

    def close(self) -> None:
        super().close()
        self._markers.close()
        self._cues = None

    def _begin(self) -> None:
        self._link.open()

    def _pull(self) -> Block | None:
        values, stamps = self._link.pull(PULL_SECONDS)
        if not len(stamps):
            return None
        layout, values = self._layout, np.asarray(values, np.float64)
        with np.errstate(over="ignore", invalid="ignore"):
            eeg = (values[:, layout.eeg_columns] * layout.to_microvolts).astype(np.float32)
            extras = values[:, layout.extra_columns].astype(np.float32) if layout.extras else None
        counts = None if layout.counter is None else values[:, layout.counter]
        return Block(eeg, extras, stamps if np.isfinite(stamps).all() else None, counts)

    def _rejoin(self, lost: bool) -> bool:
        old = self._link
        identity = (old.name, old.source_id, old.host)
        streams = visible_streams(_SEARCH_SECONDS)
        same = [s for s in streams if (s.name(), s.source_id(), s.hostname()) == identity]
        if len(same) != 1 or (not lost and same[0].uid() == old.uid):
            return False
        try:
            new = LslConnection(same[0])
        except LinkLostError:
            return False
        _refuse_changes(old, new)
        old.close()
        self._link = new
        return True

    def _release(self) -> None:
        self._link.close()


def _connect(settings: LslSettings) -> LslConnection:
    stream = find_stream(settings.stream, settings.type, settings.connect_timeout)
    try:
        link = LslConnection(stream)
    except LinkLostError:
        raise HilbciError(
            f"The stream '{stream.name()}' on {stream.hostname()} is in sight but does not answer. "
            "Restart its connector, and check that the firewall lets it through."
        ) from None
    made_by = link.manufacturer.lower().replace(".", "")
    if (
        made_by
        and not settings.stream
        and settings.manufacturer.lower().replace(".", "") not in made_by
    ):
        raise HilbciError(
            f"The only EEG stream in sight, '{link.name}', is from {link.manufacturer}, not "
            f"{settings.manufacturer}. Start the right amplifier, or take this one with "
            f'--set "device.stream={link.name}".'
        )
    if link.sfreq <= 0 and not settings.sfreq:
        raise HilbciError(
            f"The stream '{link.name}' states no sampling rate. Give it with --sfreq."
        )
    return link


def _refuse_changes(old: LslConnection, new: LslConnection) -> None:
    if new.sfreq != old.sfreq:
        change = f"at {new.sfreq:g} Hz instead of {old.sfreq:g} Hz"
    elif len(new.channels) != len(old.channels):
        change = f"with {len(new.channels)} channels instead of {len(old.channels)}"
    elif pairs := [(a, b) for a, b in zip(old.channels, new.channels, strict=True) if a != b]:
        was, now = (f"'{channel.name}' ({channel.kind}, {channel.unit})" for channel in pairs[0])
        change = f"with channel {now} instead of {was}"
    else:
        return
    raise FaultError(
        f"The stream '{new.name}' came back {change}. Restore its settings and start a new session."
    )


def _cue_outlet(stream_name: str) -> Any:
    pylsl = load_pylsl()
    source = CUE_SOURCE.format(stream_name)
    return pylsl.StreamOutlet(pylsl.StreamInfo("hilbci cues", "Markers", 1, 0, "string", source))
