"""From a file's content to a recording: which channels are EEG, their scale, and the events."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from hilbci.core.channels import TRIGGER_KINDS, distinct_names, kind_from_name, microvolts_per
from hilbci.core.errors import HilbciError, cannot
from hilbci.core.events import Event
from hilbci.core.gaps import describe_gaps
from hilbci.core.signal import Samples
from hilbci.recording.formats.content import Content, FileChannel, Hints
from hilbci.recording.formats.triggers import trigger_events
from hilbci.recording.recording import RecordingFile
from hilbci.system.capacity import check_channels

_PLAUSIBLE_UV = (0.2, 2000.0)
_UNSTATED_UNITS = ("", "?", "unknown", "n/a", "na", "none", "-", "counts", "raw", "a.u.", "au")
_PROBES = 5
_PROBE_SECONDS = 4


def assemble(source: str, content: Content, hints: Hints) -> RecordingFile:
    """Make a recording from what a format's `read` found in the file named `source`.

    The EEG is the voltage channels at the most common rate. Other channels at that rate become
    extras. Anything assumed is stated in a warning. It raises HilbciError if there is no EEG.
    """
    channels = content.channels
    check_channels(source, len(channels))
    names = distinct_names([channel.name for channel in channels])
    candidates = [i for i, c in enumerate(channels) if c.sfreq > 0 and _is_eeg(c, hints)]
    if not candidates:
        listed = ", ".join(
            f"{n} ({c.unit or 'no unit'})" for n, c in zip(names, channels, strict=True)
        )
        raise HilbciError(
            f"{source} has no EEG channel among: {listed[:400] or 'none'}. "
            "If its units are wrong, give the right one with --unit."
        )
    rates = [channels[i].sfreq for i in candidates]
    sfreq = max(set(rates), key=lambda rate: (rates.count(rate), rate))
    eeg = [i for i in candidates if channels[i].sfreq == sfreq]
    columns = eeg + [i for i, c in enumerate(channels) if c.sfreq == sfreq and i not in eeg]
    n_samples = channels[eeg[0]].length
    if not n_samples:
        raise HilbciError(f"{source} holds no samples. Check that it was saved or copied whole.")
    scale = np.array([_to_microvolts(channels[i], i in eeg, hints) for i in columns])

    def read(start: int, stop: int) -> Samples:
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                return np.asarray(content.read(start, stop, columns) * scale, np.float32)
        except OSError as error:
            raise cannot("read", source, error) from None

    events, notes = _events(content, names, sfreq)
    gaps = {round(at * sfreq): round(lost * sfreq) for at, lost in content.gaps.items()}
    file = RecordingFile(
        source,
        hints.sfreq or sfreq,
        tuple(names[i] for i in eeg),
        n_samples=n_samples,
        read=read,
        extras=tuple(names[i] for i in columns[len(eeg) :]),
        listed=names,
        events=events,
        gaps={at: size for at, size in sorted(gaps.items()) if 0 < at < n_samples},
    )
    notes += _assumptions(file, {names[i]: channels[i] for i in candidates}, sfreq, hints)
    return replace(file, warnings=(*content.warnings, *notes))


def _kind(channel: FileChannel) -> str:
    # Many programs call every channel EEG, so a telling name outweighs that.
    if channel.kind in ("", "EEG"):
        return kind_from_name(channel.name)
    return channel.kind


def _is_eeg(channel: FileChannel, hints: Hints) -> bool:
    # An unfamiliar unit that ends in V is a micro sign in some other code page.
    unit = channel.unit.strip().lower()
    voltage = microvolts_per(unit) or unit in _UNSTATED_UNITS or unit.endswith("v")
    return _kind(channel) == "EEG" and bool(voltage or (hints.unit and channel.kind))


def _to_microvolts(channel: FileChannel, is_eeg: bool, hints: Hints) -> float:
    if _kind(channel) in TRIGGER_KINDS:
        return 1.0
    unit = channel.unit
    if hints.unit and (is_eeg or _kind(channel) == "EOG"):
        unit = hints.unit
    return microvolts_per(unit) or 1.0


def _events(
    content: Content, names: tuple[str, ...], sfreq: float
) -> tuple[tuple[Event, ...], list[str]]:
    events = [Event(name, round(at * sfreq)) for name, at in content.events if abs(at) < 1e9]
    notes = []
    for index, channel in enumerate(content.channels):
        if _kind(channel) in TRIGGER_KINDS and channel.length:
            found = trigger_events(content, index)
            if found is None:
                notes.append(f"No events are taken from {names[index]}, which holds no codes.")
                continue
            known = set(events)
            placed = [Event(name, round(at * sfreq)) for name, at in found]
            events += [event for event in placed if event not in known]
    return tuple(sorted(events, key=lambda event: event.sample)), notes


def _assumptions(
    file: RecordingFile, candidates: Mapping[str, FileChannel], stated: float, hints: Hints
) -> Iterator[str]:
    others = [name for name in candidates if name not in file.ch_names]
    if others:
        yield f"Not taken as EEG, since not at {stated:g} Hz: {', '.join(others)}."
    unitless = [name for name in file.ch_names if microvolts_per(candidates[name].unit) is None]
    if unitless and not hints.unit:
        which = ", ".join(unitless)
        if len(unitless) == len(file.ch_names):
            which = "the EEG"
        yield f"No unit is given for {which}; microvolts are assumed. --unit says otherwise."
    if file.sfreq != stated:
        yield f"The file says {stated:g} Hz, and is taken as {file.sfreq:g} Hz as you asked."
    if file.gaps:
        yield describe_gaps(list(file.gaps.values()))
    size = _usual_size(file)
    if size is not None and not _PLAUSIBLE_UV[0] < size < _PLAUSIBLE_UV[1]:
        yield (
            f"The signal is about {size:.2g} µV in size, which is implausible for EEG. If the "
            "file's unit is wrong, give the right one with --unit. Training is not affected."
        )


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
        if not steps.size:
            return None
        return float(np.median(steps))
