"""The user's names for a recording's channels, where the file only numbers them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hilbci.core.channel_roles import channel_index
from hilbci.core.channels import channel_key
from hilbci.core.errors import HilbciError
from hilbci.recording.formats.content import Hints
from hilbci.recording.recording import RecordingFile


def with_new_names(file: RecordingFile, hints: Hints, chosen: Sequence[int] = ()) -> RecordingFile:
    """Apply `2=C3` in `hints.eeg_channels`, and then the list in `hints.channels`.

    `chosen` has the place in `file.listed` of each of `hints.eeg_channels`, where a reader counts
    them in its own way. Raises HilbciError if the names do not fit.
    """
    listed = file.listed or file.all_names
    new_names = {}
    for position, (old, new) in enumerate(hints.eeg_pairs):
        if new and chosen:
            new_names[listed[chosen[position]]] = new
        elif new:
            new_names[listed[channel_index(file.source, old, listed, "--eeg-channels")]] = new
    if hints.channels:
        if len(hints.channels) != len(file.ch_names):
            raise HilbciError(
                f"device.channels has {len(hints.channels)} names, and {file.source} has "
                f"{len(file.ch_names)} EEG channels: {', '.join(file.ch_names)[:400]}. Name them "
                "all, in that order."
            )
        new_names |= dict(zip(file.ch_names, hints.channels, strict=True))
    return _renamed(file, new_names) if new_names else file


def _renamed(file: RecordingFile, new_names: Mapping[str, str]) -> RecordingFile:
    def renamed(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(new_names.get(name, name) for name in names)

    keys = [channel_key(name) for name in renamed(file.listed or file.all_names)]
    for name in new_names.values():
        if keys.count(channel_key(name)) > 1:
            raise HilbciError(
                f"Two channels of {file.source} would be called {name}. Give each its own name."
            )
    return replace(
        file,
        ch_names=renamed(file.ch_names),
        extras=renamed(file.extras),
        listed=renamed(file.listed),
    )
