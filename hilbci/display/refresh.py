"""The screen's refresh, measured: whether it can carry flicker, and which frame comes next."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from hilbci.core.errors import HilbciError

_PLAUSIBLE_HZ = (24.0, 600.0)
_REPORT_TOLERANCE_HZ = 1.2  # monitors report whole numbers
_DROP = 1.5
_MAX_DROPPED_SHARE = 0.1
_WATCHED_SECONDS = 2.0
_DRAWING_SHARE = 0.6  # of a frame, kept free before each refresh


class Refresh:
    """The screen's measured rate, `hz`, and a count of the frames of flicker.

    Frames are counted by the time that has passed, so a dropped one does not shift the flicker's
    phase. All times are from `time.perf_counter()`.
    """

    def __init__(self, flips: Sequence[float], reported: float) -> None:
        """Raises `HilbciError` if the screen is not steady enough for flicker.

        `flips` are the times just after each of a run of flips. `reported` is the rate that the
        monitor states, in Hz, or 0 where it states none.
        """
        intervals = np.diff(flips)
        usual = float(np.median(intervals))
        frames = np.rint(intervals / max(usual, 1e-9))
        self.hz = math.inf
        if usual > 0:
            # The slope of time against frame number is the length of one frame.
            frame_seconds = np.polyfit(np.cumsum([0, *frames]), flips, 1)[0]
            self.hz = float(1 / frame_seconds)
        irregular = float(np.mean(abs(intervals - usual) > usual / 2))
        problem = _problem(self.hz, reported, irregular)
        if problem:
            raise HilbciError(f"No flicker: {problem}")
        self.frame = 0
        self.dropped = 0
        self._last: float | None = None
        self._missed: deque[int] = deque(maxlen=round(_WATCHED_SECONDS * self.hz))

    @property
    def draw_at(self) -> float:
        """When to begin the next frame. Until then the session is free to decode."""
        return (self._last or 0.0) + (1 - _DRAWING_SHARE) / self.hz

    def upcoming(self, now: float) -> int:
        """The frame on which a flip from now will show."""
        if self._last is None:
            return 0
        return self.frame + 1 + math.floor((now - self._last) * self.hz)

    def brightness(self, hz: float, frame: int) -> float:
        """How bright a target that flickers at `hz` is in this frame, from 0 to 1."""
        return 0.5 * (1 + math.sin(2 * math.pi * hz * frame / self.hz))

    def flipped(self, at: float) -> None:
        """Count a frame that was shown at the time `at`, and any that were dropped before it."""
        if self._last is None:
            self.frame = 0
        else:
            elapsed = (at - self._last) * self.hz
            missed = round(elapsed) - 1 if elapsed > _DROP else 0
            self.frame += 1 + missed
            self.dropped += missed
            self._missed.append(missed)
        self._last = at

    def rest(self) -> None:
        """Flicker has ended, and will start again from its first frame."""
        self._last = None

    def take_trouble(self) -> str | None:
        """A message if too many frames were dropped lately, or else None. It is given once."""
        missed = sum(self._missed)
        if missed <= _MAX_DROPPED_SHARE * _WATCHED_SECONDS * self.hz:
            return None
        self._missed.clear()
        return (
            f"The screen dropped {missed} frames, which spoils the flicker. Close other programs."
        )


def _problem(hz: float, reported: float, irregular: float) -> str | None:
    measured = f"frames came at {hz:.1f} Hz"
    if not _PLAUSIBLE_HZ[0] <= hz <= _PLAUSIBLE_HZ[1]:
        return (
            f"{measured}, which is no screen's refresh rate. Turn vsync on in the graphics driver."
        )
    if not reported:
        return (
            f"{measured}, but the monitor reports no refresh rate, so there may be no true vsync. "
            "Use a real monitor or, if you know its rate, give it with --set display.refresh=HZ."
        )
    if abs(hz - reported) > _REPORT_TOLERANCE_HZ:
        return (
            f"{measured} on a {reported:g} Hz monitor, so they are not in step with it. Turn vsync "
            "on and variable refresh off, and try --fullscreen."
        )
    if irregular > _MAX_DROPPED_SHARE:
        return (
            f"{irregular:.0%} of the frames were dropped. Close other programs, and try "
            "--fullscreen."
        )
    return None
