"""Which of a recording's events are cues, and for which class."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from hilbci.core.errors import HilbciError, suggest
from hilbci.core.events import (
    CUE_CLASSES,
    OTHER,
    REST,
    TARGET,
    TRIAL_REJECTED,
    TRIAL_START,
    UNKNOWN_CUE,
    Event,
)
from hilbci.core.markers import plain_code
from hilbci.recording.recording import Outline

# The events that are cues unless --events names others, each with its class.
USUAL_CUES = {**CUE_CLASSES, **{label: label for label in CUE_CLASSES.values()}}
USUAL_STIMULI = {TARGET: TARGET, OTHER: OTHER}


def parse_event_map(text: str) -> dict[str, str]:
    """Read `T1=left,T2=right` as a map from event name to class, or raise HilbciError."""
    classes: dict[str, str] = {}
    # An event's own name may hold commas, so a pair ends at the first comma after its class.
    for pair in filter(str.strip, re.findall(r"[^=]*=[^,]*|.+", text.strip(", "))):
        pair = pair.lstrip(", ")
        event, _, label = (part.strip() for part in pair.rpartition("="))
        if not event or not label:
            raise HilbciError(f"--events: cannot read '{pair}'. Write it as T1=left,T2=right.")
        if classes.setdefault(event, label.lower()) != label.lower():
            raise HilbciError(f"--events: '{event}' is given two classes. Keep one.")
    return classes


def check_event_names(classes: Mapping[str, str], recordings: Sequence[Outline]) -> None:
    """Refuse an event that the user named and no recording has."""
    present = sorted({event.name for recording in recordings for event in _known(recording)})
    for name in classes:
        spellings = {_loosely(_unqualified(name, recording)) for recording in recordings}
        if spellings.isdisjoint(map(_loosely, present)):
            for recording in recordings:
                if any(event.name == UNKNOWN_CUE for event in recording.events):
                    raise _no_cues(recording)
            hint = suggest(name, present) if present else "There are no events at all."
            raise HilbciError(f"--events: no event is named '{name}'. {hint}")


def find_cues(recording: Outline, classes: Mapping[str, str]) -> tuple[list[Event], list[str]]:
    """Return the recording's cues, each named by its class, and any warnings.

    `classes` maps event names to classes. Trials that the file marks as rejected are left out, with
    a warning. It raises HilbciError if there is no cue other than rest.
    """
    classes = {_unqualified(name, recording): label for name, label in classes.items()}
    loose = {_loosely(name): label for name, label in classes.items()}
    found = []
    for event in _known(recording):
        label = classes.get(event.name) or loose.get(_loosely(event.name))
        if label:
            found.append(Event(label, event.sample))
    cues = list(dict.fromkeys(found))
    if all(cue.name == REST for cue in cues):
        raise _no_cues(recording)
    starts = _samples(recording, TRIAL_START) or [cue.sample for cue in cues]
    rejected = {bisect_right(starts, sample) for sample in _samples(recording, TRIAL_REJECTED)}
    kept = [cue for cue in cues if bisect_right(starts, cue.sample) not in rejected]
    if len(kept) == len(cues):
        return kept, []
    return kept, [f"{recording.source}: left out {len(cues) - len(kept)} marked as rejected."]


def _known(recording: Outline) -> list[Event]:
    """The events in order, each under all of its names."""
    return sorted([*recording.events, *recording.synonyms], key=lambda event: event.sample)


def _unqualified(name: str, recording: Outline) -> str:
    """`R02:T0` is the event T0, but only in files whose name has R02 in it."""
    file, colon, event = name.partition(":")
    if any(found.name == name for found in recording.events):
        return name
    if colon and file and file.lower() in Path(recording.source).name.lower():
        return event
    return name


def _loosely(name: str) -> str:
    """BrainVision's `Stimulus/S  1` may be typed as `S1`, and `2` as `2.000`."""
    return "".join(plain_code(name).lower().split()).removeprefix("stimulus/")


def _samples(recording: Outline, name: str) -> list[int]:
    return [event.sample for event in recording.events if event.name == name]


def _no_cues(recording: Outline) -> HilbciError:
    counts = Counter(event.name for event in recording.events)
    if not counts:
        cause = " ".join(recording.warnings)
        return HilbciError(f"{recording.source} has no events. {cause} Use a file with cues.")
    listed = ", ".join(f"{name} ({count})" for name, count in sorted(counts.most_common(12)))
    if UNKNOWN_CUE in counts:
        return HilbciError(f"{recording.source}: {' '.join(recording.warnings)}")
    return HilbciError(
        f"{recording.source} has no cue that hilbci knows. Its events are: {listed}. "
        "Say which are cues, as in --events T1=left,T2=right."
    )
