"""Which of a recording's events are cues, and for which class."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from hilbci.core.errors import HilbciError, suggest
from hilbci.core.events import REST, TRIAL_REJECTED, TRIAL_START, UNKNOWN_CUE, Event
from hilbci.recording.recording import Outline


def parse_event_map(text: str) -> dict[str, str]:
    """`T1=left,T2=right` as event name: class."""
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
    present = sorted({event.name for recording in recordings for event in recording.events})
    for name in classes:
        spellings = {_loosely(_unqualified(name, recording)) for recording in recordings}
        if spellings.isdisjoint(map(_loosely, present)):
            if hidden := [r for r in recordings if any(e.name == UNKNOWN_CUE for e in r.events)]:
                raise _no_cues(hidden[0])
            hint = suggest(name, present) if present else "There are no events at all."
            raise HilbciError(f"--events: no event is named '{name}'. {hint}")


def find_cues(recording: Outline, classes: Mapping[str, str]) -> tuple[list[Event], list[str]]:
    """The cues, named by class and without rejected trials, and a warning about those."""
    classes = {_unqualified(name, recording): label for name, label in classes.items()}
    loose = {_loosely(name): label for name, label in classes.items()}
    found = [
        Event(label, event.sample)
        for event in recording.events
        if (label := classes.get(event.name) or loose.get(_loosely(event.name)))
    ]
    cues = list(dict.fromkeys(found))
    if all(cue.name == REST for cue in cues):
        raise _no_cues(recording)
    starts = _samples(recording, TRIAL_START) or [cue.sample for cue in cues]
    rejected = {bisect_right(starts, sample) for sample in _samples(recording, TRIAL_REJECTED)}
    kept = [cue for cue in cues if bisect_right(starts, cue.sample) not in rejected]
    if len(kept) == len(cues):
        return kept, []
    return kept, [f"{recording.source}: left out {len(cues) - len(kept)} marked as rejected."]


def _unqualified(name: str, recording: Outline) -> str:
    """`R02:T0` is the event T0, but only in files whose name has R02 in it."""
    file, colon, event = name.partition(":")
    own = any(found.name == name for found in recording.events)
    return (
        event
        if colon and file and file.lower() in Path(recording.source).name.lower() and not own
        else name
    )


def _loosely(name: str) -> str:
    """BrainVision's `Stimulus/S  1` may be typed as `S1`."""
    return "".join(name.lower().split()).removeprefix("stimulus/")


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
