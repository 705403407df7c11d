"""An amplifier that streams over LSL."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from hilbci.config.settings import Names, Settings, Unit, setting
from hilbci.core.channel_roles import ChannelChoices
from hilbci.core.clock import Clock
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.gaps import Counter
from hilbci.core.impedance import Impedances, read_impedances
from hilbci.core.scene import Scene
from hilbci.core.signal import Channel, Chunk, SignalInfo
from hilbci.devices.channel_list import NamingSettings
from hilbci.devices.intake import Block, RepeatDetector
from hilbci.devices.live import PULL_SECONDS, LinkLostError, LiveDevice
from hilbci.devices.lsl.connection import LslConnection, find_stream, visible_streams
from hilbci.devices.lsl.layout import lay_out
from hilbci.devices.lsl.markers import MarkerListener
from hilbci.transport.liblsl import CUE_SOURCE, load_pylsl
from hilbci.transport.lsl_outlet import Outlet

_SEARCH_SECONDS = 0.5


class LslSettings(NamingSettings):
    """Which Lab Streaming Layer (LSL) stream to take, and what it does not say of itself."""

    stream: str = setting(
        "", "The stream's name or source id. Empty takes the only stream of its type in sight."
    )
    type: str = setting(
        "EEG", "The type of stream to look for when no stream is named.", min_length=1
    )
    manufacturer: str = setting(
        "", "When no stream is named, one that states another maker than this is refused."
    )
    extra_channels: int = setting(
        0,
        "How many other channels, such as a battery level, may follow the electrodes in a stream "
        "that does not state its channels' types.",
        unit="channels",
        ge=0,
    )
    unit: Unit = setting(
        "", "The unit of the EEG: V, mV, uV or nV. Empty takes the stream's, or else microvolts."
    )
    sfreq: float | None = setting(
        None, "The sampling rate. If not set, it is the stream's.", unit="Hz", gt=0, le=1e6
    )
    eeg_channels: Names = setting(
        (), "Which of the stream's channels are EEG, by label or number. Empty leaves it to hilbci."
    )
    event_channel: str = setting("", "A channel of the stream that holds event codes.")
    markers: Names = setting(
        ("*",),
        "Other programs' marker streams to record alongside: names, source ids, * for all, or "
        "nothing.",
    )


class LslDevice(LiveDevice):
    """An LSL stream of EEG. Other programs' markers are passed on with its chunks."""

    schema: ClassVar[type[Settings]] = LslSettings

    def __init__(self, settings: LslSettings, seed: int) -> None:
        # Marker streams are joined during the search for the EEG, so that no marker is missed.
        self._markers = MarkerListener(settings.markers)
        try:
            self._open(settings)
        except BaseException:
            self._markers.close()
            raise
        self._markers.wait_until_joined()

    def _open(self, settings: LslSettings) -> None:
        connection = _connect(settings)
        self._connection = connection
        layout = lay_out(
            connection.name,
            connection.channels,
            settings.channel_list("lsl"),
            settings.extra_channels,
            lambda: connection.first_samples(settings.connect_timeout),
            settings.unit,
            ChannelChoices(settings.eeg_channels, settings.event_channel),
        )
        self._layout = layout
        source = f"'{connection.name}' on {connection.host}"
        if connection.emulated:
            source += " (an emulator)"
        info = SignalInfo(
            source,
            settings.sfreq or connection.sfreq,
            layout.ch_names,
            layout.extras,
            settings.block_interval,
            connection.emulated,
            layout.warnings,
            ch_numbers=layout.ch_numbers,
            manufacturer="" if connection.emulated else connection.manufacturer,
            impedances=self._impedances_of(connection),
        )
        self._impedances = info.impedances
        super().__init__(info, settings, Counter(), RepeatDetector(info.sfreq, len(info.ch_names)))
        self._cues: Outlet | None = _cue_outlet(connection.name) if connection.emulated else None
        self._cue = ""

    def _impedances_of(self, connection: LslConnection) -> Impedances:
        """Only for g.tec's connector is their unit known."""
        if "gtec" not in _maker_key(connection.manufacturer):
            return {}
        texts = dict(enumerate(connection.impedances))
        columns = zip(self._layout.ch_names, self._layout.eeg_columns, strict=True)
        return read_impedances({name: texts.get(column, "") for name, column in columns})

    def start(self, clock: Clock) -> None:
        self._markers.forget_heard()
        super().start(clock)

    def read(self, until: float) -> list[Chunk]:
        chunks = super().read(until)
        if not chunks:
            return chunks
        markers = self._markers.take(self._intake.origin)
        if markers:
            chunks[-1] = replace(chunks[-1], markers=markers)
        return chunks

    def watch(self, scene: Scene) -> None:
        """Show an emulator's simulated person the cue. Real amplifiers are sent nothing."""
        cue = scene.attempt
        if self._cues and cue != self._cue:
            self._cue = cue
            self._cues.push([cue])

    def close(self) -> None:
        super().close()
        self._markers.close()
        if self._cues:
            self._cues.close()

    def _deliver(self, chunks: list[Chunk]) -> None:
        # The first chunk of a stream that has returned is the next one after a gap.
        if chunks and chunks[0].gap is not None:
            impedances = self._impedances_of(self._connection)
            if impedances != self._impedances:
                self._impedances = impedances
                chunks = [replace(chunks[0], impedances=impedances), *chunks[1:]]
        super()._deliver(chunks)

    def _begin(self) -> None:
        self._connection.open()

    def _pull(self) -> Block | None:
        values, stamps = self._connection.pull(PULL_SECONDS)
        if not len(stamps):
            return None
        layout = self._layout
        values = np.asarray(values, np.float64)
        extras = None
        with np.errstate(over="ignore", invalid="ignore"):
            eeg = (values[:, layout.eeg_columns] * layout.to_microvolts).astype(np.float32)
            if layout.extras:
                extras = (values[:, layout.extra_columns] * layout.extra_scales).astype(np.float32)
        counts = values[:, layout.counter] if layout.counter is not None else None
        if not np.isfinite(stamps).all():
            return Block(eeg, extras, stamps=None, counts=counts)
        return Block(eeg, extras, stamps, counts)

    def _rejoin(self, lost: bool) -> bool:
        old = self._connection
        identity = (old.name, old.source_id, old.host)
        streams = visible_streams(_SEARCH_SECONDS)
        same = [s for s in streams if (s.name(), s.source_id(), s.hostname()) == identity]
        if len(same) != 1:
            return False
        if not lost and same[0].uid() == old.uid:
            return False  # the sender has not restarted, so the old connection is still good
        try:
            new = LslConnection(same[0])
        except LinkLostError:
            return False
        _refuse_changes(old, new)
        old.close()
        self._connection = new
        return True

    def _release(self) -> None:
        self._connection.close()


