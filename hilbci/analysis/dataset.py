"""Labelled trials from recordings, for training outside a session."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hilbci.core.channels import require_channels
from hilbci.core.errors import HilbciError
from hilbci.core.events import CUE_CLASSES, REST, Epoch, Event
from hilbci.decoding.examples import Labelled, Trial, keep_channels
from hilbci.decoding.training import check_decodable
from hilbci.recording.cues import check_event_names, find_cues
from hilbci.recording.readers import read_recording
from hilbci.recording.recording import Recording

_REST_SECONDS = 2.5
_USUAL_CUES = {**CUE_CLASSES, **{label: label for label in CUE_CLASSES.values()}}
_WINDOW = re.compile(r"\s*(\d*\.?\d+)\s*:\s*(\d*\.?\d+)\s*")


@dataclass(frozen=True)
class Dataset:
    parts: Sequence[Labelled]
    classes: tuple[str, ...]
    warnings: Sequence[str]


def parse_window(text: str) -> tuple[float, float]:
    match = _WINDOW.fullmatch(text)
    if not match or not 0.5 <= float(match[2]) - float(match[1]) <= 3600:
        raise HilbciError(
            f"--window {text}: give start and end in seconds after the cue, at least 0.5 s "
            "apart, as in 0.5:3.5."
        )
    return float(match[1]), float(match[2])


def load_dataset(
    paths: Sequence[Path],
    events: Mapping[str, str],
    channels: Sequence[str],
    window: tuple[float, float],
) -> Dataset:
    recordings = [read_recording(path) for path in paths]
    _check_distinct(recordings)
    check_event_names(events, recordings)
    first = recordings[0]
    check_decodable(first.source, first.sfreq, len(channels or first.ch_names))
    parts, warnings, found = [], [], set()
    for recording in recordings:
        if recording.sfreq != first.sfreq:
            raise HilbciError(
                f"{recording.source} has {recording.sfreq:g} Hz and {first.source} has "
                f"{first.sfreq:g} Hz. Train on files with one rate."
            )
        remedy = "Choose channels that every file has with --channels."
        columns = require_channels(
            channels or first.ch_names, recording.ch_names, recording.source, remedy
        )
        cues, notes = find_cues(recording, events or _USUAL_CUES)
        warnings += [*(f"{recording.source}: {text}" for text in recording.warnings), *notes]
        found |= {cue.name for cue in cues}
        parts.append(
            keep_channels(Labelled(recording, _trials(cues, recording.sfreq, window)), columns)
        )
    classes = sorted(set(events.values()) or found)
    return Dataset(parts, tuple(classes if len(classes) > 1 else [*classes, REST]), warnings)


def _check_distinct(recordings: Sequence[Recording]) -> None:
    """The same trial on both sides of a cross-validation would flatter the model."""
    seen: dict[bytes, Recording] = {}
    for recording in recordings:
        digest = hashlib.sha256(recording.eeg.tobytes()).digest()
        if (twin := seen.setdefault(digest, recording)) is not recording:
            raise HilbciError(
                f"{recording.source} has the same signal as {twin.source}. Name it once."
            )


def _trials(cues: Sequence[Event], sfreq: float, window: tuple[float, float]) -> list[Trial]:
    """Where no event stands for rest, the time before each cue does."""
    begin, end = (round(seconds * sfreq) for seconds in window)
    rest = 0 if any(cue.name == REST for cue in cues) else round(_REST_SECONDS * sfreq)
    trials: list[Trial] = []
    busy_until = 0
    for cue, following in zip(cues, [*cues[1:], None], strict=False):
        stop = min(cue.sample + end, following.sample) if following else cue.sample + end
        cued = Epoch(cue.name, cue.sample + begin, stop)
        before = Epoch(REST, cue.sample - rest, cue.sample)
        trials.append([before, cued] if rest and before.start >= busy_until else [cued])
        busy_until = stop
    return trials
