"""The sections of a paradigm file."""

import warnings
from pathlib import PurePath
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from hilbci.config.preferences import RETURN_TIMEOUT
from hilbci.config.settings import REQUIRED, Names, Settings, must_be, setting, split_commas
from hilbci.core.scene import Direction, Picture, Side, movement_name


def _code_as_text(value: object) -> object:
    """Markers are strings, but an event code is naturally written as a number."""
    return str(value) if type(value) is int else value


def _one_of_or_file(tones: tuple[str, ...]) -> AfterValidator:
    def check(sound: str) -> str:
        if sound not in tones and not PurePath(sound).suffix:
            raise ValueError(f"is '{sound}', but must be {', '.join(tones)}, or a sound file")
        return sound

    return AfterValidator(check)


CUE_TONES = ("beep", "low", "high")
PHASE_TONES = ("none", *CUE_TONES, "cue", "option")

StageName = Literal["calibration", "feedback"]
STAGES: tuple[StageName, ...] = ("calibration", "feedback")

Name = Annotated[
    str,
    Field(pattern=r"^[a-z][a-z0-9_]{0,31}$"),
    must_be("up to 32 small letters (a to z), digits or _, and begin with a letter"),
]
Seconds = Annotated[float, Field(ge=0, le=3600)]
Count = Annotated[int, Field(ge=0, le=10_000)]
Marker = Annotated[str, BeforeValidator(_code_as_text), Field(min_length=1)]
Movement = Literal["hand", "wrist", "forearm", "feet", "tongue", "eyes_open", "eyes_closed", "none"]


class Phase(Settings):
    """`[phases.NAME]`: one step of a trial, with what is shown, heard and decoded in it."""

    duration: Seconds = setting(
        REQUIRED, "How long the phase lasts, before any jitter is added.", unit="s", gt=0
    )
    jitter: Seconds = setting(
        0.0, "The longest random time that is added to the duration.", unit="s"
    )
    wait: bool = setting(
        False,
        "Make the phase last until Enter is pressed, if there is an operator and the speed is 1.",
    )
    task: Literal["none", "rest", "cue", "confirm"] = setting(
        "none", "What is decoded: none, rest, cue, or confirm for the second half of a question."
    )
    decode_from: Seconds = setting(
        0.5,
        "The time that the person has to react. Training, scoring and movement start after it.",
        unit="s",
    )
    show: Picture = setting(
        "blank",
        "The picture: blank, fixation, message, arrow, hands, smiley, ball, arm, targets, eyes, "
        "options or stimuli.",
    )
    text: str = setting("", "The heading on the patient's screen.")
    picture: str = setting("", "A PNG or JPEG file that is shown in place of the drawing.")
    sound: Annotated[str, _one_of_or_file(PHASE_TONES)] = setting(
        "none",
        "The sound at the start: none, beep, low, high, cue for the cue's own, option for that of "
        "the option that is offered, or a WAV, MP3, OGG or FLAC file.",
    )
    markers: Annotated[tuple[Marker, ...], BeforeValidator(split_commas)] = setting(
        (), "The markers that are recorded when the phase starts."
    )
    movement: Movement = setting(
        "none", "What the simulated person does in this phase, outside a cue."
    )

    @property
    def cued(self) -> bool:
        return self.task in ("cue", "confirm")


