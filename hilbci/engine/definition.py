"""What a paradigm file says, and what follows from it."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Literal

from pydantic import Field

from hilbci.config.preferences import DecoderSettings, DisplaySettings, SafetySettings
from hilbci.config.settings import REQUIRED, Names, Settings, setting
from hilbci.core.events import OTHER, REST, TARGET, UNDECIDED
from hilbci.core.phrase import joined
from hilbci.core.scene import movement_name
from hilbci.engine.sections import (
    PHASE_TONES,
    STAGES,
    Answer,
    CalibrationStage,
    Call,
    Cue,
    Name,
    Option,
    Phase,
    Prelude,
    Runs,
    SelfPaced,
    SignalSettings,
    Speller,
    Stage,
    StageName,
    Stimuli,
    Watch,
)
from hilbci.engine.spelling import speller_options

MOST_OPTIONS = 8  # that are offered in turn, or written in a paradigm's file
CALL_OPTIONS = ("yes", "no")

# Windows end on a grid, so a period needs this much to spare to be sure of holding one.
_GRID_MARGIN = 0.1
_LONGEST_WINDOW = 10.0
_PLAIN = Option()


class Definition(Settings):
    """The contents of a paradigm file, with each value checked on its own.

    `Paradigm` adds the check that the values agree with each other.
    """

    format: Literal[1] = setting(
        REQUIRED, "The version of the file's layout. It is always 1.", unit="version"
    )
    description: str = setting("", "One line that says what the paradigm is for.")
    control: Literal["cued", "switch", "answer", "scan", "flashes", "flicker"] = setting(
        "cued",
        "What acts in feedback: only the cued class (cued), any class once at each change "
        "(switch), or one hand for yes and the other for no (answer). Or a choice among options: "
        "by one movement while they are offered in turn (scan), by attending to the flashes of "
        "one (flashes), or by looking at its light (flicker).",
    )
    mode: Literal["cued", "self_paced"] = setting(
        "cued",
        "Whether feedback comes in cued trials (cued), or the person steers freely (self_paced).",
    )
    side: Literal["left", "right", "both"] = setting(
        "both", "The side to train: left, right or both. Cues of the other side are dropped."
    )
    channels: Names = setting(
        REQUIRED,
        "The electrodes to decode. All of the device's channels are recorded.",
        min_length=1,
    )
    other_channels: Names = setting(
        (), "Electrodes to decode instead, where they suit the device's cap better."
    )
    actuators: Names = setting(
        (), "The simulated or on-screen actuators to use when none is chosen."
    )
    trial: Names = setting(REQUIRED, "The names of a trial's phases, in order.")
    phases: dict[Name, Phase]
    cues: dict[Name, Cue]
    options: dict[Name, Option] = Field(default_factory=dict)
    prelude: Prelude = Prelude()
    calibration: CalibrationStage
    feedback: Stage
    watch: Watch = Watch()
    self_paced: SelfPaced = SelfPaced()
    answer: Answer = Answer()
    stimuli: Stimuli = Stimuli()
    speller: Speller = Speller()
    call: Call = Call()
    runs: Runs = Runs()
    signal: SignalSettings = SignalSettings()
    decoder: DecoderSettings = DecoderSettings()
    safety: SafetySettings = SafetySettings()
    display: DisplaySettings = DisplaySettings()

    @property
    def asks_questions(self) -> bool:
        """Whether each feedback trial is a question, which gets one answer at its end."""
        return self.control == "answer" or self.selects

    @property
    def selects(self) -> bool:
        """Whether a question is a choice among options, by whichever signal."""
        return self.control in ("scan", "flashes", "flicker")

    @property
    def has_stimuli(self) -> bool:
        """Whether the cues are stimuli, which come in a stream."""
        return any(cue.odds for cue in self.cues.values())

    @property
    def flashes_or_flickers(self) -> bool:
        """Whether the screen could cause a seizure."""
        shown = {self.phases[name].show for stage in STAGES for name in self.sequence(stage)}
        return not shown.isdisjoint(("targets", "stimuli"))

    @property
    def answers(self) -> Mapping[str, Option]:
        """The options to choose among: the file's, a speller's, or the cues that flicker."""
        if self.speller.enabled:
            return speller_options(self.speller.letters, self.speller.phrases)
        if self.control != "flicker":
            return self.options
        cues = [(name, cue) for name, cue in self.active_cues.items() if name != REST]
        return {
            name: Option.model_construct(label=cue.label, intent=cue.intent) for name, cue in cues
        }

    @property
    def places(self) -> tuple[str, ...]:
        """All that flashes. Empty tiles join a few options, so each stays as rare as stated."""
        lacking = round(1 / (self.cues[TARGET].odds or 1)) - len(self.answers)
        return (*self.answers, *(f"empty {number}" for number in range(lacking)))

    @property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """Where a scan has many options, it first offers these groups of them."""
        names = tuple(self.answers)
        if not self.scans or len(names) <= MOST_OPTIONS:
            return {}
        count = math.ceil(math.sqrt(len(names)))
        edges = [len(names) * index // count for index in range(count + 1)]
        return {f"group {n + 1}": names[edges[n] : edges[n + 1]] for n in range(count)}

    def levels(self, call: bool = False) -> tuple[tuple[str, ...], ...]:
        """The sets that a scan's question can offer: the first, and then what each group holds."""
        if call:
            return (CALL_OPTIONS,)
        groups = self.groups
        return (tuple(groups), *groups.values()) if groups else (self.choices,)

    def leads_to(self, offer: str, answer: str) -> bool:
        """Whether a person who means this answer takes this offer."""
        return offer == answer or answer in self.groups.get(offer, ())

    @property
    def scans(self) -> bool:
        return self.control == "scan"

    @property
    def choices(self) -> tuple[str, ...]:
        """What a feedback trial can be about: the options, and otherwise the cues."""
        return tuple(self.answers if self.selects else self.active_cues)

    def dealt_in(self, stage: StageName) -> tuple[str, ...]:
        """What a trial of this stage can be about. One with stimuli is about the target."""
        if stage == "feedback" or self.control == "flashes":
            return self.choices
        return (TARGET,) if self.has_stimuli else tuple(self.active_cues)

    @property
    def active_cues(self) -> Mapping[str, Cue]:
        """The cues that remain once `side` has dropped those of the other side."""
        return {
            name: cue
            for name, cue in self.cues.items()
            if not cue.side or self.side in ("both", cue.side)
        }

    @property
    def classes(self) -> tuple[str, ...]:
        """What the decoder must tell apart: rest first, if there is any, then the cues."""
        if self.has_stimuli:
            return (OTHER, TARGET)
        rests = any(self.phases[name].task == "rest" for name in self.sequence("calibration"))
        names = list(self.active_cues)
        if rests or REST in self.cues:
            names.insert(0, REST)
        return tuple(dict.fromkeys(names))

    @property
    def frequencies(self) -> dict[str, float]:
        """The flicker rate, in Hz, of each cue that has one."""
        return {name: cue.frequency for name, cue in self.active_cues.items() if cue.frequency}

    @property
    def sound_files(self) -> dict[str, str]:
        """The clinic's own sounds, by the keys of their settings."""
        files = {f"options.{name}.sound": each.sound for name, each in self.options.items()}
        for key, part in self._cues_and_phases.items():
            if part.sound not in PHASE_TONES:
                files[f"{key}.sound"] = part.sound
        return {key: file for key, file in files.items() if file}

    @property
    def picture_files(self) -> dict[str, str]:
        """The clinic's own pictures, by the keys of their settings."""
        parts = self._cues_and_phases.items()
        return {f"{key}.picture": part.picture for key, part in parts if part.picture}

    @property
    def _cues_and_phases(self) -> dict[str, Cue | Phase]:
        cues = {f"cues.{name}": cue for name, cue in self.active_cues.items()}
        return {**cues, **{f"phases.{name}": phase for name, phase in self.phases.items()}}

    @property
    def movements(self) -> dict[str, str]:
        """What each cue asks the person to imagine, as in left_hand."""
        cues = self.active_cues.items()
        return {name: movement_name(cue.side, cue.movement) for name, cue in cues}

    @property
    def hemisphere(self) -> Literal["left", "right", ""]:
        """The only half of the brain that counts, or nothing where both do."""
        if self.decoder.hemisphere == "both" or self.side == "both":
            return ""
        return "right" if self.side == "left" else "left"

    @property
    def window(self) -> float:
        """The seconds of signal behind each decision.

        With `answer.window = "fixed"`, one window spans the time that the person has to answer.
        """
        if self.control != "answer" or self.answer.window == "sliding":
            return self.decoder.window
        spans = [seconds for stage in STAGES for _, _, seconds in self.periods(stage)]
        return min(min(spans) - _GRID_MARGIN, _LONGEST_WINDOW)

    @property
    def judges_trials(self) -> bool:
        """Whether movement is to rest on evidence against the person's own rests."""
        is_imagery = REST in self.classes and not self.frequencies
        has_rate = self.safety.false_movement_rate is not None
        return has_rate and is_imagery and self.control == "cued"

    @property
    def attempt_seconds(self) -> float:
        """How long the cue of a feedback trial is decoded."""
        return next(seconds for task, _, seconds in self.periods("feedback") if task == "cue")

    @property
    def has_feedback(self) -> bool:
        return self.mode == "self_paced" or self.feedback.trials > 0

    @property
    def safety_in_force(self) -> SafetySettings:
        """The safety settings to apply. With no cues, self-paced mode asks for more evidence."""
        stricter = {}
        if self.mode == "self_paced":
            stricter["confidence"] = max(self.safety.confidence, self.self_paced.confidence)
            stricter["dwell"] = max(self.safety.dwell, self.self_paced.dwell)
        return self.safety.model_copy(update=stricter)

    def trials_per_watching(self, stage: StageName) -> int:
        """How many of the stage's trials there are for each just-watch trial, or 0 for none."""
        if self.control != "cued" or REST not in self.classes or self.frequencies:
            return 0
        if stage == "calibration":
            return self.watch.calibration
        return self.watch.feedback

    def trials_per_known_question(self, stage: StageName) -> int:
        """How many of the stage's trials there are for each known question, or 0 for none."""
        answer = self.answer
        if not (self.asks_questions and stage == "feedback" and answer.known_rate) or answer.known:
            return 0
        return round(1 / max(answer.known_rate, 1e-6))

    def repeated_phases(self, last: str) -> tuple[str, ...]:
        """What a question runs again if its phase `last` leaves the answer open.

        That is the cued period which ends with `last`, and the phase that leads into it. It is
        empty where no such period ends.
        """
        names = self.sequence("feedback")
        phases = [self.phases[name] for name in names]
        stop = names.index(last) + 1
        task = phases[stop - 1].task
        goes_on = stop < len(names) and phases[stop].task == task
        if not (self.asks_questions and phases[stop - 1].cued) or goes_on:
            return ()
        first = next(index for index, phase in enumerate(phases) if phase.task == task)
        if first and phases[first - 1].task == "none" and not phases[first - 1].wait:
            first -= 1
        return names[first:stop]

    @property
    def turn_seconds(self) -> float:
        """How long one attempt at an answer, or the offer of one option, takes on average."""
        seconds = 0.0
        for last in self.sequence("feedback"):
            for name in self.repeated_phases(last):
                seconds += self.phases[name].duration + self.phases[name].jitter / 2
        return seconds

    @property
    def most_turns(self) -> int:
        """How many attempts, or offers of an option, one question can take."""
        if not self.scans:
            return self.answer.rounds
        first, *groups = map(len, self.levels())
        return self.answer.rounds * (first + max(groups, default=0))

    def stage(self, name: StageName) -> Stage:
        return self.calibration if name == "calibration" else self.feedback

    def sequence(self, stage: StageName) -> tuple[str, ...]:
        """The names of the phases that a trial of this stage runs, in order.

        Without `answer.confirm`, the phases from the cue's end to the confirmation's are left out.
        """
        names = self.stage(stage).trial or self.trial
        tasks = [self.phases[name].task for name in names]
        if "confirm" not in tasks or "cue" not in tasks or self.answer.confirm:
            return names
        after_cue = len(tasks) - tasks[::-1].index("cue")
        after_confirm = len(tasks) - tasks[::-1].index("confirm")
        return names[:after_cue] + names[after_confirm:]

    def periods(self, stage: StageName) -> Iterator[tuple[str, str, float]]:
        """The task, the first phase's name and the seconds decoded, for each period of a trial.

        A period is a stretch of neighbouring phases with the same task, other than "none".
        """
        for task, group in groupby(self.sequence(stage), lambda name: self.phases[name].task):
            names = list(group)
            seconds = sum(self.phases[name].duration for name in names)
            if task != "none":
                yield task, names[0], seconds - self.phases[names[0]].decode_from

    def cue_phase(self, stage: StageName) -> Phase:
        """The first phase in which a trial of this stage gives its cue."""
        return next(self.phases[name] for task, name, _ in self.periods(stage) if task == "cue")

    def cue_seconds(self, stage: StageName) -> float:
        """How long a trial of this stage gives its cue."""
        phases = [self.phases[name] for name in self.sequence(stage)]
        return sum(phase.duration for phase in phases if phase.task == "cue")

    def meaning(self, label: str, swapped: bool = False) -> Literal["yes", "no"]:
        """The answer that the class `label` stands for. The sides are `swapped` to confirm."""
        is_yes = self.cues[label].side == self.answer.yes_side
        if swapped:
            is_yes = not is_yes
        return "yes" if is_yes else "no"

    def intent(self, label: str) -> str:
        """What the actuators are asked to do when this one of the `choices` is decoded."""
        if self.selects:
            return self.answers.get(label, _PLAIN).intent or label
        if self.asks_questions:
            return self.meaning(label)
        return self.cues[label].intent or label

    def intents(self, label: str) -> set[str]:
        """All that the class `label` can ask of the actuators."""
        if self.selects:
            return {self.intent(option) for option in self.answers}
        return {self.intent(label)}

    def answer_for(self, choice: str) -> str:
        """The answer that one of the `choices` stands for."""
        return choice if self.selects else self.meaning(choice)

    def word(self, answer: str) -> str:
        """An answer, or "undecided", as it is shown."""
        if label := self.answers.get(answer, _PLAIN).label:
            return label
        if answer.startswith("group "):
            return joined("  ", *map(self.word, self.groups[answer]))
        words = {"yes": self.answer.yes, "no": self.answer.no, UNDECIDED: self.answer.undecided}
        return words.get(answer) or answer.replace("_", " ").capitalize()

    def too_short_for(self, window: float, stage: StageName, task: str | None = None) -> str | None:
        """What to change if a decoded period cannot hold a window of this many seconds."""
        for own, name, seconds in self.periods(stage):
            lacking = window + _GRID_MARGIN - seconds
            if task in (None, own) and lacking > 1e-9:
                duration = self.phases[name].duration
                return (
                    f"phases.{name}.duration is {duration:g} s, too short for the decoder's "
                    f"{window:g} s window. Make it at least {duration + lacking:g} s"
                )
        return None
