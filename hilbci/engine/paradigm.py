"""The paradigm file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hilbci.core.errors import suggest
from hilbci.core.events import REST
from hilbci.core.preferences import RETURN_TIMEOUT, DecoderSettings, DisplaySettings, SafetySettings
from hilbci.core.scene import Side
from hilbci.core.settings import Names, Settings, check_format, read_toml, split_commas, validate

_FORMAT = 1
# Windows end on a grid, so a period needs this much to spare to be sure of holding one.
_GRID_MARGIN = 0.1

Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,31}$")]
Seconds = Annotated[float, Field(ge=0, le=3600)]
Count = Annotated[int, Field(ge=0, le=10_000)]
# Markers are strings, but an event code is naturally written as a number.
Marker = Annotated[
    str, BeforeValidator(lambda v: str(v) if type(v) is int else v), Field(min_length=1)
]


class Phase(Settings):
    duration: Seconds = Field(gt=0)
    jitter: Seconds = 0.0
    task: Literal["none", "rest", "cue"] = "none"
    decode_from: Seconds = 0.5
    show: Literal["blank", "fixation", "hands"] = "blank"
    text: str = ""
    beep: bool = False
    markers: Annotated[tuple[Marker, ...], BeforeValidator(split_commas)] = ()


class Cue(Settings):
    side: Side
    marker: Marker
    intent: Name
    frequency: float | None = Field(default=None, ge=1)
    text: str = ""


class Stage(Settings):
    trials: Count
    instructions: str = ""
    intro_duration: Seconds = 6.0


class Runs(Settings):
    trials: Count = Field(default=20, gt=0)
    break_duration: Seconds = 45.0


class SignalSettings(Settings):
    check_duration: Seconds = Field(default=4.0, ge=1)
    check_patience: Seconds = 30.0
    return_timeout: Seconds = RETURN_TIMEOUT


class Paradigm(Settings):
    format: Literal[1]
    description: str = ""
    side: Literal["left", "right", "both"] = "both"
    channels: Names = Field(min_length=1)
    actuators: Names = ()
    trial: Names
    phases: dict[Name, Phase]
    cues: dict[Name, Cue]
    calibration: Stage
    feedback: Stage
    runs: Runs = Runs()
    signal: SignalSettings = SignalSettings()
    decoder: DecoderSettings = DecoderSettings()
    safety: SafetySettings = SafetySettings()
    display: DisplaySettings = DisplaySettings()

    @property
    def active_cues(self) -> Mapping[str, Cue]:
        return {name: cue for name, cue in self.cues.items() if self.side in ("both", cue.side)}

    @property
    def cue_index(self) -> int:
        """Where the cued phase is in `trial`."""
        return [self.phases[name].task for name in self.trial].index("cue")

    def too_short_for(self, window: float, tasks: tuple[str, ...] = ("rest", "cue")) -> str | None:
        """What to change if a decoded phase cannot hold a window of this many seconds."""
        for name in self.trial:
            phase = self.phases[name]
            needed = phase.decode_from + window + _GRID_MARGIN
            if phase.task in tasks and phase.duration < needed - 1e-9:
                return (
                    f"phases.{name}.duration is {phase.duration:g} s, too short for the decoder's "
                    f"{window:g} s window. Make it at least {needed:g} s"
                )
        return None

    @model_validator(mode="after")
    def _check_trial(self) -> Self:
        for name in self.trial:
            if name not in self.phases:
                hint = suggest(name, self.phases)
                raise ValueError(f"trial names '{name}', which is not under [phases]. {hint}")
        if len(set(self.trial)) < len(self.trial):
            raise ValueError("trial names a phase twice. Give the second one its own name")
        tasks = [self.phases[name].task for name in self.trial]
        if tasks.count("cue") != 1 or tasks.count("rest") != 1:
            raise ValueError('trial needs one phase with task = "rest" and one with task = "cue"')
        if problem := self.too_short_for(self.decoder.window):
            raise ValueError(problem)
        return self

    @model_validator(mode="after")
    def _check_cues(self) -> Self:
        if not self.active_cues:
            raise ValueError(f"side is '{self.side}', and no cue is for it. Add one under [cues]")
        if REST in self.cues:
            raise ValueError(f"cues.{REST} takes the name of the resting class. Rename it")
        markers = [cue.marker for cue in self.cues.values()]
        others = {marker for phase in self.phases.values() for marker in phase.markers}
        if len(set(markers) - others) < len(markers):
            raise ValueError("a cue shares its marker. Give each cue a marker of its own")
        return self


def load_paradigm(path: Path) -> Paradigm:
    values = read_toml(path)
    check_format(values, _FORMAT, path)
    return validate(Paradigm, values, path)
