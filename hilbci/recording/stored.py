"""Reads a session's XDF file back, also after a crash."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TypeVar, cast

import numpy as np

from hilbci.config.settings import check_format
from hilbci.core.channel_roles import ChannelChoices, Role, chosen_roles, overruled, role_of
from hilbci.core.decision import Decision, Quality
from hilbci.core.errors import HilbciError, cannot
from hilbci.core.events import CUE_CLASSES, OTHER, TARGET, Event
from hilbci.core.gaps import describe_gaps
from hilbci.core.scene import movement_name
from hilbci.core.signal import Floats, Samples
from hilbci.recording import entries, recorder, xdf
from hilbci.recording.entries import Entry, Start
from hilbci.recording.folder import RECORDING
from hilbci.recording.formats.content import Content, FileChannel
from hilbci.recording.formats.triggers import gather_events
from hilbci.recording.own_streams import load_own_streams
from hilbci.recording.recording import RecordingFile
from hilbci.recording.xdf_streams import Stream, explained

_FORMAT_FIELD = re.compile(rf"<{recorder.FORMAT_FIELD}>(\d+)<".encode())

AnyEntry = TypeVar("AnyEntry", bound=Entry)


@dataclass(frozen=True)
class StoredSession:
    """A recorded session: its signals, its log's entries in order, and its streams by name."""

    folder: Path
    file: RecordingFile
    log: Sequence[Entry]
    streams: Mapping[str, Stream]

    def decisions(self) -> Iterator[Decision]:
        """Yield the decisions that were made during the session, in order."""
        stream = self.streams.get(recorder.DECISIONS)
        if stream is None:
            return
        classes = _labels(stream)[2:]
        with explained(self.folder / RECORDING):
            for sample, quality, *chances in map(np.ndarray.tolist, stream.rows):
                # An unclean window has no probabilities, and a later model may lack a class.
                pairs = zip(classes, chances, strict=True)
                known = {label: chance for label, chance in pairs if not math.isnan(chance)}
                yield Decision(int(sample), Quality(int(quality)), known)

    @cached_property
    def start(self) -> Start:
        """The log's `start` entry, which has the settings. Raises HilbciError if there is none."""
        found = self.entries(Start)
        if not found:
            raise HilbciError(f"{self.file.source} ends before its first entry, and holds nothing.")
        return found[0]

    def entries(self, *kinds: type[AnyEntry]) -> list[AnyEntry]:
        """Return the log's entries of just these kinds, in order."""
        return cast("list[AnyEntry]", [entry for entry in self.log if type(entry) in kinds])


def session_format(file: Path) -> int | None:
    """Return the format number of a file that hilbci recorded, or None for any other file."""
    with file.open("rb") as opened:
        head = opened.read(1000)
    version = _FORMAT_FIELD.search(head)
    return int(version[1]) if version and head.startswith(xdf.MAGIC) else None


def read_session(path: Path, event_channel: str = "") -> StoredSession:
    """Open a session by its folder or its XDF file. A crashed one is read as far as it is whole.

    Its trigger channels give events too, or only `event_channel` if that is named.
    It raises HilbciError if this is no session, is damaged, or is from a later release.
    """
    file = path
    if path.is_dir():
        file = path / RECORDING
        if not file.exists():
            raise HilbciError(f"{path} holds no {RECORDING}. Name one session's folder, or a file.")
    try:
        version = session_format(file)
        if version is None:
            raise HilbciError(
                f"{file} is not a session that hilbci recorded. Name a session's folder."
            )
        check_format({"format": version}, recorder.FORMAT, file)
        length, warnings = trusted_length(file)
        with explained(file):
            streams = load_own_streams(file, length)
            session = _session(file, {stream.name: stream for stream in streams}, warnings)
            return replace(session, file=_with_triggers(session, event_channel))
    except OSError as error:
        raise cannot("read", file, error) from None


def trusted_length(file: Path) -> tuple[int, list[str]]:
    """Return the byte at which the last whole batch ends, and a warning if the file is torn."""
    length = 0
    opened = 0
    closed = 0
    with file.open("rb") as stream:
        for tag, end, head in xdf.whole_chunks(stream):
            if tag == xdf.Tag.STREAM_HEADER:
                opened += 1
            if tag == xdf.Tag.STREAM_FOOTER:
                closed += 1
            if head == xdf.BOUNDARY:
                length = end
        if closed and closed == opened:
            return length, []
        stream.seek(length)
        damaged = xdf.BOUNDARY in stream.read(2**24)
    if damaged:
        size = file.stat().st_size
        return length, [f"The file is damaged after byte {length} of {size}; the rest is left out."]
    return length, [
        "The recording was never closed (a crash, a power cut, or a session that is still "
        "running). It is read up to its last whole block."
    ]


