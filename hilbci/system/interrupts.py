"""The signals that ask a process to end."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hilbci.system.windows_exit import call_before_exit

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGTSTP")
_EXIT_SECONDS = 4.5  # Windows waits for 5

_listeners: list[Callable[[], None]] = []
_last_duties: list[Callable[[], None]] = []


@contextmanager
def stop_signals(on_stop: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C, a kill and a closed terminal all end the session in good order."""
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Under nohup a hang-up is ignored on purpose.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)
    previous = {number: signal.signal(number, lambda *_: on_stop()) for number in numbers}
    _listeners.append(on_stop)
    call_before_exit(wind_up)
    try:
        yield
    finally:
        _listeners.remove(on_stop)
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)


@contextmanager
def last_duty(duty: Callable[[], None]) -> Iterator[None]:
    """Meanwhile, `wind_up` calls `duty` in a thread of the system's, and waits for it."""
    _last_duties.append(duty)
    try:
        yield
    finally:
        _last_duties.remove(duty)


def wind_up() -> None:
    """For a thread other than the main one, when the process is killed as soon as this returns.

    The last duties are done here, since the session's loop may hang. The loop then has the time
    that is left to close its recording and its connections.
    """
    give_up = time.perf_counter() + _EXIT_SECONDS
    if _listeners:
        signal.raise_signal(signal.SIGINT)
    for duty in list(_last_duties):
        duty()
    threading.main_thread().join(max(0.0, give_up - time.perf_counter()))
