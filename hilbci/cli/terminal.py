"""The operator's terminal during a session."""

import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from hilbci.cli import keyboard
from hilbci.cli.output import printable
from hilbci.core.scene import Action
from hilbci.core.typed import Typing
from hilbci.session.interfaces import Status
from hilbci.system.interrupts import stop_signals

_REFRESH_SECONDS = 0.1
_FLUSH_DEADLINE = 2.0
_HUNG_SECONDS = 1.0


class Terminal:
    """The session's operator at a terminal: it reads keys, and prints messages and progress.

    Printing has its own thread, so a terminal that is frozen or gone cannot stall the session.
    `present` says whether someone can press a key.
    """

    def __init__(self, keys: str = "Esc stops, Space pauses and resumes, N skips.") -> None:
        self._keys = keys
        self.present = keyboard.has_keyboard()
        self._console = Console(file=sys.stderr, highlight=False, soft_wrap=True)
        self._lines: queue.SimpleQueue[Text | None] = queue.SimpleQueue()
        self._status: Status | None = None
        self._headline = ""
        self._typing = Typing()
        self._stop_requested = False
        self._last_poll = time.perf_counter()

    @contextmanager
    def attending(self) -> Iterator[None]:
        """Listen for keys and Ctrl-C, and print, while the block runs. Use the main thread."""
        printer = threading.Thread(target=self._print, name="terminal", daemon=True)
        with ExitStack() as stack:
            stack.enter_context(stop_signals(self._request_stop))
            if self.present:
                stack.enter_context(keyboard.single_keys())
                self.tell(f"Keys: {self._keys}")
            printer.start()
            try:
                yield
            finally:
                self._lines.put(None)
                printer.join(_FLUSH_DEADLINE)

    def poll(self) -> list[Action]:
        """What the operator has asked for since the last call. It never waits."""
        self._last_poll = time.perf_counter()
        if self._stop_requested:
            return [Action.STOP]
        if not self.present:
            return []
        is_question = self._status is not None and self._status.awaits_question
        return self._typing.actions_from(keyboard.typed(), self._last_poll, is_question)

    def take_question(self) -> str:
        return self._typing.take()

    def tell(self, text: str, warning: bool = False) -> None:
        """Queue a line to be printed. Any thread may call it."""
        text = printable(text)
        self._lines.put(Text(f"Warning: {text}", style="yellow") if warning else Text(text))

    def update(self, status: Status) -> None:
        """Take the session's latest status, for the progress line."""
        self._status = status
        self._typing.needs_enter = status.has_typed_questions
        scene = status.scene
        # A log file gets one line per step instead of a bar that redraws.
        headline = ""
        if scene.cue:
            headline = f"{scene.caption}: {scene.cue}"
        elif not scene.caption:
            headline = scene.heading
        if headline and headline != self._headline and not self._console.is_terminal:
            self._headline = headline
            self.tell(headline)

    def _request_stop(self) -> None:
        # A loop that hangs would never see the request, so the first one interrupts it.
        hung = not self._stop_requested and time.perf_counter() - self._last_poll > _HUNG_SECONDS
        self._stop_requested = True
        if hung and self._status:
            raise KeyboardInterrupt

    def _print(self) -> None:
        live = Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        with suppress(OSError, SystemExit), ExitStack() as stack:
            if self._console.is_terminal:
                stack.enter_context(live)
            while True:
                with suppress(queue.Empty):
                    line = self._lines.get(timeout=_REFRESH_SECONDS)
                    if line is None:  # the session is over
                        return
                    self._console.print(line)
                if self._status and self._console.is_terminal:
                    live.update(self._live_lines(self._status), refresh=True)

    def _live_lines(self, status: Status) -> Group:
        lines: list[RenderableType] = [_progress(status)]
        if status.headset:
            lines.append(Text(f"Headset: {status.headset}"))
        if status.muscle_words:
            lines.append(Text(printable(status.muscle_words)))
        if prompt := _typed_line(status, self._typing.line):
            lines.append(Text(printable(prompt), no_wrap=False, overflow="fold"))
        return Group(*lines)


def _typed_line(status: Status, line: str) -> str:
    if status.awaits_question and not status.is_known:
        return f"Your question: {line}_"
    if status.awaits_question:
        return f"A known question keeps no text: {line}_" if line else ""
    if len(line) > 1:
        return f"This text is not kept, and is no key: {line}_"
    return f"Press Enter for the key {line.upper()}." if line and status.has_typed_questions else ""


def _progress(status: Status) -> Table:
    scene = status.scene
    doing = scene.heading
    if scene.caption:
        doing = f"{scene.caption}: {scene.cue or scene.heading}"
    if scene.offered:
        doing = f"{scene.caption}: offering {scene.offered}"
    if status.sureness:
        doing += f" ({status.sureness:.0%} of the way)"
    if scene.moving and scene.cue:
        doing += ", moving"
    if status.hold:
        doing += f". Held: {status.hold}"
    row = Table.grid(padding=(0, 1))
    row.add_row(
        ProgressBar(status.total_trials, status.trials_done, width=20),
        Text(f"{status.trials_done}/{status.total_trials}"),
        Text(printable(doing), no_wrap=True),
    )
    return row
