"""`hilbci check` in the terminal."""

import math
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
from hilbci.core.channels import TAPPED, numbered_name
from hilbci.core.impedance import SNAPSHOT, in_figures
from hilbci.core.typed import ESCAPE
from hilbci.session.quality.headset import levels_in_words
from hilbci.system.interrupts import stop_signals
from hilbci.tools.check import Checked

_REFRESH_SECONDS = 0.1
_ROWS_IN_A_COLUMN = 12


class QualityView(ExitStack):
    """The live table of electrodes. It takes over the terminal only once the device has answered.

    Use it in a `with` statement, which gives the terminal back.
    """

    def __init__(self) -> None:
        super().__init__()
        self._live: Live | None = None
        self._stopped = False
        self._keys = keyboard.has_keyboard()
        self._due = 0.0

    def show(self, found: Checked) -> bool:
        """Redraw the table if that is due, and return whether the check should go on."""
        self._live = self._live or self._take_over()
        if self._live.console.is_terminal and time.perf_counter() > self._due:
            self._due = time.perf_counter() + _REFRESH_SECONDS
            # The tap comes first, as a short terminal cuts off the end of a long list.
            lines = [_tap_line(found), *quality_lines(found), "Esc ends the check."]
            text = Text(printable("\n".join(lines)))
            text.highlight_regex(r"! +\d* \S+ +[a-z][a-z ]*[a-z]", "bold yellow")
            text.highlight_regex(rf"> +\d* \S+ +{TAPPED}", "bold reverse")
            self._live.update(text, refresh=True)
        if self._stopped:
            return False
        if not self._keys:
            return True
        return ESCAPE not in keyboard.typed()

    def _take_over(self) -> Live:
        self.enter_context(stop_signals(lambda: setattr(self, "_stopped", True)))
        if self._keys:
            self.enter_context(keyboard.single_keys())
        live = Live(console=Console(file=sys.stderr), auto_refresh=False, transient=True)
        return self.enter_context(live) if live.console.is_terminal else live


def quality_lines(found: Checked) -> list[str]:
    """The check's result, with the channels in as many columns as the terminal has room for."""
    rate = f"{found.true_sfreq:.1f} Hz" if found.true_sfreq is not None else "not yet measured"
    width = max([4, *map(len, found.channels)])
    digits = max([2, *(len(str(number or 0)) for number in found.channel_numbers.values())])
    cells = [_cell(found, name, digits, width) for name in found.channels]
    heading = f"  {'#':>{digits}} {'':<{width}} {'':<9} {'µV':>6} {'hum':>6}"
    if found.impedances:
        heading += f" {'kOhm':>5}"
    fitting = max(1, shutil.get_terminal_size().columns // (len(heading) + 3))
    wanted = max(1, math.ceil(len(cells) / _ROWS_IN_A_COLUMN))
    height = max(1, math.ceil(len(cells) / min(fitting, wanted)))
    columns = [[heading, *cells[start : start + height]] for start in range(0, len(cells), height)]
    lines = [
        f"Signal: {found.source}",
        f"Rate: {rate} ({found.sfreq:g} Hz stated). Gaps: {found.gaps}.",
    ]
    if headset := levels_in_words(found.battery, found.link_quality):
        lines.append(f"Headset: {headset}.")
    lines.extend("   ".join(row).rstrip() for row in zip_longest(*columns, fillvalue=""))
    if found.impedances:
        lines.append(SNAPSHOT)
    lines.extend(found.advice)
    if found.ok:
        lines.append("The signal is good.")
    return lines


def _tap_line(found: Checked) -> str:
    if found.tapped:
        channel = numbered_name(found.tapped, found.channel_numbers[found.tapped])
        return f"That was channel {channel}. If you tapped another, correct device.channels."
    return "Tap an electrode firmly, and its name should light up."


def _cell(found: Checked, name: str, digits: int, width: int) -> str:
    quality = found.channels[name]
    mark = " " if quality.ok else "!"
    state = quality.problem or "good"
    if name == found.tapped:
        mark = ">"
        state = TAPPED
    number = found.channel_numbers[name]
    shown_number = str(number) if number is not None else ""
    sizes = f"{_microvolts(quality.rms_uv):>6} {_microvolts(quality.hum_uv):>6}"
    if found.impedances:
        impedance = in_figures(found.impedances[name]) if name in found.impedances else "-"
        sizes += f" {impedance:>5}"
    return f"{mark} {shown_number:>{digits}} {name:<{width}} {state:<9} {sizes}"


def _microvolts(size: float | None) -> str:
    if size is None:
        return "-"
    if size < 100:
        return f"{size:.1f}"
    return f"{size:.0f}"
