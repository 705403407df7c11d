"""What a session's markers mean, in words."""

from dataclasses import dataclass

from hilbci.analysis.export.raw import GAP
from hilbci.core import events
from hilbci.recording.recording import Outline


@dataclass(frozen=True)
class Meaning:
    """A name that a person can read, and a sentence for a legend."""

    name: str
    sentence: str


_FIXED = {
    events.RUN_START: Meaning("run_start", "A run of trials begins."),
    events.TRIAL_START: Meaning("trial_start", "A trial begins."),
    events.TRIAL_END: Meaning("trial_end", "The trial ends."),
    "786": Meaning("fixation_cross", "The cross appears."),
    events.BEEP: Meaning("sound", "A sound is played."),
    events.FEEDBACK: Meaning("feedback_start", "The cue of a feedback trial begins."),
    events.UNKNOWN_CUE: Meaning("question", "A cue in a question, whose answer is not known."),
    events.HIT: Meaning("correct", "The last trial was decoded as its cue."),
    events.MISS: Meaning("wrong", "The last trial was decoded as something else."),
    events.TRIAL_REJECTED: Meaning("void", "This trial was cut short, and does not count."),
    events.SESSION_END: Meaning("session_end", "The session ends."),
    "known question": Meaning("known question", "A cue in a question whose answer was told."),
    GAP: Meaning(GAP, "Samples were lost here."),
}
_PREFIXES = {
    events.WATCH_MARKER: "The picture of the cue '{}' is shown, and the person only watches.",
    "offer/": "The option '{}' is offered.",
    "answer/": "The question's answer is '{}'.",
}


def meaning_of(marker: str, recording: Outline) -> Meaning:
    cue = recording.cue_classes.get(marker)
    if cue:
        return Meaning(cue, f"The cue '{cue}'{_task(cue, recording)}.")
    if marker in _FIXED:
        return _FIXED[marker]
    for prefix, sentence in _PREFIXES.items():
        if marker.startswith(prefix):
            return Meaning(marker, sentence.format(marker.removeprefix(prefix)))
    sentence = "A marker of the paradigm's file, the played recording or another program."
    if marker.isdecimal():
        return Meaning(f"marker_{marker}", sentence)
    return Meaning(marker, sentence)


def _task(cue: str, recording: Outline) -> str:
    if hz := recording.frequencies.get(cue):
        return f", whose target flickers at {hz:g} Hz"
    movement = recording.movements.get(cue, "none")
    return "" if movement == "none" else f", which asks for: {movement.replace('_', ' ')}"