class Cue(Settings):
    """`[cues.NAME]`: one thing that the person is asked to do. NAME is the decoder's class."""

    marker: Marker = setting(
        REQUIRED, "The marker that is recorded at this cue, and looked for in playback."
    )
    movement: Movement = setting(
        "hand",
        "What the person is asked for: hand, wrist, forearm, feet, tongue, eyes_open, eyes_closed "
        "or none.",
    )
    side: Side | None = setting(None, "The arm that the cue is for: left or right.")
    direction: Direction | None = setting(
        None,
        "Where the arrow or target is: left, right, up or down. By default it is the cue's side.",
    )
    intent: Name | None = setting(
        None, "What the actuators are asked to do. By default it is the cue's name."
    )
    frequency: float | None = setting(None, "How fast the cue's target flickers.", unit="Hz", ge=1)
    odds: float | None = setting(
        None,
        "Makes the cue a stimulus, with this share of a random stream. The person waits for the "
        "one that is named target.",
        unit="probability",
        gt=0,
        lt=1,
    )
    label: str = setting("", "The word beside the cue's target, or in its flash.")
    text: str = setting("", "The heading on the patient's screen during this cue.")
    picture: str = setting(
        "", "A PNG or JPEG file that is shown during this cue, in place of the drawing."
    )
    sound: Annotated[str, _one_of_or_file(CUE_TONES)] = setting(
        "beep",
        "The tone for a phase whose sound is cue: beep, low or high. Or a WAV, MP3, OGG or FLAC "
        "file, which is played whenever this cue is given.",
    )

    @property
    def points(self) -> Direction | None:
        """Where the cue's arrow or target is, if it has one."""
        return self.direction or self.side

    @property
    def attempt(self) -> str:
        """What a simulated person does at this cue, such as left_hand, or feet@21 with flicker."""
        name = movement_name(self.side, self.movement)
        return f"{name}@{self.frequency:g}" if self.frequency else name


class Option(Settings):
    """`[options.NAME]`: one of the answers, where `control` is "scan" or "flashes"."""

    label: str = setting(
        "",
        "The words on the screen. By default they are the option's name, or answer.yes and "
        "answer.no.",
        max_length=40,
    )
    sound: str = setting(
        "",
        "A WAV, MP3, OGG or FLAC file that names the option. If empty, it has a tune of its own.",
    )
    direction: Direction | None = setting(
        None, "The arrow that is shown with it: left, right, up or down."
    )
    intent: Name | None = setting(
        None, "What the actuators are asked to do. By default it is the option's name."
    )


class Stage(Settings):
    """`[calibration]` or `[feedback]`: the trials of one half of the session."""

    trials: Count = setting(
        REQUIRED, "How many trials this stage has, over all cues and runs.", unit="trials"
    )
    trial: Names = setting(
        (), "The phases of this stage's trials, where they differ from the paradigm's."
    )
    order: Names = setting(
        (),
        "Cues, or a scan's true answers, in this order. If empty, they are balanced and shuffled.",
    )
    instructions: str = setting("", "What the patient reads before the first trial.")
    intro_duration: Seconds = setting(6.0, "How long the instructions are shown.", unit="s")


class CalibrationStage(Stage):
    """`[calibration]`: the trials that the decoder first learns from."""

    least_trials: Count = setting(
        0,
        "From this many trials on, calibration ends as soon as control is shown. With 0, or if "
        "calibration.trials is given with --set, all the trials run.",
        unit="trials",
    )


class Watch(Settings):
    """`[watch]`: trials with a cue's picture, in which the person only watches.

    They apply where cued imagery is told from rest.
    """

    calibration: Count = setting(
        0,
        "Calibration gets one just-watch trial for every so many trials. With 0 it gets none.",
        unit="trials",
    )
    feedback: Count = setting(
        0,
        "Feedback gets one just-watch trial for every so many trials. With 0 it gets none.",
        unit="trials",
    )
    text: str = setting(
        "Just watch. Do not imagine anything.", "The heading of a just-watch trial.", min_length=1
    )
    instructions: str = setting(
        'When the screen says "Just watch", only look, and imagine nothing.',
        "What the patient reads before a stage that has just-watch trials.",
    )


class Prelude(Settings):
    """`[prelude]`: phases that run once, before any trial, and are recorded but not decoded."""

    enabled: bool = setting(False, "Run the prelude's steps once, before any trial.")
    steps: Names = setting((), "The names of the prelude's phases, in order.")


class Runs(Settings):
    """`[runs]`: how the trials are grouped, with a break between the groups."""

    trials: Count = setting(
        20, "How many trials there are between two breaks.", unit="trials", gt=0
    )
    break_duration: Seconds = setting(45.0, "How long the break between two runs lasts.", unit="s")


