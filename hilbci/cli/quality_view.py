"""`hilbci check` in the terminal."""

import shutil
import sys
import time
from contextlib import ExitStack
from itertools import zip_longest

from rich.console import Console
from rich.live import Live
from rich.text import Text

from hilbci.cli import keyboard
from hilbci.cli.output import printable
from hilbci.core.interrupts import stop_signals
from hilbci.core.scene import Action
from hilbci.session.check import Checked
from hilbci.session.quality import ChannelQuality

_REFRESH_SECONDS = 0.25
_ROWS_IN_A_COLUMN = 12


class QualityView(ExitStack):
    """It takes over the terminal only once the device has answered."""

    def __init__(self) -> None:
        super().__init__()
        self._live: Live | None = None
        self._stopped, self._keys, self._due = False, keyboard.has_keyboard(), 0.0

    def show(self, found: Checked) -> bool:
        self._live = self._live or self._take_over()
        if self._live.console.is_terminal and time.perf_counter() > self._due:
            self._due = time.perf_counter() + _REFRESH_SECONDS
            text = Text(printable("\n".join([*quality_lines(found), "Esc ends the check."])))
            text.highlight_regex(r"! \S+ +[a-z][a-z ]*[a-z]", "bold yellow")
            self._live.update(text, refresh=True)
        return not self._stopped and not (
            self._keys and Action.STOP in keyboard.actions_from(keyboard.typed())
        )

    def _take_over(self) -> Live:
        self.enter_context(stop_signals(lambda: setattr(self, "_stopped", True)))
        if self._keys:
            self.enter_context(keyboard.single_keys())
        live = Live(console=Console(file=sys.stderr), auto_refresh=False, transient=True)
        return self.enter_context(live) if live.console.is_terminal else live


def quality_lines(found: Checked) -> list[str]:
    rate = "not yet measured" if found.true_sfreq is None else f"{found.true_sfreq:.1f} Hz"
    width = max([4, *map(len, found.channels)])
    cells = [_cell(name, quality, width) for name, quality in found.channels.items()]
    heading = f"  {'':<{width}} {'':<9} {'µV':>6} {'hum':>6}"
    fitting = max(1, shutil.get_terminal_size().columns // (len(heading) + 3))
    height = max(1, -(-len(cells) // min(fitting, -(-len(cells) // _ROWS_IN_A_COLUMN) or 1)))
    columns = [[heading, *cells[start : start + height]] for start in range(0, len(cells), height)]
    return [
        f"Signal: {found.source}",
        f"Rate: {rate} ({found.sfreq:g} Hz stated). Gaps: {found.gaps}.",
        *("   ".join(row).rstrip() for row in zip_longest(*columns, fillvalue="")),
        *found.advice,
        *(["The signal is good."] if found.ok else []),
    ]


def _cell(name: str, quality: ChannelQuality, width: int) -> str:
    sizes = (
        "-" if uv is None else f"{uv:.{int(uv < 100)}f}" for uv in (quality.rms_uv, quality.hum_uv)
    )
    mark = " " if quality.ok else "!"
    return f"{mark} {name:<{width}} {quality.problem or 'good':<9} " + " ".join(
        f"{size:>6}" for size in sizes
    )
