"""A real person's recordings as a device that answers cues."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from hilbci.config.settings import Names, Settings, setting
from hilbci.core.errors import HilbciError
from hilbci.core.scene import Scene
from hilbci.core.signal import Samples, SignalInfo
from hilbci.devices.device import Reuse
from hilbci.devices.simulation.paced import PacedDevice
from hilbci.devices.simulation.periods import AnsweredPeriods
from hilbci.devices.simulation.stretches import cut_stretches
from hilbci.devices.simulation.tape import Tape
from hilbci.recording.cues import USUAL_STIMULI, parse_event_map
from hilbci.recording.formats.content import Hints
from hilbci.recording.readers import open_recording


class RecordedPersonSettings(Hints):
    """Whose recordings answer the cues, and how."""

    files: Names = setting((), "One person's recordings, each with events for its cues.")
    events: str = setting(
        "", "Which event is which class, as in T0=rest,T1=left,T2=right. --events sets it too."
    )
    skill: float = setting(
        1.0,
        "The share of feedback's cues that the person follows. With 0 they only rest, or "
        "attend to nothing, after the calibration.",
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
    """Answers what the session asks for with one person's real EEG. `files` are the recordings."""

    schema: ClassVar[type[Settings]] = RecordedPersonSettings

    def __init__(self, settings: RecordedPersonSettings, seed: int) -> None:
        if not settings.files:
            raise HilbciError(
                "recorded_person needs one person's recordings. Name them, as in "
                "--set device.files=run1.edf,run2.edf."
            )
        self.files = [open_recording(Path(name).expanduser(), settings) for name in settings.files]
        events = parse_event_map(settings.events)
        first = self.files[0]
        if not events and USUAL_STIMULI.keys() <= {event.name for event in first.events}:
            events = USUAL_STIMULI
        self._source: AnsweredPeriods | Tape
        if set((events or first.cue_classes).values()) == set(USUAL_STIMULI):
            self._source = Tape(self.files, events or first.cue_classes, settings.skill, seed)
        else:
            stretches = cut_stretches(self.files, events, settings.stretch)
            self._source = AnsweredPeriods(stretches, settings.skill, seed)
        super().__init__(
            SignalInfo(
                "a recorded person",
                first.sfreq,
                first.ch_names,
                simulated=any(file.simulated for file in self.files),
                warnings=tuple(dict.fromkeys(w for file in self.files for w in file.warnings)),
            )
        )

    def check_classes(self, labels: Sequence[str]) -> None:
        """Raise HilbciError unless the recordings can answer each of these classes."""
        self._source.check_classes(list(labels))

    def watch(self, scene: Scene) -> None:
        self._source.watch(scene.period, self._sample_at(self._clock.now()))

    def next_stimulus(self, due: float, is_first: bool) -> tuple[float, bool | None]:
        if not isinstance(self._source, Tape):
            return due, None
        earliest = max(self._sample_at(due if is_first else self._clock.now()), self._next_sample)
        sample, is_target = self._source.upcoming(earliest, is_first)
        return self._origin + sample / self.info.sfreq, is_target

    def respond(self, is_target: bool, at: float) -> None:
        if isinstance(self._source, Tape):
            self._source.move_on()

    def is_repeat(self, sample: int) -> bool:
        return self._source.is_repeat(sample)

    def reuse(self) -> Reuse:
        return self._source.reuse()

    def _take(self, start: int, count: int) -> tuple[Samples, int | None]:
        return self._source.take(start, count), None
