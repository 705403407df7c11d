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
    """Within the block, Ctrl-C, Ctrl-Z, a kill and a closed terminal all call `on_stop`.

    They then no longer end the process, so the session can end in good order. Enter it in the main
    thread, where `on_stop` is also called.
    """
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
    """Within the block, have `duty` called if Windows is about to end the process.

    `wind_up` calls it, in a thread other than the main one, and waits for it to return.
    """
    _last_duties.append(duty)
    try:
        yield
    finally:
        _last_duties.remove(duty)


def wind_up() -> None:
    """Do what must be done before Windows kills the process, which it does once this returns.

    Call it from a thread other than the main one. The last duties are done in that thread, since
    the session's loop may hang. The loop then has the time that is left to close its recording and
    its connections.
    """
    give_up = time.perf_counter() + _EXIT_SECONDS
    if _listeners:
        signal.raise_signal(signal.SIGINT)
    for duty in list(_last_duties):
        duty()
    seconds_left = max(0.0, give_up - time.perf_counter())
    threading.main_thread().join(seconds_left)
