"""Labelled trials from recordings, for training and evaluation outside a session."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from hilbci.core.channel_roles import require_eeg
from hilbci.core.channels import channel_key, require_channels
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.events import (
    OTHER,
    REST,
    STIMULUS,
    STREAM,
    TARGET,
    WATCH,
    Epoch,
    Event,
    watched_cues,
)
from hilbci.decoding.fit.examples import Labelled, TrialEpochs
from hilbci.decoding.fit.training import check_decodable
from hilbci.decoding.recipes.evoked import RESPONSE_SECONDS
from hilbci.decoding.stream.cleaning import eye_channels
from hilbci.recording.bids_folder import bad_channels
from hilbci.recording.cues import USUAL_CUES, USUAL_STIMULI, check_event_names, find_cues
from hilbci.recording.folder import RECORDING, read_exclusions
from hilbci.recording.formats.content import NO_HINTS, Hints
from hilbci.recording.people import person_of, subject_of
from hilbci.recording.readers import open_recording
from hilbci.recording.recording import Recording, RecordingFile, all_names, fingerprint, pick

USUAL_WINDOW = (0.5, 3.5)

# Responses overlap, so neighbouring stimuli stay on one side of a split, as one trial.
_STIMULI_TOGETHER = 30
_REMEDY = "Choose channels that every file has with --channels."


@dataclass(frozen=True)
class Selection:
    """Which trials and channels to take from each file.

    `events` maps markers to classes, and `frequencies` maps classes to flicker rates in Hz.
    `window` is a trial's start and end in seconds after its cue. What is left empty is taken from
    the files.
    """

    events: Mapping[str, str] = field(default_factory=dict)
    channels: Sequence[str] = ()
    window: tuple[float, float] = USUAL_WINDOW
    frequencies: Mapping[str, float] = field(default_factory=dict)
    subject: str = ""  # says that all the files are this person's
    may_be_stimuli: bool = False  # the decoder is one that takes target and other for stimuli


@dataclass(frozen=True)
class Dataset:
    """The trials of some recordings, with one part for each file, and the classes to score."""

    parts: Sequence[Labelled]
    classes: tuple[str, ...]
    warnings: Sequence[str]
    frequencies: Mapping[str, float] = field(default_factory=dict)
    files: Sequence[RecordingFile] = ()  # behind the parts, where they were asked for

    @property
    def has_stimuli(self) -> bool:
        return any(epoch.task == STIMULUS for part in self.parts for epoch in part.epochs)


def load_dataset(
    paths: Sequence[Path], selection: Selection, hints: Hints = NO_HINTS, keep_files: bool = False
) -> Dataset:
    """Read the files into memory, and cut them into labelled trials.

    Raises HilbciError if a file cannot be read, is named twice, lacks a channel or a marker, or has
    another sampling rate than the first.
    """
    files = []
    parts: list[Labelled] = []
    warnings: list[str] = []
    for path in paths:
        file = open_recording(path, hints)
        if keep_files:
            files.append(file)
        if not (parts or selection.channels or hints.eeg_channels):
            selection = replace(selection, channels=_good_in_all(file, paths))
        if parts:
            first = parts[0].recording
            recording = _load(file, first.ch_names)
        else:
            recording = _load(file, selection.channels)
            first = recording
        _check_belongs(recording, first, parts)
        check_decodable(first.source, first.sfreq, len(selection.channels or first.ch_names))
        person = selection.subject or person_of(recording)
        part = Labelled(recording, [], person, subject=selection.subject or subject_of(recording))
        channels: Sequence[str] = first.ch_names
        if not parts:
            channels = _spelled(selection.channels, first)
        parts.append(narrow(part, channels))
        warnings += [f"{recording.source}: {text}" for text in recording.warnings]
    check_event_names(selection.events, [part.recording for part in parts])
    own = parts[0].recording.frequencies
    all_agree = all(part.recording.frequencies == own for part in parts)
    if all_agree and not selection.events and not selection.frequencies:
        selection = replace(selection, frequencies=own)
    for index, part in enumerate(parts):
        parts[index], notes = _with_trials(part, selection)
        warnings += notes
    if selection.events:
        # The classes are named anew, so a session's own movements may not go with them.
        classes_of = _event_classes(selection)
        parts = [_with_renamed_movements(part, classes_of) for part in parts]
    classes = _classes(parts, selection)
    _check_frequencies(selection, classes)
    if len(classes) <= 1:
        classes.append(REST)  # a single class is told from rest
    return Dataset(parts, tuple(classes), warnings, selection.frequencies, files)


def with_watching(part: Labelled, selection: Selection) -> Labelled:
    """The part with its just-watch trials too, which are for training and are never scored."""
    recording = part.recording
    markers = {own: marker for marker, own in recording.cue_classes.items()}
    trials = list(part.trials)
    for *before, seen in _trials(watched_cues(recording.events), recording, selection):
        picture = selection.events.get(markers.get(seen.label, ""), seen.label)
        trials.append([*before, replace(seen, label=WATCH, picture=picture)])
    return replace(part, trials=sorted(trials, key=lambda trial: trial[-1].start))


def _with_trials(part: Labelled, selection: Selection) -> tuple[Labelled, list[str]]:
    """The part with its trials filled in, and notes on the cues that were left out."""
    recording = part.recording
    classes_of = _event_classes(selection)
    if recording.cue_classes and not selection.events:
        classes_of = recording.cue_classes
    elif selection.may_be_stimuli and not selection.events:
        has_stimuli = USUAL_STIMULI.keys() <= {event.name for event in recording.events}
        classes_of = USUAL_STIMULI if has_stimuli else classes_of
    cues, notes = find_cues(recording, classes_of)
    cues = _without_dropped(cues, Path(recording.source), notes)
    if selection.may_be_stimuli and set(classes_of.values()) == {TARGET, OTHER}:
        start, end = selection.window
        if start and selection.window != USUAL_WINDOW:
            notes.append(f"A response begins at its stimulus, so --window is taken as 0:{end:g}.")
        seconds = RESPONSE_SECONDS if selection.window == USUAL_WINDOW else end
        return replace(part, trials=_streams(cues, recording, seconds)), notes
    trials = _trials(cues, recording, selection)
    cut_off = len(cues) - len(trials)
    if cut_off:
        notes.append(
            f"{recording.source}: left out {cut_off} cue(s) that a gap or its end cuts off."
        )
    return replace(part, trials=trials), notes


def _check_frequencies(selection: Selection, classes: Sequence[str]) -> None:
    for label in selection.frequencies:
        if label not in classes:
            raise HilbciError(
                f"--frequencies: there is no class '{label}'. {suggest(label, classes)}"
            )


def _classes(parts: Sequence[Labelled], selection: Selection) -> list[str]:
    """The classes that the user named or, failing that, those that the trials have."""
    if selection.events:
        return sorted(set(_event_classes(selection).values()))
    found: set[str] = set()
    for part in parts:
        found.update(trial[-1].label for trial in part.trials)
    return [OTHER, TARGET] if STREAM in found else sorted(found)


def _with_renamed_movements(part: Labelled, classes_of: Mapping[str, str]) -> Labelled:
    recording = part.recording
    movements = {}
    for marker, own in recording.cue_classes.items():
        if marker in classes_of and own in recording.movements:
            movements[classes_of[marker]] = recording.movements[own]
    return replace(part, recording=replace(recording, movements=movements))


def _good_in_all(first: RecordingFile, paths: Sequence[Path]) -> Sequence[str]:
    """The first file's channels that no file marks as bad, or none if no file marks any."""
    bad = {channel_key(name) for path in paths for name in bad_channels(path)}
    if not bad:
        return ()
    return [name for name in first.ch_names if channel_key(name) not in bad]


