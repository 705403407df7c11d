"""Lays a BIDS dataset's tables of channels and events over a recording's own."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hilbci.core.channel_roles import NO_CHANNEL, Role, role_by_words
from hilbci.core.channels import (
    channel_key,
    distinct_names,
    find_channels,
    is_electrode,
    microvolts_per,
)
from hilbci.core.errors import HilbciError
from hilbci.core.events import Event
from hilbci.core.gaps import EEGLAB_CUT, UNKNOWN, describe_gaps, is_cut
from hilbci.core.markers import plain_code
from hilbci.recording.bids_events import name_events
from hilbci.recording.bids_folder import Row, read_table, table_for
from hilbci.recording.formats.content import Content, FileChannel
from hilbci.recording.formats.triggers import outside_warnings
from hilbci.recording.recording import RecordingFile


def with_channel_table(content: Content, path: Path) -> Content:
    """Give each channel the type and status from `channels.tsv`, and its unit if it has none."""
    table = table_for(path, "channels")
    if table is None:
        return content
    rows = list(read_table(table, "name").values())
    new_names = _names_by_place(content.channels, [row["name"] for row in rows])
    by_name = {channel_key(row["name"]): row for row in rows} | {row["name"]: row for row in rows}
    channels = []
    unlisted = []
    for index, channel in enumerate(content.channels):
        channel = replace(channel, name=new_names.get(index, channel.name))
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
    if new_names:
        listed = ", ".join(new_names.values())[:300]
        warnings.append(f"These names are taken from {table.name}, by their order: {listed}.")
    if unlisted:
        warnings.append(f"{table.name} does not list {', '.join(unlisted)[:300]}.")
    return replace(content, channels=channels, warnings=warnings)


def _names_by_place(channels: Sequence[FileChannel], tabled: Sequence[str]) -> dict[int, str]:
    """The table's names for channels that the file only numbers, if the two lists line up."""
    places = list(range(len(channels)))
    if len(places) != len(tabled):
        places = [i for i in places if role_by_words(channels[i].name) != Role.TRIGGER]
        tabled = [name for name in tabled if role_by_words(name) != Role.TRIGGER]
    if len(places) != len(tabled):
        return {}
    keys = {channel_key(name) for name in tabled}
    new_names = {}
    for place, name in zip(places, tabled, strict=True):
        own = channels[place].name
        if channel_key(own) == channel_key(name):
            continue
        if channel_key(own) in keys or is_electrode(own):
            return {}
        if name and not role_by_words(own):
            new_names[place] = name
    return new_names


def event_column(path: Path, content: Content, wanted: str) -> str:
    """The column of `events.tsv` that --event-channel names, or "" if it means a channel.

    Raises HilbciError if there is such a table, and `wanted` is neither.
    """
    table = table_for(path, "events") if wanted else None
    if table is None or wanted.lower() == NO_CHANNEL or wanted.isdigit():
        return ""
    names = distinct_names([channel.name for channel in content.channels])
    if find_channels([wanted], names)[0]:
        return ""
    columns = next(iter(read_table(table, "onset").values()), {})
    column = wanted.strip().lower().replace(" ", "_")
    if column not in columns:
        raise HilbciError(
            f"--event-channel: '{wanted}' is no column of {table} ({', '.join(columns)[:300]}), "
            f"and no channel ({', '.join(names)[:300]}). Give one of these."
        )
    return column


def with_event_table(
    file: RecordingFile, path: Path, stated_sfreq: float, column: str = ""
) -> RecordingFile:
    """Take the events from `events.tsv`, named by `column` if the user has chosen one.

    Otherwise the file's own codes for them stay as second names.
    """
    table = table_for(path, "events")
    if table is None:
        return file
    rows = read_table(table, "onset")
    timed = {number: row for number, row in rows.items() if row["onset"]}
    if not timed:
        return file
    samples = {
        n: round(_seconds(table, n, row["onset"]) * stated_sfreq) for n, row in timed.items()
    }
    gaps = dict(file.gaps)
    cuts = [number for number, row in timed.items() if _marks_a_cut(row, path)]
    for sample in [samples.pop(number) for number in cuts]:
        # The file may have the same cut, rounded the other way.
        if 0 < sample < file.n_samples and gaps.keys().isdisjoint(range(sample - 1, sample + 2)):
            gaps[sample] = UNKNOWN
    names, notes = name_events([timed[number] for number in samples], column, table.name)
    events = []
    synonyms = []
    for sample, own in zip(samples.values(), names, strict=True):
        events += [Event(name, sample) for name in own[:1]]
        synonyms += [Event(name, sample) for name in own[1:]]
    own_names, unlisted = _counterparts(file.events, samples.values(), gaps)
    if not column:
        synonyms += own_names
    warnings = [*file.warnings, *notes, *outside_warnings(events, file.n_samples, stated_sfreq)]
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


def _marks_a_cut(row: Row, path: Path) -> bool:
    names = [row.get(column, "") for column in ("trial_type", "value", "event_type", "type")]
    is_eeglab = path.suffix.lower() == ".set"
    return any(map(is_cut, names if any(names) else row.values())) or (
        is_eeglab and EEGLAB_CUT in map(plain_code, names)
    )


def _counterparts(
    own: Iterable[Event], tabled: Iterable[int], gaps: Mapping[int, int]
) -> tuple[list[Event], int]:
    """The file's events that the table has too, at the table's samples, and how many it lacks."""
    listed = set(tabled)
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
