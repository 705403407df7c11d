"""Markers, and the GDF event codes that name them."""

from collections.abc import Iterable
from dataclasses import dataclass

TRIAL_START = "768"
FEEDBACK = "781"
UNKNOWN_CUE = "783"
BEEP = "785"
TRIAL_END = "800"
HIT = "897"
MISS = "898"
SESSION_END = "1010"
TRIAL_REJECTED = "1023"
RUN_START = "32766"
CUE_CLASSES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}

REST = "rest"
UNKNOWN = "unknown"
UNDECIDED = "undecided"
# The two classes of stimuli: the one that the person waits for, and any other.
TARGET = "target"
OTHER = "other"
# The task of the epoch after one stimulus, and the label of the whole period that has many.
STIMULUS = "stimulus"
STREAM = "stimuli"
# The label of a period in which the person sees a cue's picture, and only watches.
WATCH = "just watch"
WATCH_MARKER = f"{WATCH}/"  # the cue's name follows


@dataclass(frozen=True)
class Event:
    """A marker in a recording: its text, and the index of the EEG sample at which it fell."""

    name: str
    sample: int


@dataclass(frozen=True)
class Epoch:
    """Samples `start` up to `stop`, in which the person was asked to do `label`."""

    label: str
    start: int
    stop: int
    picture: str = ""  # the cue that was shown, where the person only watched
    task: str = ""  # in a session's trial: rest, cue, confirm or stimulus


def watched_cues(events: Iterable[Event]) -> list[Event]:
    """The just-watch markers among the events, each named by the cue whose picture was shown."""
    markers = [event for event in events if event.name.startswith(WATCH_MARKER)]
    return [Event(event.name.removeprefix(WATCH_MARKER), event.sample) for event in markers]
