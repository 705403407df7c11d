"""What every real amplifier shares: a thread that listens, and knows when nothing comes."""

import queue
import threading
import time
from abc import ABC, abstractmethod
from typing import ClassVar

from pydantic import Field

from hilbci.config.settings import Settings
from hilbci.core.clock import Clock
from hilbci.core.gaps import Counter
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.devices.intake import Block, Intake
from hilbci.devices.repeats import RepeatDetector
from hilbci.devices.timing import SilenceLimit

PULL_SECONDS = 0.01

_FIRST_BLOCK_SECONDS = 1.0
_SEARCH_AFTER_SECONDS = 1.0
_RETRY_SECONDS = 0.1
_CLOSE_SECONDS = 3.0


class LinkLostError(Exception):
    """The sender has gone, or does not answer."""


class LiveSettings(Settings):
    block_interval: float = Field(default=0.04, gt=0, le=5)
    connect_timeout: float = Field(default=5.0, ge=0, le=3600)
    allow_repeats: bool = False


class LiveDevice(ABC):
    """A driver connects in its constructor, and gives blocks; see `Device`."""

    live: ClassVar[bool] = True

    def __init__(
        self,
        info: SignalInfo,
        settings: LiveSettings,
        counter: Counter,
        repeats: RepeatDetector | None,
    ) -> None:
        self.info = info
        self._pace = SilenceLimit(settings.block_interval)
        self._intake = Intake(info.sfreq, self._pace, counter, repeats, settings.allow_repeats)
        self._queue: queue.SimpleQueue[Chunk | Exception] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._receive, name="amplifier", daemon=True)
        self._gone = False

    def start(self, clock: Clock) -> None:
        self._clock = clock
        self._intake.origin = time.perf_counter() - clock.now()
        self._last_look = time.perf_counter()
        self._last_fresh = self._last_look + _FIRST_BLOCK_SECONDS
        self._thread.start()

    def read(self, until: float) -> list[Chunk]:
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
            if isinstance(item := self._queue.get(), Exception):
                self._queue.put(item)  # the thread has ended, so this stays last
                break
            chunks.append(item)
        return chunks

    def silence(self) -> str | None:
        if self._gone:
            return f"The connection to {self.info.source} is lost."
        # Judged by the thread's last look, so a stall of our own is not blamed on the sender.
        if self._last_look - self._last_fresh <= self._pace.patience(self._last_look):
            return None
        what = "repeats old samples" if self._intake.repeating else "has stopped sending"
        return f"The amplifier {self.info.source} {what}."

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident is None:
            self._release()
        else:
            self._thread.join(_CLOSE_SECONDS)

    @abstractmethod
    def _begin(self) -> None:
        """Have samples flow from now on. Like `_pull`, it may raise LinkLostError."""

    @abstractmethod
    def _pull(self) -> Block | None:
        """What has arrived, after waiting about PULL_SECONDS at most."""

    @abstractmethod
    def _rejoin(self, lost: bool) -> bool:
        """Try once to connect anew, to the same sender. Unless `lost`, it is merely silent."""

    @abstractmethod
    def _release(self) -> None: ...

    def _receive(self) -> None:
        try:
            while not self._closing.is_set():
                try:
                    self._listen()
                except LinkLostError:
                    self._gone = True
                    while not self._closing.wait(_RETRY_SECONDS) and not self._rejoin(lost=True):
                        pass
                self._intake.note_break()
        except Exception as error:  # the session loop raises it again, and stops the actuators
            self._queue.put(error)
        finally:
            self._release()

    def _listen(self) -> None:
        self._begin()
        heard = time.perf_counter()
        while not self._closing.is_set():
            looked = time.perf_counter()
            if (block := self._pull()) is not None:
                heard = time.perf_counter()
                for chunk in self._intake.take(block, heard):
                    self._queue.put(chunk)
                    self._last_fresh, self._gone = heard, False
            self._last_look = looked
            if looked - heard > self._pace.patience(looked) + _SEARCH_AFTER_SECONDS:
                # After a network cut the old connection looks alive, though the sender restarted.
                if self._rejoin(lost=False):
                    return
                heard = time.perf_counter()
