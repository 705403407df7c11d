"""A real person's recordings as a device that answers cues."""

from bisect import bisect_right
from collections import deque
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np

from hilbci.config.settings import Names, Settings, setting
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.core.scene import Instruction, Scene
from hilbci.core.signal import Samples, SignalInfo
from hilbci.devices.device import Reuse
from hilbci.devices.simulation.paced import PacedDevice
from hilbci.devices.simulation.stretches import Splicer, StretchStock, cut_stretches
from hilbci.devices.simulation.watching import BackOfHead
from hilbci.recording.cues import parse_event_map
from hilbci.recording.formats.content import Hints
from hilbci.recording.readers import open_recording

_FADE_SECONDS = 0.1
_FEWEST_STRETCHES = 2


class RecordedPersonSettings(Hints):
    """Whose recordings answer the cues, and how."""

    files: Names = setting((), "One person's recordings, each with events for its cues.")
    events: str = setting(
        "", "Which event is which class, as in T0=rest,T1=left,T2=right. --events sets it too."
    )
    skill: float = setting(
        1.0,
        "The share of feedback's cues that are answered with imagery. The others get rest, so "
        "with 0 the person only rests after the calibration.",
        unit="factor",
        ge=0,
        le=1,
    )
    stretch: float = setting(
        5.0,
        "The most that is taken after each event. A longer period gets the same stretch again.",
        unit="s",
        ge=1,
        le=60,
    )


class RecordedPerson(PacedDevice):
    """Answers each period with a stretch of real EEG of the class that is asked for.

    Every period begins with a join, whatever its class, and all stretches are equally long. So the
    joins say nothing of the class. `files` are the opened recordings.
    """

    schema: ClassVar[type[Settings]] = RecordedPersonSettings

    def __init__(self, settings: RecordedPersonSettings, seed: int) -> None:
        if not settings.files:
            raise HilbciError(
                "recorded_person needs one person's recordings. Name them, as in "
                "--set device.files=run1.edf,run2.edf."
            )
        self.files = [open_recording(Path(name).expanduser(), settings) for name in settings.files]
        stretches = cut_stretches(self.files, parse_event_map(settings.events), settings.stretch)
        super().__init__(
            SignalInfo(
                "a recorded person",
                stretches.sfreq,
                stretches.ch_names,
                simulated=any(file.simulated for file in self.files),
                warnings=tuple(dict.fromkeys(w for file in self.files for w in file.warnings)),
            )
        )
        self._stretches = stretches
        self._skill = settings.skill
        self._rng = np.random.default_rng(seed)
        self._stocks = {
            label: StretchStock(own, self._rng)
            for label, own in stretches.by_class.items()
            if len(own) >= _FEWEST_STRETCHES
        }
        self.check_classes([REST])
        self._splicer: Splicer | None = None
        self._period: Instruction | None = None
        self._is_feedback = False
        self._has_calibrated = False
        self._watches = False
        self._calibration_rests = 0
        self._joins: deque[tuple[int, Samples]] = deque()  # those that are still to be played
        self._period_starts: list[int] = []
        self._repeats: list[bool] = []
        self._feedback_repeats: list[bool] = []

    def check_classes(self, labels: list[str]) -> None:
        """Raise HilbciError unless the recordings can answer each of these classes."""
        for label in labels:
            if label not in self._stocks:
                raise HilbciError(
                    f"The recordings have fewer than {_FEWEST_STRETCHES} whole stretches of "
                    f"'{label}'. Say which events are which, as in --events T0=rest,T1=left."
                )

    def watch(self, scene: Scene) -> None:
        """Begin another stretch now, if the scene belongs to another period than the last."""
        period = scene.period
        if period == self._period:
            return
        self._period = period
        sample = round((self._clock.now() - self._origin) * self.info.sfreq)
        if period is None:
            self._joins.append((sample, self._stocks[REST].filler(self._is_feedback)))
            return
        self._is_feedback = period.is_feedback
        self._has_calibrated |= not period.is_feedback
        stretch, is_repeat = self._stretch_for(period)
        self._joins.append((sample, stretch))
        self._period_starts.append(sample)
        self._repeats.append(is_repeat)
        if period.is_feedback:
            self._feedback_repeats.append(is_repeat)

    def _stretch_for(self, period: Instruction) -> tuple[Samples, bool]:
        """The stretch, and whether it has been given before."""
        is_feedback = period.is_feedback
        rests = self._stocks[REST]
        if period.watched and period.label == REST:
            return rests.filler(is_feedback), True  # rests are scarce, and watching needs one
        if period.watched:
            self._watches = True
            rest, is_repeat = rests.take(is_feedback, self._has_calibrated)
            attempt = self._stocks[period.watched].filler(is_feedback)
            return self._back_of_head.exchanged(rest, attempt), is_repeat
        label = REST if is_feedback and self._rng.random() >= self._skill else period.label
        if label == REST and not is_feedback:
            self._calibration_rests += 1
            if self._watches and 2 * self._calibration_rests > rests.n_spare:
                return rests.filler(is_feedback), True  # the release test needs the others
        # A stored model may have calibrated on any stretch but those that are kept for feedback.
        return self._stocks[label].take(is_feedback, self._has_calibrated)

    @cached_property
    def _back_of_head(self) -> BackOfHead:
        every = [each for own in self._stretches.by_class.values() for each in own]
        return BackOfHead(every, self.info.ch_names, self.info.sfreq)

    def is_repeat(self, sample: int) -> bool:
        index = bisect_right(self._period_starts, sample) - 1
        return index >= 0 and self._repeats[index]

    def reuse(self) -> Reuse:
        return Reuse(len(self._feedback_repeats), self._feedback_repeats.count(False))

    def _take(self, start: int, count: int) -> tuple[Samples, int | None]:
        if self._splicer is None:
            fade = round(_FADE_SECONDS * self.info.sfreq)
            self._splicer = Splicer(self._stocks[REST].filler(is_feedback=False), fade)
        pieces = []
        position = start
        while self._joins and self._joins[0][0] < start + count:
            sample, stretch = self._joins.popleft()
            pieces.append(self._splicer.read(max(sample - position, 0)))
            position += len(pieces[-1])
            self._splicer.switch(stretch)
        pieces.append(self._splicer.read(start + count - position))
        return np.vstack(pieces), None
