"""Whose signal a model was trained on, which movements they imagined, and which trials it saw."""

import hashlib
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from hilbci.config.settings import Settings
from hilbci.core.channels import find_channels
from hilbci.core.signal import Samples
from hilbci.recording.recording import RecordingFile

_MARK_SAMPLES = 32


class Marks(Settings):
    """A hash of one electrode's first samples in each trial, by the trial's first sample.

    A session that plays a recording keeps its values and their places, so the marks
    recognise the trials in the recording, in that session, and in any part of either.
    """

    channel: str
    hashes: dict[Annotated[int, Field(ge=0)], str]

    @classmethod
    def of(cls, channel: str, values: Samples, starts: Sequence[int], offset: int) -> "Marks":
        """Mark the trials that begin at `starts` in one electrode's `values`.

        `offset` is where `values` begin in the recording.
        """
        pieces = {start: values[start : start + _MARK_SAMPLES] for start in starts if start >= 0}
        # A flat stretch looks the same in any recording.
        hashes = {offset + at: _hash(piece) for at, piece in pieces.items() if _varies(piece)}
        return cls(channel=channel, hashes=hashes)

    def found_in(self, file: RecordingFile) -> bool:
        """Whether the file holds at least one of the marked trials."""
        columns, missing = find_channels([self.channel], file.ch_names)
        if missing:
            return False
        for start, known in self.hashes.items():
            stop = start + _MARK_SAMPLES
            if stop <= file.n_samples and _hash(file.read(start, stop)[:, columns[0]]) == known:
                return True
        return False


class Origin(Settings):
    """Where a model's training data came from. What is not known is left empty."""

    # The pseudonyms of the people whose trials trained it, if each of them is known.
    subjects: tuple[str, ...] = ()
    # What those people are called in an evaluation, with the people of its prior.
    groups: tuple[str, ...] = ()
    movements: dict[str, str] = Field(default_factory=dict)  # class: as in left_hand
    marks: tuple[Marks, ...] = ()


def _hash(values: Samples) -> str:
    return hashlib.sha256(np.ascontiguousarray(values, "<f4").tobytes()).hexdigest()[:12]


def _varies(values: Samples) -> bool:
    return len(values) == _MARK_SAMPLES and len(np.unique(values)) > _MARK_SAMPLES / 8
