"""The options for training and evaluating, checked once for the command line and for Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hilbci.analysis.evaluate.dataset import USUAL_WINDOW, Selection
from hilbci.core.decision import DecoderChoice
from hilbci.core.errors import HilbciError
from hilbci.decoding.method import AUTO, EVOKED, Method, name_of, own_recipes
from hilbci.decoding.model.file import load_model
from hilbci.decoding.stream.filters import Band
from hilbci.recording.formats.content import NO_HINTS, Hints

_MIN_WINDOW_SECONDS = 0.5
_GRID_SECONDS = 0.05
_LENGTHS = (0.4, 10.0)


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The fields are the options that `hilbci train` and `hilbci evaluate` share."""

    events: Mapping[str, str] = field(default_factory=dict)
    channels: Sequence[str] = ()
    window: tuple[float, float] = USUAL_WINDOW
    length: float | None = None
    frequencies: Mapping[str, float] = field(default_factory=dict)
    clean: Sequence[str] = ()
    prior: Path | None = None
    hints: Hints = NO_HINTS

    def __post_init__(self) -> None:
        start, end = self.window
        if not (start >= 0 and end - start >= _MIN_WINDOW_SECONDS):
            raise HilbciError(
                f"--window {start:g}:{end:g}: give start and end in seconds after the cue, at "
                f"least {_MIN_WINDOW_SECONDS:g} s apart, as in 0.5:3.5."
            )
        room = min(end - start - _GRID_SECONDS, _LENGTHS[1])
        if self.length is not None and not _LENGTHS[0] <= self.length <= room:
            raise HilbciError(
                f"--length {self.length:g} does not fit into --window. Make it {room:g} at most, "
                f"and {_LENGTHS[0]:g} at least."
            )

    def selection(self, decoders: Sequence[DecoderChoice], subject: str = "") -> Selection:
        names = set(map(name_of, decoders))
        may_be_stimuli = EVOKED in names or names == {AUTO}
        return Selection(
            self.events, self.channels, self.window, self.frequencies, subject, may_be_stimuli
        )

    def method(self, decoders: Sequence[DecoderChoice], band: Band | None = None) -> Method:
        """For the first of the decoders. The code of any of them may run."""
        if band:
            check_band(band)
        prior = load_model(self.prior) if self.prior else None
        return Method(
            decoder=name_of(decoders[0]),
            length=self.length,
            band=band,
            clean=self.clean,
            frequencies=self.frequencies,
            prior=prior,
            named=own_recipes(*decoders),
        )


def check_band(band: Band) -> None:
    low, high = band
    if not 0 < low < high:
        raise HilbciError(
            f"--band {low:g}:{high:g}: give the lower and the upper edge in Hz, as in 8:30."
        )
