"""An append-only file that is written and synced on its own thread."""

import math
import os
import queue
import threading
import time
from pathlib import Path

from hilbci.core.errors import FaultError

_DEADLINE = 30.0
# A simulation makes hundreds of batches a second, and would sync each. Real time makes four.
_REST_SECONDS = 0.1


class Appender:
    """Writes to a new file, so that a slow disk never stalls the caller.

    If a write fails, or hangs for half a minute, the next call raises FaultError.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("xb")
        self._queue: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._error: OSError | None = None
        self._busy_since = math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._thread.start()

    def append(self, data: bytes) -> None:
        """Queue these bytes for writing, and return at once."""
        if time.monotonic() - self._busy_since > _DEADLINE:
            self._error = self._error or OSError("the disk does not answer")
        self._raise_failure()
        self._queue.put(data)

    def close(self) -> None:
        """Wait until everything is on the disk, and close the file."""
        self._queue.put(None)
        self._closing.set()
        self._thread.join(_DEADLINE)
        if self._thread.is_alive():
            self._error = OSError("the disk does not answer")
        self._raise_failure()

    def _raise_failure(self) -> None:
        if self._error:
            raise FaultError(
                f"Cannot write {self._path}: {self._error.strerror or self._error}. What was "
                "written before is kept. Free some space, or choose another folder with --out."
            )

    def _write(self) -> None:
        try:
            with self._file:
                while (data := self._queue.get()) is not None:
                    self._busy_since = time.monotonic()
                    self._file.write(data)
                    is_idle = self._queue.empty()
                    if is_idle:
                        self._sync()
                    self._busy_since = math.inf
                    if is_idle:
                        self._closing.wait(_REST_SECONDS)
                self._sync()
        except OSError as error:
            self._error = error

    def _sync(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())
