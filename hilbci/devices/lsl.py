"""An amplifier that streams over LSL."""

import queue
import threading
import time
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from hilbci.core.clock import Clock
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.liblsl import CUE_SOURCE, load_pylsl
from hilbci.core.scene import Scene
from hilbci.core.settings import Names, Settings
from hilbci.core.signal import Chunk, Floats, Samples, SignalInfo
from hilbci.devices.lsl_layout import lay_out
from hilbci.devices.lsl_link import Link, LinkLostError, find_stream, visible_streams
from hilbci.devices.repeats import RepeatDetector

_OVERDUE_SECONDS = 0.18
_FIRST_BLOCK_SECONDS = 2.0
_PULL_SECONDS = 0.01
_SEARCH_AFTER_SECONDS = 1.0
_SEARCH_SECONDS = 0.5


class LslSettings(Settings):
    stream: str = ""
    manufacturer: str = ""
    channels: Names = ()
    extra_channels: int = Field(default=0, ge=0)
    block_interval: float = Field(default=0.04, gt=0, le=5)
    connect_timeout: float = Field(default=5.0, ge=0, le=3600)


class LslDevice:
    """A thread pulls samples and, when the sender goes, looks for the same sender again."""

    schema: ClassVar[type[Settings]] = LslSettings
    live: ClassVar[bool] = True

    def __init__(self, settings: LslSettings, seed: int) -> None:
        self._link = link = _connect(settings)
        self._layout = lay_out(link.name, link.channels, settings.channels, settings.extra_channels)
        self.info = SignalInfo(
            f"'{link.name}' on {link.host}" + (" (an emulator)" if link.emulated else ""),
            link.sfreq,
            self._layout.ch_names,
            self._layout.extras,
            settings.block_interval,
            link.emulated,
            self._layout.warnings,
        )
        self._patience = settings.block_interval + _OVERDUE_SECONDS
        self._repeats = RepeatDetector(link.sfreq, len(self.info.ch_names))
        self._queue: queue.SimpleQueue[Chunk | Exception] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._receive, name="lsl", daemon=True)
        self._cues = _cue_outlet(link.name) if link.emulated else None
        self._cue = ""
        self._last_stamp: float | None = None
        self._broken = False
        self._trouble = ""

    def start(self, clock: Clock) -> None:
        self._clock = clock
        self._to_clock = clock.now() - time.perf_counter()
        self._last_look = time.perf_counter()
        self._last_fresh = self._last_look + _FIRST_BLOCK_SECONDS
        self._thread.start()

    def read(self, until: float) -> list[Chunk]:
        # Returning early lets the loop notice silence without delay.
        wait = min(max(0.0, until - self._clock.now()), _PULL_SECONDS)
        try:
            item = self._queue.get(timeout=wait)
        except queue.Empty:
            return []
        if isinstance(item, Exception):
            raise item
        chunks = [item]
        while not self._queue.empty():
            if isinstance(item := self._queue.get(), Exception):
                self._queue.put(item)  # the thread has ended, so this stays last
                break
            chunks.append(item)
        return chunks

    def silence(self) -> str | None:
        if self._trouble == "gone":
            return f"The connection to '{self._link.name}' is lost."
        # Judged by the thread's last look, so a stall of our own is not blamed on the sender.
        if self._last_look - self._last_fresh <= self._patience:
            return None
        what = "repeats old samples" if self._trouble == "repeats" else "has stopped sending"
        return f"The amplifier '{self._link.name}' {what}."

    def watch(self, scene: Scene) -> None:
        """Show an emulator's simulated person the cue. Real amplifiers are sent nothing."""
        if self._cues and (cue := scene.side or "") != self._cue:
            self._cue = cue
            self._cues.push_sample([cue])

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(2 * _SEARCH_SECONDS)
        self._cues = None

    def _receive(self) -> None:
        try:
            while not self._closing.is_set():
                try:
                    self._pull_from_link()
                except LinkLostError:
                    self._trouble, self._broken = "gone", True
                    while not self._closing.is_set() and not self._rejoin():
                        pass
        except Exception as error:  # the session loop raises it again, and stops the actuators
            self._queue.put(error)
        finally:
            self._link.close()

    def _pull_from_link(self) -> None:
        self._link.open()
        heard = time.perf_counter()
        while not self._closing.is_set():
            looked = time.perf_counter()
            values, stamps = self._link.pull(_PULL_SECONDS)
            if len(stamps):
                heard = time.perf_counter()
                self._deliver(values, stamps, heard)
            self._last_look = looked
            if time.perf_counter() - heard > self._patience + _SEARCH_AFTER_SECONDS:
                # After a network cut the old connection looks alive, though the sender restarted.
                if self._rejoin(unless_uid=self._link.uid):
                    return
                heard = time.perf_counter()

    def _rejoin(self, unless_uid: str = "") -> bool:
        old = self._link
        identity = (old.name, old.source_id, old.host)
        streams = visible_streams(_SEARCH_SECONDS)
        same = [s for s in streams if (s.name(), s.source_id(), s.hostname()) == identity]
        if len(same) != 1 or same[0].uid() == unless_uid:
            return False
        try:
            new = Link(same[0])
        except LinkLostError:
            return False
        _refuse_changes(old, new)
        old.close()
        self._link, self._broken = new, True
        return True

    def _deliver(self, values: Samples, stamps: Floats, arrived: float) -> None:
        layout = self._layout
        eeg = values[:, layout.eeg_columns] * np.array(layout.to_microvolts, np.float32)
        fresh = self._repeats.fresh(eeg)
        for rows in np.split(np.arange(len(eeg)), np.flatnonzero(np.diff(fresh)) + 1):
            if not fresh[rows[0]]:
                self._trouble, self._broken = "repeats", True
                continue
            extras = values[rows][:, layout.extra_columns] if layout.extras else None
            times = stamps[rows] + self._to_clock
            self._queue.put(Chunk(eeg[rows], times, arrived, extras, self._lost_before(times)))
            self._last_fresh, self._trouble = arrived, ""

    def _lost_before(self, times: Floats) -> int:
        step = 0.0 if self._last_stamp is None else times[0] - self._last_stamp
        broken = (self._broken and self._last_stamp is not None) or step > self._patience
        self._last_stamp, self._broken = float(times[-1]), False
        return max(1, round(step * self.info.sfreq) - 1) if broken else 0


def _connect(settings: LslSettings) -> Link:
    stream = find_stream(settings.stream, settings.connect_timeout)
    try:
        link = Link(stream)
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
    if link.sfreq <= 0:
        raise HilbciError(
            f"The stream '{link.name}' states no sampling rate. Set one in its sender."
        )
    return link


def _refuse_changes(old: Link, new: Link) -> None:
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
