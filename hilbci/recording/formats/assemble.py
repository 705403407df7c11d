"""From a file's content to a recording: which channels are EEG, their scale, and the events."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from hilbci.core.channel_roles import NO_CHANNEL, Clues, Role, sort_channels
from hilbci.core.channel_values import size_warnings
from hilbci.core.channels import distinct_names, kind_from_name, microvolts_per
from hilbci.core.errors import HilbciError, cannot
from hilbci.core.gaps import UNKNOWN, describe_gaps, is_cut
from hilbci.core.signal import Channel, Floats, Samples
from hilbci.recording.formats.content import Content, FileChannel, Hints
from hilbci.recording.formats.triggers import (
    chosen_line,
    gather_events,
    outside_warnings,
    placed,
    trigger_events,
)
from hilbci.recording.recording import RecordingFile
from hilbci.system.capacity import check_channels

_PROBES = 5
_PROBE_SECONDS = 4
_EVIDENCE_ROWS = 500


def assemble(source: str, content: Content, hints: Hints) -> RecordingFile:
    """Make a recording from what a format's `read` found in the file named `source`.

    The EEG is the electrodes at the most common rate. Other channels at that rate become extras.
    Anything assumed is stated in a warning. It raises HilbciError if there is no EEG.
    """
    channels = content.channels
    check_channels(source, len(channels))
    names = distinct_names([channel.name for channel in channels])
    roles, role_notes = _roles(source, content, names, hints)
    candidates = [i for i, c in enumerate(channels) if c.sfreq > 0 and roles[i] == Role.ELECTRODE]
    if not candidates:
        raise _no_eeg(source, names, channels)
    rates = [channels[i].sfreq for i in candidates]
    sfreq = max(set(rates), key=lambda rate: (rates.count(rate), rate))
    eeg = [i for i in candidates if channels[i].sfreq == sfreq]
    columns = eeg + [i for i, c in enumerate(channels) if c.sfreq == sfreq and i not in eeg]
    n_samples = channels[eeg[0]].length
    if not n_samples:
        raise HilbciError(f"{source} holds no samples. Check that it was saved or copied whole.")
    scale = np.array([_to_microvolts(channels[i], roles[i], hints) for i in columns])

    def read(start: int, stop: int) -> Samples:
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                return np.asarray(content.read(start, stop, columns) * scale, np.float32)
        except OSError as error:
            raise cannot("read", source, error) from None

    triggers = {
        names[i]: i for i, role in enumerate(roles) if role == Role.TRIGGER and channels[i].length
    }
    events, notes = gather_events(content, triggers, hints.event_channel, sfreq)
    gaps = {round(at * sfreq): round(lost * sfreq) for at, lost in content.gaps.items()}
    for event in placed(content.events, sfreq):
        if is_cut(event.name):
            gaps.setdefault(event.sample, UNKNOWN)
    file = RecordingFile(
        source,
        hints.sfreq or sfreq,
        tuple(names[i] for i in eeg),
        n_samples=n_samples,
        read=read,
        extras=tuple(names[i] for i in columns[len(eeg) :]),
        listed=names,
        events=events,
        synonyms=tuple(placed(content.synonyms, sfreq)),
        gaps={at: size for at, size in sorted(gaps.items()) if 0 < at < n_samples},
    )
    notes += _assumptions(file, {names[i]: channels[i] for i in candidates}, sfreq, hints)
    notes += outside_warnings(events, n_samples, sfreq)
    return replace(file, warnings=(*content.warnings, *notes, *role_notes))


def _roles(
    source: str, content: Content, names: Sequence[str], hints: Hints
) -> tuple[list[Role], list[str]]:
    choices = hints.channel_choices
    if content.chosen_eeg:
        choices = replace(choices, eeg=[names[index] for index in content.chosen_eeg])
    if hints.event_channel and chosen_line(content, hints.event_channel):
        choices = replace(choices, events=NO_CHANNEL)
    described = [Channel(c.name, c.kind, c.unit) for c in content.channels]
    roles, warnings = sort_channels(source, described, choices, _clues(content))
    bad = [i for i, c in enumerate(content.channels) if c.is_bad and roles[i] == Role.ELECTRODE]
    if bad and not hints.eeg_channels:
        for index in bad:
            roles[index] = Role.BODY
        listed = ", ".join(names[index] for index in bad)
        warnings.append(f"Marked as bad, and left out: {listed}. --eeg-channels says otherwise.")
    return roles, warnings


def _clues(content: Content) -> Clues:
    channels = content.channels

    @cache
    def probe(sfreq: float, length: int) -> Mapping[int, Floats]:
        """Rows from the middle of the file, of all the channels that can be read together."""
        alike = [i for i, c in enumerate(channels) if (c.sfreq, c.length) == (sfreq, length)]
        if not length:
            return dict.fromkeys(alike, np.empty(0))
        start = max(0, (length - _EVIDENCE_ROWS) // 2)
        rows = content.read(start, min(start + _EVIDENCE_ROWS, length), alike)
        return dict(zip(alike, rows.T, strict=True))

    def samples(index: int) -> Floats:
        values = probe(channels[index].sfreq, channels[index].length)[index]
        return np.where(np.abs(values) < 1e30, values, np.nan)

    return Clues(samples, lambda index: bool(trigger_events(content, index)))


def _no_eeg(source: str, names: Sequence[str], channels: Sequence[FileChannel]) -> HilbciError:
    pairs = zip(names, channels, strict=True)
    listed = ", ".join(f"{name} ({channel.unit or 'no unit'})" for name, channel in pairs)
    return HilbciError(
        f"{source} has no EEG channel among: {listed[:400] or 'none'}. If its units are wrong, "
        "give the right one with --unit, or name the electrodes with --eeg-channels."
    )


def _to_microvolts(channel: FileChannel, role: Role, hints: Hints) -> float:
    if role == Role.TRIGGER:
        return 1.0
    unit = channel.unit
    is_eye = "EOG" in (kind_from_name(channel.kind), kind_from_name(channel.name))
    if hints.unit and (role == Role.ELECTRODE or is_eye):
        unit = hints.unit
    return microvolts_per(unit) or 1.0


def _assumptions(
    file: RecordingFile, candidates: Mapping[str, FileChannel], stated: float, hints: Hints
) -> Iterator[str]:
    others = [name for name in candidates if name not in file.ch_names]
    if others:
        yield f"Not taken as EEG, since not at {stated:g} Hz: {', '.join(others)}."
    unitless = [name for name in file.ch_names if microvolts_per(candidates[name].unit) is None]
    if unitless and not hints.unit:
        which = "the EEG" if len(unitless) == len(file.ch_names) else ", ".join(unitless)
        yield f"No unit is given for {which}; microvolts are assumed. --unit says otherwise."
    if file.sfreq != stated:
        yield f"The file says {stated:g} Hz, and is taken as {file.sfreq:g} Hz as you asked."
    if file.gaps:
        yield describe_gaps(list(file.gaps.values()))
    yield from size_warnings(_usual_size(file))


def _usual_size(file: RecordingFile) -> float | None:
    # Differences over 50 ms keep the size of EEG and drop electrode offsets and drift.
    span = min(round(_PROBE_SECONDS * file.sfreq) + 2, 2**13)
    stride = max(1, round(file.sfreq / 20))
    starts = np.linspace(0, max(0, file.n_samples - span), _PROBES).astype(int).tolist()
    probes = (file.read(start, min(start + span, file.n_samples)) for start in starts)
    with np.errstate(over="ignore", invalid="ignore"):
        differences = [np.diff(probe[::stride, : len(file.ch_names)], axis=0) for probe in probes]
        steps = np.abs(np.vstack(differences))
        steps = steps[np.isfinite(steps) & (steps > 0)]
        return float(np.median(steps)) if steps.size else None