class SelfPaced(Settings):
    """`[self_paced]`: free steering, which replaces the feedback trials in self-paced mode."""

    duration: float = setting(
        180.0, "How long the person steers freely in self-paced mode.", unit="s", gt=0, le=86_400
    )
    confidence: float = setting(
        0.8,
        "How sure the decoder must be in self-paced mode. A higher safety.confidence wins.",
        unit="probability",
        ge=0.5,
        le=1,
    )
    dwell: float = setting(
        1.0,
        "How long the decoder must stay sure in self-paced mode. A longer safety.dwell wins.",
        unit="s",
        ge=0,
        le=10,
    )
    instructions: str = setting("", "What the patient reads before and during free steering.")


class Answer(Settings):
    """`[answer]`: how a question gets its answer."""

    yes: str = setting("YES", "The word that is shown for yes.", min_length=1, max_length=20)
    no: str = setting("NO", "The word that is shown for no.", min_length=1, max_length=20)
    undecided: str = setting(
        "Undecided",
        "What is shown when the evidence is too weak for an answer.",
        min_length=1,
        max_length=40,
    )
    yes_side: Side = setting(
        "left", "The hand, and the side of the screen, that means yes: left or right."
    )
    error_rate: float = setting(
        0.05,
        "The accepted risk of a wrong answer. A lower one leaves more questions undecided.",
        unit="probability",
        gt=0,
        le=0.05,
    )
    rounds: int = setting(
        1,
        "The most attempts at one question, or rounds of a scan. After them it is undecided.",
        unit="count",
        ge=1,
        le=30,
    )
    known_rate: float = setting(
        0.0,
        "How many questions with a known answer are mixed in for each real one. With 0.2 there is "
        "one for every five. Failing them stops the answers.",
        unit="factor",
        ge=0,
        le=1,
    )
    window: Literal["sliding", "fixed"] = setting(
        "sliding",
        "Whether a question is decoded in many short windows (sliding) or in one long one (fixed).",
    )
    step: float = setting(
        0.2, "The time from one sliding window to the next.", unit="s", ge=0.04, le=1
    )
    confirm: bool = setting(
        False, "Ask each question again with the sides swapped. Both answers must agree."
    )
    known: bool = setting(False, "Tell the person which answer to give, to test the set-up.")


class Stimuli(Settings):
    """`[stimuli]`: the stream that runs in a cue's period, where the cues have odds."""

    interval: float = setting(
        0.25, "The time from one stimulus to the next.", unit="s", ge=0.1, le=60
    )
    jitter: Seconds = setting(0.0, "The longest random time that is added to that.", unit="s")
    duration: float = setting(0.1, "How long a flash or a picture is shown.", unit="s", ge=0.03)


# Its key `copy` hides a method that pydantic has deprecated, and nothing here calls.
with warnings.catch_warnings(action="ignore", category=UserWarning):

    class Speller(Settings):
        """`[speller]`: options that are letters, and answers that add up to a text."""

        enabled: bool = setting(
            False, "Offer letters, a space, delete and the phrases as the options."
        )
        alphabet: str = setting(
            "", "A text file with the letters, apart by spaces. If empty, they are the language's."
        )
        letters: Names = setting((), "The letters themselves, in place of an alphabet.")
        phrases: Names = setting(
            (), "Words or short sentences that one choice writes.", max_length=20
        )
        copy: str = setting(  # type: ignore[assignment]
            "", "A text to spell, for practice. The screen marks each letter in turn."
        )


class Call(Settings):
    """`[call]`: lets the person call the carer, between the questions of a scan."""

    enabled: bool = setting(False, "Listen for a call before each question. It is no nurse call.")
    duration: float = setting(
        28_800.0, "The session ends after so long without a call.", unit="s", gt=0, le=86_400
    )


class SignalSettings(Settings):
    """`[signal]`: the check at the start, and how long a poor or lost signal is waited for."""

    check_duration: Seconds = setting(
        4.0, "How long the signal is checked at the start.", unit="s", ge=1
    )
    check_patience: Seconds = setting(
        30.0,
        "How much longer the check waits for the operator to mend a poor electrode that is "
        "decoded.",
        unit="s",
    )
    return_timeout: Seconds = setting(
        RETURN_TIMEOUT, "How long a lost signal is waited for before the session ends.", unit="s"
    )