def _load(file: RecordingFile, channels: Sequence[str]) -> Recording:
    """Only what may be needed is held in memory."""
    columns = require_eeg(
        channels, file.ch_names, file.listed or file.all_names, file.source, _REMEDY
    )
    names = [file.ch_names[column] for column in columns] or file.ch_names
    return file.load([*names, *eye_channels(file.all_names, names)])


def _without_dropped(cues: list[Event], file: Path, notes: list[str]) -> list[Event]:
    if file.name != RECORDING:
        return cues
    dropped = read_exclusions(file.parent)
    kept = [cue for cue in cues if cue.sample not in dropped]
    if len(kept) < len(cues):
        notes.append(
            f"{file}: left out {len(cues) - len(kept)} trial(s) that were dropped in review."
        )
    return kept


def narrow(part: Labelled, channels: Sequence[str]) -> Labelled:
    """Only these channels, under these names, and the eye channels that cleaning may want."""
    recording = part.recording
    columns = require_channels(channels, recording.ch_names, recording.source, _REMEDY)
    eyes = eye_channels(all_names(recording), [recording.ch_names[column] for column in columns])
    others = {name: pick(recording, [name])[:, 0] for name in eyes}
    eeg = recording.eeg
    if list(columns) != list(range(len(recording.ch_names))):
        eeg = eeg[:, columns]
    kept = replace(recording, ch_names=tuple(channels), eeg=eeg, other_channels=others)
    return replace(part, recording=kept)


