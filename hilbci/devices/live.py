"""The base of every real amplifier: a thread that receives samples and notices silence."""

import math
import queue
import threading
import time
from abc import ABC, abstractmethod
from typing import ClassVar

from hilbci.config.settings import Settings, setting
from hilbci.core.clock import Clock
from hilbci.core.gaps import Counter
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.devices.intake import Block, Intake, RepeatDetector
from hilbci.devices.muscles import MuscleInputs
from hilbci.devices.timing import LAG_SECONDS, SilenceLimit

PULL_SECONDS = 0.01

_FIRST_BLOCK_SECONDS = 1.0
_SEARCH_AFTER_SECONDS = 1.0
_RETRY_SECONDS = 0.1
_CLOSE_SECONDS = 3.0


class LinkLostError(Exception):
    """The sender has gone, or does not answer."""


class LiveSettings(Settings):
    """The settings that every real amplifier has."""

    block_interval: float = setting(
        0.04, "The usual time between two blocks of samples from the device.", unit="s", gt=0, le=5
    )
    connect_timeout: float = setting(
        5.0, "How long to look for the device at the start.", unit="s", ge=0, le=3600
    )
    allow_repeats: bool = setting(
        False,
        "Keep a signal that repeats itself exactly, such as a test signal. Otherwise repeated "
        "samples are dropped, because they mean that the device is stuck.",
    )


def is_catching_up(device: object) -> bool:
    """Whether this is a live device whose samples are only late."""
    return isinstance(device, LiveDevice) and device.is_catching_up


def late_chunks(device: object) -> list[Chunk]:
    """At the end of a recording: close a live device that is behind, and get what it held back."""
    if not (isinstance(device, LiveDevice) and device.is_behind):
        return []
    device.close()
    return device.read(until=-math.inf)


class LiveDevice(ABC):
    """A `Device` whose samples arrive in real time, and are received on a thread of its own.

    A driver connects in its constructor, calls this one, and implements `_begin`, `_pull`,
    `_rejoin` and `_release`. Those four run on the receiving thread. If `_begin` or `_pull` raises
    LinkLostError, the thread tries `_rejoin` until that succeeds. Any other error ends the thread,
    and `read` raises it in the session loop.
    """

    live: ClassVar[bool] = True

    def __init__(
        self,
        info: SignalInfo,
        settings: LiveSettings,
        counter: Counter,
        repeats: RepeatDetector | None,
    ) -> None:
        """Prepare the receiving thread, which `start` starts.

        `counter` finds lost samples from `Block.counts`. `repeats` finds samples that a stuck
        device sends again; with None, none are looked for.
        """
        self._muscles = MuscleInputs(info)
        self.info = self._muscles.info
        self._silence_limit = SilenceLimit(settings.block_interval)
        self._intake = Intake(
            info.sfreq, self._silence_limit, counter, repeats, settings.allow_repeats
        )
        self._queue: queue.SimpleQueue[Chunk | Exception] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._receive, name="amplifier", daemon=True)
        self._link_lost = False

    def start(self, clock: Clock) -> None:
        """Start the receiving thread. Samples are timed in seconds on `clock`."""
        self._clock = clock
        self._intake.origin = time.perf_counter() - clock.now()
        self._last_look = time.perf_counter()
        self._last_fresh = self._last_look + _FIRST_BLOCK_SECONDS
        self._thread.start()

    def read(self, until: float) -> list[Chunk]:
        """Return the chunks that have arrived, after waiting PULL_SECONDS at most.

        An error that ended the receiving thread is raised here, after the chunks before it.
        """
        # Returning early lets the loop notice silence without delay.
        wait = min(max(0.0, until - self._clock.now()), PULL_SECONDS)
        try:
            item = self._queue.get(timeout=wait)
        except queue.Empty:
            return []
        if isinstance(item, Exception):
            raise item
        chunks = [item]
        while not self._queue.empty():
            item = self._queue.get()
            if isinstance(item, Exception):
                self._queue.put(item)  # the thread has ended, so this stays last
                break
            chunks.append(item)
        return chunks

    def silence(self) -> str | None:
        """Return a sentence that says why fresh samples are overdue, or None."""
        if self._link_lost:
            return f"The connection to {self.info.source} is lost."
        # Silence is measured up to the thread's last look, and not up to now, so that a stall of
        # this computer is not blamed on the sender.
        silent_for = self._last_look - self._last_fresh
        patience = self._silence_limit.patience(self._last_look)
        if silent_for <= patience:
            return None
        if self._intake.repeating:
            return f"The amplifier {self.info.source} repeats old samples."
        heard_at = self._intake.heard_at
        if heard_at > self._last_fresh + LAG_SECONDS and self._last_look - heard_at <= patience:
            return f"The signal from {self.info.source} comes late."
        return f"The amplifier {self.info.source} has stopped sending."

    @property
    def is_behind(self) -> bool:
        """Whether the samples that come now are late."""
        return self._intake.is_behind

    @property
    def is_catching_up(self) -> bool:
        """Whether samples are only late, so that the wait for the signal should not end yet."""
        return self._intake.may_catch_up(time.perf_counter()) or not self._queue.empty()

    def close(self) -> None:
        """End the receiving thread, which releases the device. Waits three seconds at most."""
        self._closing.set()
        if self._thread.ident is None:
            self._release()
        else:
            self._thread.join(_CLOSE_SECONDS)

    @abstractmethod
    def _begin(self) -> None:
        """Make samples flow from now on, or raise LinkLostError.

        It is called at the start, and again after each successful `_rejoin`.
        """

    @abstractmethod
    def _pull(self) -> Block | None:
        """Return the samples that have arrived, or None, after about PULL_SECONDS at most.

        It raises LinkLostError if the connection has gone.
        """

    @abstractmethod
    def _rejoin(self, lost: bool) -> bool:
        """Try once to connect again to the same sender, and return whether that worked.

        `lost` is true after a LinkLostError, and false if the sender has only been silent. It
        raises FaultError if the sender has come back changed, as with another sampling rate.
        """

    @abstractmethod
    def _release(self) -> None:
        """Close the connection.

        It runs as the receiving thread ends, or in `close` if that thread was never started.
        """

    def _receive(self) -> None:
        try:
            while not self._closing.is_set():
                try:
                    self._listen()
                except LinkLostError:
                    self._link_lost = True
                    self._deliver(self._intake.note_break())
                    self._keep_rejoining()
            self._deliver(self._intake.note_break())
        except Exception as error:  # the session loop raises it again, and stops the actuators
            self._queue.put(error)
        finally:
            self._release()

    def _deliver(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            self._queue.put(self._muscles.set_apart(chunk))

    def _keep_rejoining(self) -> None:
        while not self._closing.wait(_RETRY_SECONDS):
            if self._rejoin(lost=True):
                return

    def _listen(self) -> None:
        """Queue chunks until the device is closed, or a silent sender has been joined again."""
        self._begin()
        heard = time.perf_counter()
        while not self._closing.is_set():
            looked = time.perf_counter()
            block = self._pull()
            if block is not None:
                heard = time.perf_counter()
                if chunks := self._intake.take(block, heard):
                    self._deliver(chunks)
                    self._last_fresh = self._intake.fresh_at
                    self._link_lost = False
            self._deliver(self._intake.overdue(looked))
            self._last_look = looked
            if looked - heard > self._silence_limit.patience(looked) + _SEARCH_AFTER_SECONDS:
                # After a network cut the old connection looks alive, though the sender restarted.
                if self._rejoin(lost=False):
                    self._deliver(self._intake.note_break())
                    return
                heard = time.perf_counter()
