"""How a stop gets in between two frames of a driver that is busy with something else."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Overtaken(BaseException):
    """Ends a driver's method early. It is no Exception, so that a driver does not swallow it."""


class Gate:
    """Every write of one actuator passes through it, unless something more urgent waits."""

    def __init__(self) -> None:
        self._writing = threading.RLock()
        self._is_shut: Callable[[], bool] = lambda: False

    @contextmanager
    def shut_when(self, is_shut: Callable[[], bool]) -> Iterator[None]:
        """Surrounds one call of a driver's method, which is not begun if the gate is shut."""
        if is_shut():
            raise Overtaken
        self._is_shut = is_shut
        token = _gate_of_thread.set(self)
        try:
            yield
        finally:
            _gate_of_thread.reset(token)

    def wait_for_write(self) -> None:
        """Shut the gate first. Once this returns, nothing more gets through."""
        with self._writing:
            pass


_gate_of_thread: ContextVar[Gate | None] = ContextVar("gate", default=None)


def is_overtaken() -> bool:
    """Whether the driver's method that runs in this thread should give way."""
    gate = _gate_of_thread.get()
    return gate is not None and gate._is_shut()


@contextmanager
def passage() -> Iterator[None]:
    """Surrounds one write. No stop can come between the check and the write."""
    gate = _gate_of_thread.get()
    if gate is None:  # a stop, connecting or closing: nothing overtakes those
        yield
        return
    with gate._writing:
        if gate._is_shut():
            raise Overtaken
        yield
