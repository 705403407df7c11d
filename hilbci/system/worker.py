"""An object in a process of its own, where it can stall or crash without harm to this one.

The process is a new interpreter. It inherits no port, lock or terminal, and it never imports the
user's script, as one from `multiprocessing` would. What it prints goes to standard error.
"""

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any, cast

from hilbci.core.errors import HilbciError
from hilbci.system import reaper

_START = "import sys; sys.path[:] = sys.argv[1:]; from hilbci.system.worker import serve; serve()"
_GREETING = b"hilbci worker\n"
_MARK = "HILBCI_WORKER"
_POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait
_EXIT_SECONDS = 1.0

_Reply = tuple[Any, str | None]  # the result, or the text of an error


def is_worker() -> bool:
    """Whether this process is a worker, or was started by one."""
    return _MARK in os.environ


class Worker:
    """One thread may call it at a time, and any thread may kill it."""

    def __init__(self, name: str, served: type) -> None:
        """Start a process with an instance of `served`. `name` begins the messages about it."""
        self.ended = False
        self._name = name
        self._calling = threading.Lock()
        self._replies: queue.SimpleQueue[_Reply | None] = queue.SimpleQueue()
        arguments = ("-P", "-u", "-X", "faulthandler", "-c", _START, *map(str, sys.path))
        self._process = _python(*arguments, stdout=subprocess.PIPE)
        self._reaper = _python("-I", "-S", reaper.__file__, str(self._process.pid))
        self._requests = cast("IO[bytes]", self._process.stdin)
        threading.Thread(target=self._read, name="worker", daemon=True).start()
        self._send(served)

    def call(self, method: str, *arguments: object, seconds: float = math.inf) -> Any:
        """Raises HilbciError if the method does, or crashes, or takes longer than `seconds`."""
        give_up = time.perf_counter() + seconds
        with self._calling:
            self._send((method, arguments))
            reply = self._reply(give_up)
        if reply is None:
            self.kill()
            raise HilbciError(
                f"{self._name} crashed, with the exit status {self._process.wait()}. Mend it."
            )
        result, error = reply
        if error is not None:
            raise HilbciError(error)
        return result

    def kill(self) -> None:
        """Returns at once."""
        if not self.ended:
            self.ended = True
            reaper.kill(self._process.pid)
            self._reaper.kill()

    def close(self) -> None:
        """End the process, and wait for that. An idle one has a moment to finish its files."""
        if self._calling.locked():
            self.kill()
        with suppress(OSError):
            self._requests.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self.kill()
        self._process.wait()
        self._reaper.communicate()

    def _send(self, message: object) -> None:
        with suppress(OSError, ValueError):  # it has ended, which `_read` tells
            pickle.dump(message, self._requests, pickle.HIGHEST_PROTOCOL)
            self._requests.flush()

    def _reply(self, give_up: float) -> _Reply | None:
        """None if the process has ended."""
        while not self.ended:
            if time.perf_counter() > give_up:
                self.kill()
                return None, f"{self._name} hangs, and was ended. Mend it."
            with suppress(queue.Empty):
                return self._replies.get(timeout=_POLL_SECONDS)
        return None

    def _read(self) -> None:
        replies = cast("IO[bytes]", self._process.stdout)
        with replies, suppress(EOFError, OSError, pickle.UnpicklingError):
            # Something installed may print while Python starts.
            if any(line.endswith(_GREETING) for line in replies):
                while True:
                    self._replies.put(pickle.load(replies))
        self._replies.put(None)


def _python(*arguments: str, stdout: int = subprocess.DEVNULL) -> subprocess.Popen[bytes]:
    """Start Python apart from the terminal, so that Ctrl-C and the keys reach only hilbci."""
    return subprocess.Popen(
        [sys.executable, *arguments],
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=None if sys.__stderr__ else subprocess.DEVNULL,
        env={**os.environ, _MARK: "1"},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def serve() -> None:
    """The worker's side: answer calls until the pipe closes."""
    with os.fdopen(os.dup(0), "rb") as requests, os.fdopen(os.dup(1), "wb") as replies:
        # Not even code in C can then read or spoil the messages.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        replies.write(_GREETING)
        with suppress(EOFError, BrokenPipeError):
            served = pickle.load(requests)()
            while True:
                method, arguments = pickle.load(requests)
                try:
                    reply: _Reply = getattr(served, method)(*arguments), None
                except HilbciError as error:
                    reply = None, str(error)
                pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
                replies.flush()
