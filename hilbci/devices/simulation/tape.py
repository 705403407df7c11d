"""How a recorded person responds to stimuli.

Responses overlap, so they cannot be dealt out one by one. The recording plays as it was, and the
session's stimuli follow its times and its targets.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hilbci.core.channels import require_channels
from hilbci.core.errors import HilbciError
from hilbci.core.events import OTHER, TARGET, Event
from hilbci.core.scene import Instruction
from hilbci.core.signal import Floats, Samples
from hilbci.devices.device import Reuse
from hilbci.devices.simulation.stretches import check_together
from hilbci.recording.cues import check_event_names, find_cues
from hilbci.recording.recording import RecordingFile

_LEAD_SECONDS = 0.1  # the level at a join is that of this long
_TAIL_SECONDS = 0.9
_PAUSE = 3  # times the usual interval
_FEWEST_STIMULI = 40
_ONE_IN = 4  # of the stimuli is kept for feedback


class Tape:
    """The recordings end to end, without their pauses. Calibration takes the first stimuli.

    Feedback takes those that follow. A stage that runs out goes through its own again.
    """

    def __init__(
        self, files: Sequence[RecordingFile], events: Mapping[str, str], skill: float, seed: int
    ) -> None:
        check_together(files)
        check_event_names(events, files)
        self._lead = round(_LEAD_SECONDS * files[0].sfreq)
        self._tail = round(_TAIL_SECONDS * files[0].sfreq)
        self._stimuli: list[Event] = []  # at their places on the tape
        self._signal = self._joined(files, events)
        if len(self._stimuli) < _FEWEST_STIMULI:
            raise HilbciError(
                f"The recordings have fewer than {_FEWEST_STIMULI} whole stimuli. Check --events."
            )
        self._skill = skill
        self._rng = np.random.default_rng(seed)
        self._feedback_from = len(self._stimuli) - len(self._stimuli) // _ONE_IN
        self._taken = {False: 0, True: 0}  # by whether it was in feedback
        self._period: Instruction | None = None
        self._is_feedback = False
        self._attends = True
        self._planned = (0, 0)  # the next stimulus: its sample in the session, and its index
        self._last = (-self._tail, -2)
        self._onsets: list[int] = []
        self._repeats: list[bool] = []
        self._jumps: deque[tuple[int, int]] = deque()  # a sample, and the place to go on from
        self._place = self._lead
        self._shift: Floats = np.zeros(self._signal.shape[1])

    def check_classes(self, labels: Sequence[str]) -> None:
        if set(labels) != {TARGET, OTHER}:
            raise HilbciError(
                "The recordings hold responses to stimuli, and this paradigm has none. Use one "
                "that has, such as speller."
            )

    def watch(self, period: Instruction | None, sample: int) -> None:
        if period is None or period == self._period:
            return
        self._period = period
        self._is_feedback = period.is_feedback
        self._attends = not period.is_feedback or self._rng.random() < self._skill
        if period.is_feedback and self._taken[False] and not self._taken[True]:
            last = self._stimuli[min(self._taken[False], self._calibration_room) - 1]
            self._feedback_from = self._first_from(last.sample + self._tail)

    def upcoming(self, earliest: int, is_first: bool) -> tuple[int, bool | None]:
        """The next stimulus's sample, and whether it is a target if the person attends at all."""
        first, count = self._section
        index = first + self._taken[self._is_feedback] % count
        last_sample, last_index = self._last
        place = self._stimuli[index].sample
        if is_first or index != last_index + 1:
            sample = max(earliest, last_sample + self._tail)
            self._jumps.append((sample, place))
        else:
            sample = last_sample + place - self._stimuli[last_index].sample
        self._planned = (sample, index)
        return sample, self._stimuli[index].name == TARGET if self._attends else None

    def move_on(self) -> None:
        """The upcoming stimulus has been given."""
        self._last = self._planned
        self._onsets.append(self._planned[0])
        self._repeats.append(self._taken[self._is_feedback] >= self._section[1])
        self._taken[self._is_feedback] += 1

    def is_repeat(self, sample: int) -> bool:
        index = bisect_right(self._onsets, sample) - 1
        return index >= 0 and self._repeats[index]

    def reuse(self) -> Reuse:
        taken = self._taken[True]
        return Reuse(taken, min(taken, len(self._stimuli) - self._feedback_from))

    def take(self, start: int, count: int) -> Samples:
        """Between the streams the tape just plays on."""
        pieces = []
        stop = start + count
        while start < stop:
            if self._jumps and self._jumps[0][0] <= start:
                self._jump_to(self._jumps.popleft()[1])
            elif self._place == len(self._signal):
                self._jump_to(self._lead)
            else:
                until = min(stop, self._jumps[0][0]) if self._jumps else stop
                pieces.append(self._signal[self._place : self._place + until - start] + self._shift)
                self._place += len(pieces[-1])
                start += len(pieces[-1])
        return np.vstack(pieces, dtype=np.float32)

    @property
    def _calibration_room(self) -> int:
        """Its last response ends before feedback's first stimulus."""
        return max(self._first_from(self._stimuli[self._feedback_from].sample - self._tail + 1), 1)

    @property
    def _section(self) -> tuple[int, int]:
        """The first of the present stage's stimuli, and how many it has."""
        if self._is_feedback:
            return self._feedback_from, len(self._stimuli) - self._feedback_from
        return 0, self._calibration_room

    def _first_from(self, place: int) -> int:
        return bisect_right(self._stimuli, place - 1, key=lambda stimulus: stimulus.sample)

    def _jump_to(self, place: int) -> None:
        before, after = (self._signal[at - self._lead : at] for at in (self._place, place))
        self._shift = self._shift + before.mean(axis=0) - after.mean(axis=0)
        self._place = place

    def _joined(self, files: Sequence[RecordingFile], events: Mapping[str, str]) -> Floats:
        """Each piece is raised to the level at which the last one ended."""
        names = files[0].ch_names
        pieces = [np.zeros((self._lead, len(names)))]
        for file in files:
            remedy = "Use files with the same channels."
            columns = list(require_channels(names, file.ch_names, file.source, remedy))
            for run in self._runs(file, find_cues(file, events)[0]):
                start = run[0].sample - self._lead
                piece = file.read(start, run[-1].sample + self._tail)[:, columns].astype(float)
                offset = sum(map(len, pieces)) - start
                self._stimuli += [Event(each.name, each.sample + offset) for each in run]
                step = pieces[-1][-self._lead :].mean(axis=0) - piece[: self._lead].mean(axis=0)
                pieces.append(piece + step)
        return np.vstack(pieces)

    def _runs(self, file: RecordingFile, cues: Sequence[Event]) -> Iterator[list[Event]]:
        """The stimuli with whole responses, in runs that have neither a pause nor lost signal."""
        samples = [cue.sample for cue in cues]
        longest = max(_PAUSE * np.median(np.diff(samples, prepend=0)), self._lead + self._tail)
        breaks = file.breaks()

        def is_whole(start: int, stop: int) -> bool:
            if start < 0 or stop > file.n_samples or any(start < at < stop for at in breaks):
                return False
            return bool(np.isfinite(file.read(start, stop)).all())

        run: list[Event] = []
        for cue in cues:
            if not is_whole(cue.sample - self._lead, cue.sample + self._tail):
                continue
            last = run[-1].sample if run else cue.sample
            if run and (cue.sample - last > longest or not is_whole(last, cue.sample + 1)):
                yield run
                run = []
            run.append(cue)
        if run:
            yield run
