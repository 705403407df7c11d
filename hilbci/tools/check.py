"""Listens to a device, and says how good its signal is."""

import math
from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.impedance import Impedances, impedance_warnings
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.devices.device import Device
from hilbci.devices.simulation.playback import PlaybackDevice
from hilbci.session.log.stream_timing import StreamTiming
from hilbci.session.quality.electrodes import ChannelQuality, RecentSignal, advice, unit_warnings
from hilbci.session.quality.headset import Headset
from hilbci.session.quality.taps import TapDetector
from hilbci.session.request import RecordingRequest
from hilbci.session.setup.device import opened, profile_for_listening
from hilbci.system.awake import kept_awake

_WAKE_SECONDS = 0.1
_VERDICTS_KEPT = 5


@dataclass(frozen=True)
class Checked:
    """The fields are the JSON keys of `hilbci check`."""

    ok: bool
    channels: Mapping[str, ChannelQuality]
    source: str
    sfreq: float
    true_sfreq: float | None
    gaps: int
    lost_samples: int
    longest_pause: float
    advice: list[str]
    warnings: list[str]
    channel_numbers: Mapping[str, int | None]
    tapped: str | None
    battery: float | None
    link_quality: float | None
    impedances: Impedances


class Onlooker(Protocol):
    """Someone who is shown the signal itself."""

    def connected(self, info: SignalInfo) -> None: ...

    def see_signal(self, chunk: Chunk) -> None: ...


def check(
    request: RecordingRequest,
    seconds: float,
    show: Callable[[Checked], bool],
    onlooker: Onlooker | None = None,
) -> Checked:
    """`show` is given the findings so far, and says whether to go on. Nothing is recorded."""
    with opened(profile_for_listening(request), request) as (device, clock), kept_awake():
        if onlooker:
            onlooker.connected(device.info)
        listener = _Listener(device, onlooker)
        available = device.file.n_samples if isinstance(device, PlaybackDevice) else math.inf
        device.start(clock)
        end = clock.now() + seconds
        while clock.now() < end and listener.timing.samples < available:
            if not show(listener.findings()):
                break
            listener.hear(clock.now() + _WAKE_SECONDS)
        return listener.findings(final=True)


class _Listener:
    def __init__(self, device: Device, onlooker: Onlooker | None) -> None:
        self._onlooker = onlooker
        self._headset = Headset(device.info)
        self.timing = StreamTiming(device.info.sfreq, device.live)
        self._device = device
        self._recent = RecentSignal(device.info, device.live)
        self._taps = TapDetector(device.info)
        self._verdicts: deque[Mapping[str, ChannelQuality]] = deque(maxlen=_VERDICTS_KEPT)
        self._channels: Mapping[str, ChannelQuality] = {}
        self._trouble: dict[str, None] = {}
        self._impedances = device.info.impedances

    def hear(self, until: float) -> None:
        try:
            chunks = self._device.read(until)
        except FaultError as error:
            raise HilbciError(str(error)) from None
        for chunk in chunks:
            self.timing.add(chunk)
            if chunk.impedances is not None:
                self._impedances = chunk.impedances
            self._trouble |= dict.fromkeys(chunk.warnings)
            self._trouble |= dict.fromkeys(self._headset.add(chunk))
            if self._onlooker:
                self._onlooker.see_signal(chunk)
            self._taps.add(chunk.eeg)
            if self._recent.add(chunk.eeg):
                self._verdicts.append(self._recent.channels)
                self._channels = {name: self._usual(name) for name in self._recent.channels}
        if cause := self._device.silence():
            self._trouble[f"{cause} Check its battery and its link."] = None

    def findings(self, final: bool = False) -> Checked:
        timing = self.timing
        info = self._device.info
        lines = [
            *advice(self._channels),
            *self._trouble,
            *timing.gap_warnings(),
            *timing.rate_warnings(),
        ]
        if final and not self._channels:
            lines.append(
                "Too little signal came to judge it. Check the device, or listen for longer."
            )
        warnings = [*info.warnings, *impedance_warnings(self._impedances)]
        if self._device.live:
            warnings += unit_warnings(self._channels)
        return Checked(
            bool(self._channels) and not lines,
            self._channels,
            info.source,
            info.sfreq,
            timing.true_rate() if self._device.live else info.sfreq,
            len(timing.gaps),
            sum(timing.gaps),
            round(timing.longest_pause, 3),
            lines,
            warnings,
            info.numbers_by_name,
            self._taps.tapped,
            self._headset.battery,
            self._headset.link,
            self._impedances,
        )

    def _usual(self, name: str) -> ChannelQuality:
        """One swallow does not make a bad electrode."""
        latest_first = [verdict[name] for verdict in reversed(self._verdicts)]
        problems = Counter(found.problem for found in latest_first)
        problem, _ = problems.most_common(1)[0]
        return next(found for found in latest_first if found.problem == problem)
