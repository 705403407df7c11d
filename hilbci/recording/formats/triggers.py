"""A file's events: its annotations, its marker streams, and the codes in its trigger channels."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hilbci.core.events import Event
from hilbci.core.gaps import is_cut
from hilbci.core.markers import plain_code
from hilbci.recording.formats.content import Content, Timed
from hilbci.recording.recording import OUTSIDE_SECONDS, block_starts

BIOSEMI_STATUS = "Boolean"

_WHOLE_TOLERANCE = 0.2  # scaling to 16 bits leaves codes slightly off
_MAX_CHANGING_SHARE = 0.25
# MNE and MEG systems add their single trigger lines up in one channel.
_SUM_OF_LINES = re.compile(r"STI ?(014|101)")
_LATEST_SECONDS = 1e12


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


def chosen_line(content: Content, wanted: str) -> str:
    """The marker stream, column or state that --event-channel names, or "" if it names none."""
    return next((line for line in content.lines if line.lower() == wanted.lower()), "")


def gather_events(
    content: Content, triggers: dict[str, int], wanted: str, sfreq: float
) -> tuple[tuple[Event, ...], list[str]]:
    """Return the events in order, and any warnings.

    `triggers` maps each trigger channel's name to its index. `wanted` is --event-channel.
    """
    lines = dict(content.lines)
    if wanted:
        lines = {line: lines[line] for line in lines if line == chosen_line(content, wanted)}
    elif content.names_lines:
        for line, events in lines.items():
            lines[line] = [(f"{line}/{name}", at) for name, at in events]
    warnings = []
    for name, index in triggers.items():
        found = trigger_events(content, index)
        if found is None:
            warnings.append(f"No events are taken from {name}, which holds no codes.")
        else:
            lines[name] = [*lines.get(name, ()), *found]
    annotations = [event for event in placed(content.events, sfreq) if not is_cut(event.name)]
    coded, notes = kept_apart({line: placed(lines[line], sfreq) for line in lines}, annotations)
    return tuple(sorted([*annotations, *coded], key=lambda event: event.sample)), warnings + notes


def placed(events: Iterable[Timed], sfreq: float) -> list[Event]:
    usable = [(name, at) for name, at in events if abs(at) < _LATEST_SECONDS]
    return [Event(plain_code(name), round(at * sfreq)) for name, at in usable]


def outside_warnings(events: Sequence[Event], n_samples: int, sfreq: float) -> list[str]:
    """Return a warning if some events lie clearly before the signal or after it."""
    distances = [max(-event.sample, event.sample - n_samples) / sfreq for event in events]
    outside = [distance for distance in distances if distance > OUTSIDE_SECONDS]
    if not outside:
        return []
    return [
        f"{len(outside)} of {len(events)} events lie outside the signal, by up to "
        f"{max(outside):.0f} s, and are not used. If they are cues, check that the markers and the "
        "EEG were timed by the same clock."
    ]
