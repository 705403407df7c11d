"""What a paradigm file says, and what follows from it."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Literal

from pydantic import Field

from hilbci.config.preferences import DecoderSettings, DisplaySettings, SafetySettings
from hilbci.config.settings import Names, Settings
from hilbci.core.events import REST
from hilbci.core.scene import movement_name
from hilbci.engine.sections import (
    STAGES,
    Answer,
    Cue,
    Name,
    Phase,
    Prelude,
    Runs,
    SelfPaced,
    SignalSettings,
    Stage,
    StageName,
)

# Windows end on a grid, so a period needs this much to spare to be sure of holding one.
_GRID_MARGIN = 0.1
_LONGEST_WINDOW = 10.0


class Definition(Settings):
    """Each value is valid in itself. `Paradigm` adds the check that they agree."""

    format: Literal[1]
    description: str = ""
    control: Literal["cued", "switch", "answer"] = "cued"
    mode: Literal["cued", "self_paced"] = "cued"
    side: Literal["left", "right", "both"] = "both"
    channels: Names = Field(min_length=1)
    other_channels: Names = ()
    actuators: Names = ()
    trial: Names
    phases: dict[Name, Phase]
    cues: dict[Name, Cue]
    prelude: Prelude = Prelude()
    calibration: Stage
    feedback: Stage
    self_paced: SelfPaced = SelfPaced()
    answer: Answer = Answer()
    runs: Runs = Runs()
    signal: SignalSettings = SignalSettings()
    decoder: DecoderSettings = DecoderSettings()
    safety: SafetySettings = SafetySettings()
    display: DisplaySettings = DisplaySettings()

    @property
    def asks_questions(self) -> bool:
        """Whether each feedback trial is a question, which gets one answer at its end."""
        return self.control == "answer"

    @property
    def active_cues(self) -> Mapping[str, Cue]:
        return {n: c for n, c in self.cues.items() if not c.side or self.side in ("both", c.side)}

    @property
    def classes(self) -> tuple[str, ...]:
        rests = any(self.phases[name].task == "rest" for name in self.sequence("calibration"))
        resting = [REST] if rests or REST in self.cues else []
        return tuple(dict.fromkeys([*resting, *self.active_cues]))

    @property
    def frequencies(self) -> dict[str, float]:
        return {name: cue.frequency for name, cue in self.active_cues.items() if cue.frequency}

    @property
    def movements(self) -> dict[str, str]:
        """What each cue asks the person to imagine, as in left_hand."""
        cues = self.active_cues.items()
        return {name: movement_name(cue.side, cue.movement) for name, cue in cues}

    @property
    def window(self) -> float:
        """A fixed window spans all the time that the person has to answer."""
        if not self.asks_questions or self.answer.window == "sliding":
            return self.decoder.window
        spans = [seconds for stage in STAGES for _, _, seconds in self.periods(stage)]
        return min(min(spans) - _GRID_MARGIN, _LONGEST_WINDOW)

    @property
    def has_feedback(self) -> bool:
        return self.mode == "self_paced" or self.feedback.trials > 0

    @property
    def safety_in_force(self) -> SafetySettings:
        """With no cue to say when to move, more evidence is needed."""
        keys = ("confidence", "dwell") if self.mode == "self_paced" else ()
        stricter = {
            key: max(getattr(self.safety, key), getattr(self.self_paced, key)) for key in keys
        }
        return self.safety.model_copy(update=stricter)

    def stage(self, name: StageName) -> Stage:
        return self.calibration if name == "calibration" else self.feedback

    def sequence(self, stage: StageName) -> tuple[str, ...]:
        """A trial's phases. Those up to a confirmation run only where one is asked for."""
        names = self.stage(stage).trial or self.trial
        tasks = [self.phases[name].task for name in names]
        if "confirm" not in tasks or "cue" not in tasks or self.answer.confirm:
            return names
        after_cue, after_confirm = (
            len(tasks) - tasks[::-1].index(task) for task in ("cue", "confirm")
        )
        return names[:after_cue] + names[after_confirm:]

    def periods(self, stage: StageName) -> Iterator[tuple[str, str, float]]:
        """Neighbouring phases with one task are one period: task, first phase, seconds decoded."""
        for task, group in groupby(self.sequence(stage), lambda name: self.phases[name].task):
            names = list(group)
            seconds = sum(self.phases[name].duration for name in names)
            if task != "none":
                yield task, names[0], seconds - self.phases[names[0]].decode_from

    def cue_phase(self, stage: StageName) -> Phase:
        return next(self.phases[name] for task, name, _ in self.periods(stage) if task == "cue")

    def meaning(self, label: str, swapped: bool = False) -> Literal["yes", "no"]:
        return "yes" if (self.cues[label].side == self.answer.yes_side) != swapped else "no"

    def intent(self, label: str) -> str:
        return self.meaning(label) if self.asks_questions else self.cues[label].intent or label

    def too_short_for(self, window: float, stage: StageName, task: str | None = None) -> str | None:
        """What to change if a decoded period cannot hold a window of this many seconds."""
        for own, name, seconds in self.periods(stage):
            if task in (None, own) and (lacking := window + _GRID_MARGIN - seconds) > 1e-9:
                duration = self.phases[name].duration
                return (
                    f"phases.{name}.duration is {duration:g} s, too short for the decoder's "
                    f"{window:g} s window. Make it at least {duration + lacking:g} s"
                )
        return None