def _connect(settings: LslSettings) -> LslConnection:
    # A profile for one maker's amplifier must not settle for some other signal.
    is_strict = bool(settings.manufacturer)
    stream = find_stream(settings.stream, settings.type, settings.connect_timeout, is_strict)
    try:
        connection = LslConnection(stream)
    except LinkLostError:
        raise HilbciError(
            f"The stream '{stream.name()}' on {stream.hostname()} is in sight but does not answer. "
            "Restart its connector, and check that the firewall lets it through."
        ) from None
    made_by = _maker_key(connection.manufacturer)
    wanted_maker = _maker_key(settings.manufacturer)
    if made_by and not settings.stream and wanted_maker not in made_by:
        raise HilbciError(
            f"The only EEG stream in sight, '{connection.name}', is from "
            f"{connection.manufacturer}, not {settings.manufacturer}. Start the right amplifier, "
            f'or take this one with --set "device.stream={connection.name}".'
        )
    if connection.sfreq <= 0 and not settings.sfreq:
        raise HilbciError(
            f"The stream '{connection.name}' states no sampling rate. Give it with --sfreq."
        )
    return connection


def _maker_key(manufacturer: str) -> str:
    return manufacturer.lower().replace(".", "")


def _refuse_changes(old: LslConnection, new: LslConnection) -> None:
    if new.sfreq != old.sfreq:
        change = f"at {new.sfreq:g} Hz instead of {old.sfreq:g} Hz"
    elif len(new.channels) != len(old.channels):
        change = f"with {len(new.channels)} channels instead of {len(old.channels)}"
    elif new.channels != old.channels:
        pairs = zip(old.channels, new.channels, strict=True)
        was, now = next((before, after) for before, after in pairs if before != after)
        change = f"with channel {_describe(now)} instead of {_describe(was)}"
    else:
        return
    raise FaultError(
        f"The stream '{new.name}' came back {change}. Restore its settings and start a new session."
    )


def _describe(channel: Channel) -> str:
    return f"'{channel.name}' ({channel.kind}, {channel.unit})"


def _cue_outlet(stream_name: str) -> Outlet:
    pylsl = load_pylsl()
    source = CUE_SOURCE.format(stream_name)
    return Outlet(pylsl.StreamInfo("hilbci cues", "Markers", 1, 0, "string", source))
