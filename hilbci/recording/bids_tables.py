"""Lays a BIDS dataset's tables of channels and events over a recording's own."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from hilbci.core.channels import channel_key, microvolts_per
from hilbci.core.errors import HilbciError
from hilbci.core.events import Event
from hilbci.core.gaps import UNKNOWN, describe_gaps
from hilbci.recording.bids_folder import Row, read_table, table_for
from hilbci.recording.formats.content import Content
from hilbci.recording.formats.triggers import outside_warnings
from hilbci.recording.recording import RecordingFile

_JOINS = ("BAD_gap", "boundary", "EDGE boundary", "BAD boundary", "New Segment/")
_MOST_VALUES = 20  # more than these, under one trial type, are measurements or items


def with_channel_table(content: Content, path: Path) -> Content:
    """Give each channel the type and status from `channels.tsv`, and its unit if it has none."""
    table = table_for(path, "channels")
    if table is None:
        return content
    rows = read_table(table, "name").values()
    by_name = {channel_key(row["name"]): row for row in rows} | {row["name"]: row for row in rows}
    channels = []
    unlisted = []
    for channel in content.channels:
        row = by_name.get(channel.name) or by_name.get(channel_key(channel.name))
        if row is None:
            unlisted.append(channel.name)
            row = {}
        unit = channel.unit
        if not unit and microvolts_per(row.get("units", "")):
            unit = row["units"]
        kind = row.get("type") or channel.kind
        is_bad = row.get("status", "").lower() == "bad"
        channels.append(replace(channel, unit=unit, kind=kind, is_bad=is_bad))
    warnings = list(content.warnings)
    if unlisted:
        warnings.append(f"{table.name} does not list {', '.join(unlisted)[:300]}.")
    return replace(content, channels=channels, warnings=warnings)


def with_event_table(file: RecordingFile, path: Path, stated_sfreq: float) -> RecordingFile:
    """Take the events from `events.tsv`. The file's own codes for them stay as second names."""
    table = table_for(path, "events")
    if table is None:
        return file
    rows = read_table(table, "onset")
    timed = {number: row for number, row in rows.items() if row["onset"]}
    if not timed:
        return file
    values = _values_by_type(timed.values())
    events = []
    synonyms = []
    gaps = dict(file.gaps)
    for number, row in timed.items():
        sample = round(_seconds(table, number, row["onset"]) * stated_sfreq)
        name, *others = _names(row, values)
        if name not in _JOINS:
            events.append(Event(name, sample))
            synonyms += [Event(other, sample) for other in others]
        elif 0 < sample < file.n_samples:
            gaps.setdefault(sample, UNKNOWN)
    own_names, unlisted = _counterparts(file.events, events, gaps)
    synonyms += own_names
    warnings = [*file.warnings, *outside_warnings(events, file.n_samples, stated_sfreq)]
    if len(timed) < len(rows):
        warnings.append(f"{len(rows) - len(timed)} rows of {table.name} have no onset.")
    if unlisted:
        warnings.append(
            f"{unlisted} of the file's events are not in {table.name}, and are left out."
        )
    if len(gaps) > len(file.gaps):
        warnings.append(describe_gaps(list(gaps.values())))
    return replace(
        file,
        events=tuple(sorted(events, key=lambda event: event.sample)),
        synonyms=tuple(synonyms),
        gaps=dict(sorted(gaps.items())),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _counterparts(
    own: Iterable[Event], tabled: Iterable[Event], gaps: Mapping[int, int]
) -> tuple[list[Event], int]:
    """The file's events that the table has too, at the table's samples, and how many it lacks."""
    listed = {event.sample for event in tabled}
    found = []
    unlisted = 0
    for event in own:
        nearby = [at for at in (event.sample, event.sample - 1, event.sample + 1) if at in listed]
        if nearby:
            found.append(Event(event.name, nearby[0]))
        elif event.sample not in gaps:
            unlisted += 1
    return found, unlisted


def _seconds(table: Path, line: int, text: str) -> float:
    if not re.fullmatch(r"[+-]?(\d{1,9}([.,]\d*)?|\.\d+)([eE][+-]?\d{1,2})?", text):
        raise HilbciError(
            f"{table} has the onset {text[:40]!r} in line {line}. Give it in seconds, as in 2.5."
        )
    return float(text.replace(",", "."))


def _value(row: Row) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", row.get("value", ""))


def _values_by_type(rows: Iterable[Row]) -> Mapping[str, set[str]]:
    values = defaultdict(set)
    for row in rows:
        values[row.get("trial_type", "")].add(_value(row))
    return values


def _names(row: Row, values: Mapping[str, set[str]]) -> list[str]:
    """An event's name, and then its second names. A type with several values is split by them."""
    trial_type = row.get("trial_type", "")
    value = _value(row)
    names = [name for name in (trial_type, value) if name]
    if len(names) == 2 and 1 < len(values[trial_type]) <= _MOST_VALUES:
        return [f"{trial_type}/{value}", *names]
    return names or [row.get("event_type") or "event"]
