"""Lets a stop get in between two frames of a driver that is busy with something else.

One command can take several frames, each with a reply to wait for. The link calls the driver inside
`Gate.shut_when`, and the driver makes each write inside `passage`. Once a stop is waiting, the next
`passage` raises Overtaken instead of writing, and the link sends the stop.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Overtaken(BaseException):
    """Ends a driver's method early, because something more urgent is waiting.

    It is a BaseException, so that a driver's `except Exception` does not swallow it.
    """


class Gate:
    """The check before each write to one actuator. It is shut while something more urgent waits."""

    def __init__(self) -> None:
        self._writing = threading.RLock()
        self._is_shut: Callable[[], bool] = lambda: False

    @contextmanager
    def shut_when(self, is_shut: Callable[[], bool]) -> Iterator[None]:
        """Surround one call of a driver's method, with the test that tells when it must give way.

        Raises Overtaken, before the method begins, if `is_shut` is already true.
        """
        if is_shut():
            raise Overtaken
        self._is_shut = is_shut
        token = _gate_of_thread.set(self)
        try:
            yield
        finally:
            _gate_of_thread.reset(token)

    def wait_for_write(self) -> None:
        """Wait until a write that is under way has ended.

        Shut the gate before calling this. Once it returns, nothing more gets through.
        """
        with self._writing:
            pass


_gate_of_thread: ContextVar[Gate | None] = ContextVar("gate", default=None)


def is_overtaken() -> bool:
    """Whether the driver's method that runs in this thread should give way."""
    gate = _gate_of_thread.get()
    return gate is not None and gate._is_shut()


@contextmanager
def passage() -> Iterator[None]:
    """Surround one write, or raise Overtaken if the gate is shut.

    The check and the write happen under one lock, so no stop can return between them.
    """
    gate = _gate_of_thread.get()
    if gate is None:  # a stop, connecting or closing: nothing overtakes those
        yield
        return
    with gate._writing:
        if gate._is_shut():
            raise Overtaken
        yield
