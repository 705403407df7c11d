"""An append-only file that is written and synced on its own thread."""

import os
import queue
import threading
from pathlib import Path

from hilbci.core.errors import FaultError

_CLOSE_DEADLINE = 30.0


class Appender:
    """A slow disk never stalls the caller; a failing one raises at its next call."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("xb")
        self._queue: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._error: OSError | None = None
        self._thread = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._thread.start()

    def append(self, data: bytes) -> None:
        self._raise_failure()
        self._queue.put(data)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(_CLOSE_DEADLINE)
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
                    self._file.write(data)
                    if self._queue.empty():
                        self._sync()
                self._sync()
        except OSError as error:
            self._error = error

    def _sync(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())
