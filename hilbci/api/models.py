"""A trained model in Python, and pushing samples through it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hilbci.api.arguments import File, names
from hilbci.core.decision import DecoderChoice
from hilbci.core.errors import HilbciError, cannot
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.model import model as stored
from hilbci.decoding.model.file import check_replaceable, load_to_decode, save_model


@dataclass(frozen=True)
class Decision:
    """What a model makes of one window of signal.

    Attributes:
        sample: How many samples had been pushed when the window ended.
        quality: "clean", or why it was not decoded: "settling", "missing", "flat" or "artifact".
        label: The most likely class, or None unless the window is clean.
        probabilities: Each class's probability. It is empty unless the window is clean.
    """

    sample: int
    quality: str
    label: str | None
    probabilities: Mapping[str, float]


class DecisionStream:
    """Decodes one running signal, exactly as a session does. `Model.stream` makes one.

    These are bare decisions: the guard, the thresholds and the supervisor belong to a session.
    """

    def __init__(self, decoder: Decoder, n_channels: int) -> None:
        self._decoder = decoder
        self._n_channels = n_channels

    def push(self, samples: ArrayLike, *, after_gap: bool = False) -> list[Decision]:
        """Take the next samples, and return a decision for every 40 ms that they complete.

        Args:
            samples: Samples x channels, in microvolts and unfiltered. Any number will do.
            after_gap: Whether samples were lost just before these.
        """
        block = np.asarray(samples, np.float32)
        if block.ndim != 2 or block.shape[1] != self._n_channels:
            raise HilbciError(
                f"The samples have the shape {block.shape}. Give samples x {self._n_channels} "
                "channels, in the order of the stream's ch_names."
            )
        return [
            Decision(each.sample, each.quality.name.lower(), each.label, each.probabilities)
            for each in self._decoder.push(block, after_gap)
        ]


class Model:
    """A trained decoder. `train` and `load_model` make one."""

    def __init__(self, model: stored.Model, warnings: Sequence[str] = ()) -> None:
        self._model = model
        self.warnings: tuple[str, ...] = tuple(warnings)
        """What `train` has left out or doubts. A model that was loaded has none."""

    def __repr__(self) -> str:
        return f"<Model {self.decoder}: {', '.join(self.classes)} at {self.sfreq:g} Hz>"

    @property
    def decoder(self) -> str:
        """The name of its decoder."""
        return self._model.decoder

    @property
    def classes(self) -> tuple[str, ...]:
        """What it tells apart, with "rest" if it has learnt that."""
        return self._model.classes

    @property
    def ch_names(self) -> tuple[str, ...]:
        """The channels that it reads."""
        return self._model.channels

    @property
    def sfreq(self) -> float:
        """The sampling rate that it needs, in Hz."""
        return self._model.sfreq

    @property
    def accuracy(self) -> float | None:
        """Its cross-validated accuracy, or None if there were too few trials to tell."""
        return None if self._model.validation is None else self._model.validation.overall.accuracy

    @property
    def chance_limit(self) -> float | None:
        """The accuracy that guessing exceeds once in a thousand times."""
        if self._model.validation is None:
            return None
        return self._model.validation.overall.chance_limit

    def save(self, path: File) -> None:
        """Write it as a file for `--model`. No file but an earlier model is ever replaced."""
        out = Path(path).expanduser()
        check_replaceable(out)
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            save_model(self._model, out)
        except OSError as error:
            raise cannot("write", out, error) from None

    def stream(
        self, ch_names: Sequence[str] | None = None, *, sfreq: float | None = None
    ) -> DecisionStream:
        """Begin to decode a new signal.

        Args:
            ch_names: The signal's channels, in order. By default they are the model's own.
            sfreq: The signal's rate. Give it to have another rate than the model's refused.
        """
        own = self.ch_names if ch_names is None else tuple(names(ch_names))
        columns = self._model.columns_in("the signal", own, sfreq or self.sfreq)
        return DecisionStream(Decoder(self._model, columns), len(own))


def load_model(path: File, *, decoder: DecoderChoice | None = None) -> Model:
    """Read a model's file, or the last model of a session's folder.

    Args:
        path: The file or the folder.
        decoder: For a model of your own decoder, its name or function. No code is run without it.

    Raises:
        HilbciError: If it cannot be read, or needs a `decoder`.
    """
    return Model(load_to_decode(Path(path).expanduser(), decoder))