def _session(file: Path, streams: dict[str, Stream], warnings: list[str]) -> StoredSession:
    texts = zip(streams[recorder.LOG].rows, streams[recorder.LOG].stamps.tolist(), strict=True)
    log = [entries.upgrade(json.loads(text), at) for (text,), at in texts]
    # The log's text is not needed again, and is large after some hours.
    streams[recorder.LOG] = replace(streams[recorder.LOG], rows=[])
    gaps = {entry.sample: entry.lost for entry in _of_kind(entries.SamplesLost, log)}
    if gaps:
        warnings.append(describe_gaps(list(gaps.values())))
    warnings += [f"Fault: {entry.cause}" for entry in _of_kind(entries.FaultFound, log)]
    eeg = streams[recorder.EEG]
    extras = streams.get(recorder.EXTRAS)
    spools = [stream.spool for stream in (eeg, extras) if stream and stream.spool]
    lengths_differ = any(spool.length != len(eeg.stamps) for spool in spools)
    if lengths_differ or not 0 < eeg.sfreq < 1e7:
        raise ValueError("its signals do not fit together")

    def read(start: int, stop: int) -> Samples:
        return np.hstack([spool.read(start, stop) for spool in spools])

    names = _labels(eeg)
    others: tuple[str, ...] = _labels(extras) if extras else ()
    starts = _of_kind(Start, log)
    cues = {name: each.settings["paradigm"]["cues"][name] for each in starts for name in each.cues}
    recording = RecordingFile(
        str(file),
        eeg.sfreq,
        names,
        n_samples=len(eeg.stamps),
        read=read,
        extras=others,
        listed=(*names, *others),
        events=tuple(sorted(_events(log), key=lambda event: event.sample)),
        gaps=gaps,
        started=next((datetime.fromisoformat(entry.started) for entry in starts), None),
        cue_classes={
            cue["marker"]: OTHER if cue.get("odds") and name != TARGET else name
            for name, cue in cues.items()
        },
        frequencies={name: cue["frequency"] for name, cue in cues.items() if cue["frequency"]},
        subject=next((entry.subject for entry in starts), ""),
        movements={name: movement_name(cue["side"], cue["movement"]) for name, cue in cues.items()},
        warnings=tuple(warnings),
        simulated=any(entry.simulated for entry in starts),
    )
    return StoredSession(file.parent, recording, log, streams)


def _of_kind(kind: type[AnyEntry], log: Sequence[Entry]) -> list[AnyEntry]:
    return [entry for entry in log if type(entry) is kind]


def _with_triggers(session: StoredSession, event_channel: str) -> RecordingFile:
    """The session's file, with the events of the amplifier's trigger channels."""
    file = session.file
    roles = [Role.ELECTRODE] * len(file.ch_names)
    if file.extras:
        roles += map(role_of, session.streams[recorder.EXTRAS].channels)
    choices = ChannelChoices(events=event_channel)
    roles = overruled(roles, chosen_roles(file.source, file.all_names, choices), choices)
    triggers = {file.all_names[i]: i for i, role in enumerate(roles) if role == Role.TRIGGER}
    # A recording that was played back has had its events copied already.
    is_playback = any(_is_playback(entry) for entry in session.entries(Start))
    if not triggers or not file.n_samples or (is_playback and not event_channel):
        return file

    def read(start: int, stop: int, indices: Sequence[int]) -> Floats:
        return file.read(start, stop)[:, indices].astype(np.float64)

    channels = [FileChannel(name, "", file.sfreq, file.n_samples) for name in file.all_names]
    found, warnings = gather_events(Content(channels, read), triggers, "", file.sfreq)
    taken = _own_names(session.log)
    events = list(file.events)
    for event in found:
        if event.name in taken:
            event = Event(f"trigger/{event.name}", event.sample)
        events.append(event)
    events.sort(key=lambda event: event.sample)
    return replace(file, events=tuple(events), warnings=(*file.warnings, *warnings))


def _is_playback(start: Start) -> bool:
    device = start.settings.get("device", {})
    return bool(device.get("file")) and "board" not in device


def _own_names(log: Sequence[Entry]) -> set[str]:
    """The names that another program's event must not have, or it could pass for a cue."""
    cues = {cue for entry in _of_kind(Start, log) for cue in entry.cues}
    if not cues:
        return set()
    own = {entry.name for entry in _of_kind(entries.Marker, log)}
    return {*own, *cues, *CUE_CLASSES, *CUE_CLASSES.values()}


def _events(log: Sequence[Entry]) -> Iterator[Event]:
    """Yield the markers. Another program's gets its stream's name if it could pass for ours."""
    taken = _own_names(log)
    for entry in log:
        if isinstance(entry, entries.MarkerFromOutside) and entry.name.lower() in taken:
            yield Event(f"{entry.stream}/{entry.name}", entry.sample)
        elif isinstance(entry, entries.Marker | entries.MarkerFromOutside):
            yield Event(entry.name, entry.sample)


def _labels(stream: Stream) -> tuple[str, ...]:
    return tuple(channel.name for channel in stream.channels)