def _spelled(channels: Sequence[str], recording: Recording) -> Sequence[str]:
    """The channels as this file spells them; all of its own where none are named."""
    columns = require_channels(channels, recording.ch_names, recording.source, _REMEDY)
    return [recording.ch_names[column] for column in columns] or recording.ch_names


def _event_classes(selection: Selection) -> Mapping[str, str]:
    """Map each marker to its class. If there are flicker rates, a class without one is rest."""
    events = selection.events or {**USUAL_CUES, **{label: label for label in selection.frequencies}}
    if not selection.frequencies:
        return events
    classes = dict(events)
    for name, label in events.items():
        if label not in selection.frequencies:
            classes[name] = REST
    return classes


def _check_belongs(recording: Recording, first: Recording, earlier: Sequence[Labelled]) -> None:
    if recording.sfreq != first.sfreq:
        raise HilbciError(
            f"{recording.source} has {recording.sfreq:g} Hz and {first.source} has "
            f"{first.sfreq:g} Hz. Use files with one rate."
        )
    # The same trial on both sides of a split would flatter the decoder.
    own = fingerprint(recording)
    twins = [part.recording.source for part in earlier if fingerprint(part.recording) == own]
    if twins:
        raise HilbciError(f"{recording.source} has the same signal as {twins[0]}. Name it once.")


def _streams(cues: Sequence[Event], recording: Recording, seconds: float) -> list[TrialEpochs]:
    """Each trial has an epoch for each of its stimuli, and then one for them all."""
    length = round(seconds * recording.sfreq)
    breaks = [*recording.breaks(), len(recording.eeg)]
    epochs = [
        Epoch(cue.name, cue.sample, cue.sample + length, task=STIMULUS)
        for cue in cues
        if 0 <= cue.sample < len(recording.eeg)
        if not any(cue.sample <= at < cue.sample + length for at in breaks)
    ]
    firsts = range(0, len(epochs), _STIMULI_TOGETHER)
    groups = [epochs[first : first + _STIMULI_TOGETHER] for first in firsts]
    return [[*own, Epoch(STREAM, own[0].start, own[-1].stop)] for own in groups]


def _trials(cues: Sequence[Event], recording: Recording, selection: Selection) -> list[TrialEpochs]:
    """One trial for each cue that no gap or end of the file cuts off.

    If no event stands for rest, a trial also gets a rest epoch just before its cue. That is as long
    as the cued epoch, and is left out where it would overlap the trial before.
    """
    begin, end = (round(seconds * recording.sfreq) for seconds in selection.window)
    # Between SSVEP trials the person may still be looking at a target.
    named = any(cue.name == REST for cue in cues) or len(selection.frequencies) > 1
    rest = end - begin
    if named:
        rest = 0
    trials: list[TrialEpochs] = []
    busy_until = 0
    breaks = recording.breaks()
    for cue, following in zip(cues, [*cues[1:], None], strict=False):
        stop = cue.sample + end
        if following:
            stop = min(stop, following.sample + begin)
        cued = Epoch(cue.name, cue.sample + begin, stop)
        before = Epoch(REST, cue.sample - rest, cue.sample)
        whole = cue.sample >= 0 and not any(cue.sample <= at < stop for at in breaks)
        if whole and stop <= len(recording.eeg):
            trials.append([before, cued] if rest and before.start >= busy_until else [cued])
        busy_until = stop
    return trials
