"""Keeps the computer from going to sleep while somebody wears the cap."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

_ADVICE = "hilbci cannot keep this computer awake. Turn off its sleep timer for the visit."


@contextmanager
def kept_awake(tell: Callable[[str], None] = lambda text: None) -> Iterator[None]:
    """The screen stays on too, since a locked one hides the cues and the way to stop.

    The system forgets the request when the process ends, however it ends. If the system does not
    take it, `tell` is given a sentence for the operator.
    """
    from wakepy import keep

    stack = ExitStack()
    if not stack.enter_context(keep.presenting(on_fail="pass")).active:
        tell(_ADVICE)
    try:
        yield
    finally:
        # A desktop that has gone meanwhile must not cost the session its outcome.
        with suppress(Exception):
            stack.close()
