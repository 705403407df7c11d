"""Work that takes seconds, done while the session goes on."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """Start `work` in a thread of its own. The future has its result, or what it raised."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:  # the session loop raises it when it asks for the result
            future.set_exception(error)

    # A daemon, so that an emergency stop never waits for it.
    threading.Thread(target=run, daemon=True).start()
    return future
