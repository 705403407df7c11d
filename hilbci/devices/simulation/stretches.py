"""A person's recordings as stretches: cut by class, dealt out, and joined again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hilbci.core.channels import require_channels
from hilbci.core.errors import HilbciError
from hilbci.core.events import CUE_CLASSES, REST, Event
from hilbci.core.signal import Floats, Samples
from hilbci.recording.cues import check_event_names, find_cues
from hilbci.recording.recording import RecordingFile, fingerprint

_SHORTEST_SECONDS = 1.0
_ATTEMPT_SECONDS = 5.0  # how long after its cue an attempt is taken to show, if nothing says
_FROZEN_SAMPLES = 8  # this many equal rows at a stretch's end are a file's padding
_ONE_IN = 4  # of the stretches is kept for feedback


@dataclass(frozen=True, eq=False)
class Stretches:
    """Each class's stretches in order of time: samples x channels, less each channel's mean."""

    sfreq: float
    ch_names: tuple[str, ...]
    by_class: Mapping[str, Sequence[Samples]]


def cut_stretches(
    files: Sequence[RecordingFile], events: Mapping[str, str], longest_seconds: float
) -> Stretches:
    """`events` maps the files' event names to classes. Without it, the usual cues are taken.

    A stretch begins at its event. If no event stands for rest, rest is the time before each cue.
    Raises HilbciError if the files do not go together, or have no cues.
    """
    check_together(files)
    check_event_names(events, files)
    first = files[0]
    all_cues = [find_cues(file, events or file.cue_classes or CUE_CLASSES)[0] for file in files]
    has_rest = any(cue.name == REST for cues in all_cues for cue in cues)
    room = _room(all_cues, has_rest, first.sfreq)
    length = int(min(room, longest_seconds * first.sfreq))
    if length < _SHORTEST_SECONDS * first.sfreq:
        raise HilbciError(
            f"The cues in {first.source} follow each other too closely to use. Check --events."
        )
    by_class: dict[str, list[Samples]] = {}
    for file, cues in zip(files, all_cues, strict=True):
        columns = require_channels(
            first.ch_names, file.ch_names, file.source, "Use files with the same channels."
        )
        starts = list(cues)
        if not has_rest:
            starts += [Event(REST, cue.sample - length) for cue in cues]
        for start in starts:
            stretch = _whole_stretch(file, start.sample, length, columns)
            if stretch is not None:
                by_class.setdefault(start.name, []).append(stretch)
    return Stretches(first.sfreq, first.ch_names, by_class)


def check_together(files: Sequence[RecordingFile]) -> None:
    first = files[0]
    sources: dict[str, str] = {}
    for file in files:
        if file.sfreq != first.sfreq:
            raise HilbciError(
                f"{file.source} has {file.sfreq:g} Hz and {first.source} has {first.sfreq:g} Hz. "
                "Use files with one rate."
            )
        # The same stretch in calibration and in feedback would flatter the decoder.
        signal = fingerprint(file.load(names=()))
        if signal in sources:
            raise HilbciError(
                f"{file.source} has the same signal as {sources[signal]}. Name it once."
            )
        sources[signal] = file.source


def _room(all_cues: Sequence[Sequence[Event]], has_rest: bool, sfreq: float) -> float:
    """The longest stretch, in samples, that overlaps no other, and keeps attempts out of rests."""
    gaps = [b.sample - a.sample for cues in all_cues for a, b in pairwise(cues)]
    shortest = min(gaps, default=math.inf)
    return shortest if has_rest else min(shortest / 2, shortest - _ATTEMPT_SECONDS * sfreq)


def _whole_stretch(
    file: RecordingFile, start: int, length: int, columns: Sequence[int]
) -> Samples | None:
    stop = start + length
    if start < 0 or stop > file.n_samples or any(start < at < stop for at in file.breaks()):
        return None
    signal = file.read(start, stop)[:, list(columns)]
    is_padded = (signal[-_FROZEN_SAMPLES:] == signal[-1]).all()
    if is_padded or not np.isfinite(signal).all():
        return None
    return np.asarray(signal - signal.mean(axis=0), np.float32)


class StretchStock:
    """The latest stretches are kept for feedback. Either stage may take any other that is unused.

    A stretch belongs for good to the stage that took it. A stage that has no unused one left goes
    through its own again, in a new order each time.
    """

    def __init__(self, stretches: Sequence[Samples], rng: np.random.Generator) -> None:
        """It needs two stretches at least."""
        n_spare = len(stretches) - max(1, len(stretches) // _ONE_IN)
        self.n_spare = n_spare  # those that a calibration may take
        self._stretches = stretches
        self._rng = rng
        # In a random order, a slow change in the recording cannot follow the cues.
        self._spare: list[int] = rng.permutation(n_spare).tolist()
        self._reserved: list[int] = rng.permutation(range(n_spare, len(stretches))).tolist()
        self._taken: dict[bool, list[int]] = {False: [], True: []}  # by whether it was feedback
        self._again: dict[bool, list[int]] = {False: [], True: []}

    def take(self, is_feedback: bool, may_take_spare: bool) -> tuple[Samples, bool]:
        """The next stretch, and whether it has been taken before.

        Without `may_take_spare`, feedback has only those that no calibration can have had.
        """
        unused = self._spare
        if is_feedback and (self._reserved or not may_take_spare):
            unused = self._reserved
        taken = self._taken[is_feedback]
        if unused:
            taken.append(unused.pop())
            return self._stretches[taken[-1]], False
        if not taken:
            return self.filler(is_feedback), True
        again = self._again[is_feedback]
        if not again:
            again += self._rng.permutation(taken).tolist()
        return self._stretches[again.pop()], True

    def filler(self, is_feedback: bool) -> Samples:
        """A stretch for the time between the periods, which nothing is learnt from."""
        upcoming = self._reserved if is_feedback else self._spare
        choices = self._taken[is_feedback] or upcoming[-1:] or [0]
        return self._stretches[int(self._rng.choice(choices))]


class Splicer:
    """Plays a stretch, over and over, until it is given another.

    Each join fades one signal out as the other fades in. The squares of their weights add up to 1,
    so a join has the same power as the rest, where a plain fade would look like imagery.
    """

    def __init__(self, first: Samples, fade_samples: int) -> None:
        angles = np.pi / 2 * (np.arange(fade_samples) + 0.5) / fade_samples
        self._rising: Floats = np.sin(angles)[:, None]
        self._falling: Floats = np.cos(angles)[:, None]
        self._fade = fade_samples
        self._stretch = first
        self._ahead = first

    def switch(self, stretch: Samples) -> None:
        """Fade to `stretch`, from the next sample that is read."""
        fade = self._fade
        joined = stretch.copy()
        joined[:fade] = self._rising * stretch[:fade] + self._falling * self._ahead[:fade]
        self._stretch = stretch
        self._ahead = joined

    def read(self, count: int) -> Samples:
        """The next `count` samples x channels."""
        pieces = [self._ahead[:0]]
        while count:
            # Enough is always left over to fade from.
            if len(self._ahead) == self._fade:
                self.switch(self._stretch)
            size = min(count, len(self._ahead) - self._fade)
            pieces.append(self._ahead[:size])
            self._ahead = self._ahead[size:]
            count -= size
        return np.vstack(pieces)
