"""The console's end of the pipes to a worker."""

import json
import queue
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from hilbci.core.scene import Action

_BACKLOG = 200


class SessionProcess:
    """Starts `hilbci.console.worker` on a job, sends it orders, and collects its messages.

    A thread of its own reads the messages, so that the window never waits for one.
    """

    def __init__(self, job: Mapping[str, object]) -> None:
        # -P keeps files in the working folder from standing in for modules.
        command = [sys.executable, "-P", "-m", "hilbci.console.worker"]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8"
        )
        self._messages: queue.Queue[dict[str, Any]] = queue.Queue(_BACKLOG)
        self._write(json.dumps(job))
        threading.Thread(target=self._read, daemon=True).start()

    def order(self, action: Action) -> None:
        """Send an action to the session. It is dropped if the worker has gone."""
        self._write(action.value)

    def set_question(self, text: str) -> None:
        """Send the text of the question that is about to be started."""
        self._write(json.dumps(text))

    def messages(self) -> list[dict[str, Any]]:
        """Those that have come since the last call. The very last is of the kind "exited"."""
        return [self._messages.get() for _ in range(self._messages.qsize())]

    def close(self) -> None:
        """Close the worker's input. It takes that as a stop, and finishes its files by itself."""
        with suppress(OSError):
            if self.process.stdin:
                self.process.stdin.close()

    def _write(self, line: str) -> None:
        with suppress(OSError, ValueError):
            if self.process.stdin:
                self.process.stdin.write(line + "\n")
                self.process.stdin.flush()

    def _read(self) -> None:
        if self.process.stdout:
            with self.process.stdout as lines:
                for line in lines:
                    with suppress(ValueError):  # the last line of a worker that was killed
                        self._messages.put(json.loads(line))
        self._messages.put({"kind": "exited", "code": self.process.wait()})
