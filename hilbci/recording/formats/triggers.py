"""Events from channels that hold codes, and from several such lines at once."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from hilbci.core.events import Event
from hilbci.recording.formats.content import Content
from hilbci.recording.recording import block_starts

BIOSEMI_STATUS = "Boolean"

_WHOLE_TOLERANCE = 0.2  # scaling to 16 bits leaves codes slightly off
_MAX_CHANGING_SHARE = 0.25
# MNE and MEG systems add their single trigger lines up in one channel.
_SUM_OF_LINES = re.compile(r"STI ?(014|101)")


def trigger_events(content: Content, index: int) -> list[tuple[str, float]] | None:
    """Return a name and a time in seconds wherever channel `index` changes to a code other than 0.

    Return None if the channel holds an analogue signal instead of codes.
    """
    channel = content.channels[index]
    starts = block_starts(channel.length, len(content.channels))
    changes: list[tuple[int, int]] = []
    for start in starts:
        values = content.read(start, min(start + starts.step, channel.length), [index])[:, 0]
        values = np.where(np.abs(values) < 2**40, values, 0)
        codes = np.rint(values).astype(np.int64)
        if np.abs(values - codes).max() > _WHOLE_TOLERANCE:
            return None
        # BioSemi keeps the amplifier's own state above the 16 trigger lines.
        if channel.unit == BIOSEMI_STATUS:
            codes &= 0xFFFF
        previous_code = changes[-1][1] if changes else 0
        rows = np.flatnonzero(np.diff(codes, prepend=previous_code))
        changes += zip((start + rows).tolist(), codes[rows].tolist(), strict=True)
        if len(changes) > max(100, _MAX_CHANGING_SHARE * (start + len(codes))):
            return None
    if channel.unit == BIOSEMI_STATUS and changes and changes[0][0] == 0:
        # Lines that nothing drives read high throughout.
        idle = int(np.bitwise_and.reduce([code for _, code in changes])) & 0xFF00
        changes = [(row, code & ~idle) for row, code in changes[1:]]
    return [(str(code), row / channel.sfreq) for row, code in changes if code]


def kept_apart(
    lines: Mapping[str, Sequence[Event]], known: Sequence[Event]
) -> tuple[list[Event], list[str]]:
    """Return the events of all the lines that are not `known` already, and any warning.

    A code that two lines use at different times gets its line's name, as in `TRG2/1`.
    """
    fresh: dict[str, list[Event]] = {}
    seen = [set(known)]
    for line, events in sorted(lines.items(), key=lambda item: -len(item[1])):
        is_a_copy = any(earlier.issuperset(events) for earlier in seen)
        if not is_a_copy:
            fresh[line] = [event for event in events if event not in seen[0]]
            seen.append(set(events))
    users = Counter(name for events in fresh.values() for name in {e.name for e in events})
    merged = []
    renamed = []
    for line in filter(fresh.__contains__, lines):
        for event in fresh[line]:
            if users[event.name] > 1 and not _SUM_OF_LINES.fullmatch(line):
                event = Event(f"{line}/{event.name}", event.sample)
                renamed.append(event.name)
            merged.append(event)
    if not renamed:
        return merged, []
    return merged, [
        "Several channels or streams use the same codes, so these are named after theirs, as in "
        f"{renamed[0]}. --event-channel takes the events from one alone."
    ]
