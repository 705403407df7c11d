"""A trained decoder as a value: versioned, and made of plain numbers."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hilbci.config.catalog import load_plugin
from hilbci.config.settings import Settings, validate
from hilbci.core.channels import find_channels, require_channels
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.core.signal import MIN_SFREQ
from hilbci.decoding.answers import Separation
from hilbci.decoding.arrays import Array
from hilbci.decoding.cleaning import Cleaning
from hilbci.decoding.gate import Levels
from hilbci.decoding.guard.baseline import Baseline
from hilbci.decoding.guard.confounds import Confound, find_confounds
from hilbci.decoding.guard.periods import Period
from hilbci.decoding.origin import Origin
from hilbci.decoding.recipe import Recipe
from hilbci.decoding.scores import Score
from hilbci.decoding.task import Arrays, Grid, Task
from hilbci.decoding.windows import N_WATCHED
from hilbci.recording.recording import RecordingFile

FORMAT = 2
KIND = "hilbci model"
MAX_CHANNELS = 256
MAX_SFREQ = 10_000.0
MAX_WINDOW_SECONDS = 10.0

_MAX_WINDOW_VALUES = 20_000_000

Hertz = Annotated[float, Field(gt=0)]


class Validation(Settings):
    """Cross-validated scores, which travel with the model so that its verdict does too."""

    by_person: bool
    overall: Score
    against_rest: dict[str, Score]
    separation: Separation | None = None


class Model(Settings):
    kind: Literal["hilbci model"]
    format: Literal[1, 2]
    decoder: str
    channels: tuple[str, ...] = Field(min_length=1, max_length=2 * MAX_CHANNELS)
    sfreq: float = Field(ge=MIN_SFREQ, le=MAX_SFREQ)
    classes: tuple[str, ...] = Field(min_length=2, max_length=100)
    frequencies: dict[str, Hertz]
    simulated: bool = False
    people: int = 1
    trained_on: tuple[str, ...] = ()
    validation: Validation | None = None
    hop: int = Field(ge=1, le=1000)
    window: int = Field(ge=1)
    bands: tuple[tuple[Hertz, Hertz], ...] = Field(min_length=1, max_length=64)
    notches: tuple[Annotated[float, Field(gt=2)], ...] = Field(max_length=4)
    cleaned_channels: tuple[str, ...] = Field(min_length=1, max_length=MAX_CHANNELS)
    mixing: Array | None
    gate: Array | None
    score_scale: float = Field(default=1.0, gt=0)
    memory: dict[str, Array]
    arrays: dict[str, Array]
    # Format 2 adds these three.
    origin: Origin = Origin()
    baseline: Baseline | None = None
    confounds: tuple[Confound, ...] = ()

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        n, n_inputs = len(self.cleaned_channels), len(self.channels)
        if (
            self.window % self.hop
            or not 6 * self.hop <= self.window <= MAX_WINDOW_SECONDS * self.sfreq
            or self.window * len(self.bands) * n > _MAX_WINDOW_VALUES
            or not all(low < high < self.sfreq / 2 for low, high in self.bands)
            or (self.mixing.shape if self.mixing else (n_inputs, n_inputs)) != (n, n_inputs)
            or (self.gate and self.gate.shape != (2, N_WATCHED, n))
            or len(set(self.classes)) < len(self.classes)
            or (self.baseline and self.baseline.decoded != self.electrodes)
        ):
            raise ValueError("its window, bands, classes or gate do not fit. Train it again")
        return self

    @property
    def electrodes(self) -> tuple[str, ...]:
        """The channels that are decoded, without those that only clean them."""
        return tuple(name for name in self.channels if name in self.cleaned_channels)

    @property
    def recipe(self) -> Recipe:
        recipe: Recipe = load_plugin("decoders", self.decoder)
        return recipe

    @property
    def task(self) -> Task:
        grid = Grid(self.sfreq, self.hop, self.window)
        return Task(grid, self.cleaned_channels, self.classes, self.bands, self.frequencies)

    @property
    def cleaning(self) -> Cleaning:
        return Cleaning(self.channels, self.notches, self.mixing.numpy() if self.mixing else None)

    @property
    def levels(self) -> Levels | None:
        return Levels(*self.gate.numpy()) if self.gate else None

    @property
    def fitted(self) -> Arrays:
        return {name: array.numpy() for name, array in self.arrays.items()}

    @property
    def remembered(self) -> Arrays:
        return {name: array.numpy() for name, array in self.memory.items()}

    def has_control(self, label: str) -> bool:
        """Whether cross-validation showed that `label` is told from the others, and from rest."""
        if self.validation is None or not self.validation.overall.above_chance:
            return False
        own = self.validation.against_rest.get(label)
        return own.above_chance if own else REST not in self.classes and label in self.classes

    def can_answer(self, error_rate: float) -> bool:
        """Whether its two cues lie far enough apart for any answer to be that sure."""
        separation = self.validation.separation if self.validation else None
        return separation is not None and separation.can_answer(error_rate)

    def confounds_in(self, periods: Sequence[Period], measured: Sequence[str]) -> list[Confound]:
        """Muscles or eyes that follow the cue in these periods of the `measured` channels."""
        decoded = [measured[column] for column in find_channels(self.electrodes, measured)[0]]
        recipe = self.recipe
        bands = self.bands if recipe.reads_band_power else ()
        eyes_may_move = bool(self.frequencies) or recipe.reads_eye_state
        return find_confounds(periods, measured, decoded, bands, eyes_may_move)

    def was_trained_on(self, file: RecordingFile) -> bool:
        """Whether this model, or its prior, has learnt from trials in the file."""
        if self.format == 1:
            return file.load(names=()).digest in self.trained_on
        return any(marks.found_in(file) for marks in self.origin.marks)

    def columns_in(self, source: str, names: tuple[str, ...], sfreq: float) -> list[int]:
        """Where this model's channels are in a signal. One that does not match is refused."""
        remedy = "Use a model that was trained with this device, or calibrate anew."
        if not np.isclose(sfreq, self.sfreq, rtol=1e-6):
            raise HilbciError(
                f"The model is for {self.sfreq:g} Hz, but {source} has {sfreq:g} Hz. {remedy}"
            )
        return require_channels(self.channels, names, source, f"The model needs it. {remedy}")


def build_model(
    decoder: str,
    task: Task,
    cleaning: Cleaning,
    arrays: Arrays,
    memory: Arrays,
    levels: Levels | None,
) -> Model:
    values = {
        "kind": KIND,
        "format": FORMAT,
        "decoder": decoder,
        "channels": cleaning.inputs,
        "sfreq": task.grid.sfreq,
        "classes": task.classes,
        "frequencies": task.frequencies,
        "hop": task.grid.hop,
        "window": task.grid.length,
        "bands": task.bands,
        "notches": cleaning.notches,
        "cleaned_channels": task.ch_names,
        "mixing": None if cleaning.mixing is None else Array.of(cleaning.mixing),
        "gate": Array.of(np.stack([levels.quiet, levels.loud])) if levels else None,
        "memory": {name: Array.of(array) for name, array in memory.items()},
        "arrays": {name: Array.of(array) for name, array in arrays.items()},
    }
    return validate(Model, values, "The trained model")
