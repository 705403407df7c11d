"""A trained decoder as a value: versioned, and made of plain numbers."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hilbci.config.settings import Settings, validate
from hilbci.core.channels import find_channels, require_channels
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.core.signal import MIN_SFREQ
from hilbci.decoding.guard.baseline import Baseline
from hilbci.decoding.guard.confounds import Confound, find_confounds
from hilbci.decoding.guard.periods import MeasuredPeriod
from hilbci.decoding.model.arrays import AnyArray, Array, stored
from hilbci.decoding.model.origin import Origin
from hilbci.decoding.model.rests import RestScores
from hilbci.decoding.model.separation import Separation
from hilbci.decoding.model.source import source_in_words
from hilbci.decoding.own.maker import is_own
from hilbci.decoding.own.recipe import OwnRecipe
from hilbci.decoding.recipe import Recipe, load_recipe
from hilbci.decoding.scores import Score
from hilbci.decoding.sensorimotor.makers import makers_in
from hilbci.decoding.stream.artifact_gate import Levels
from hilbci.decoding.stream.cleaning import Cleaning
from hilbci.decoding.stream.windows import N_WATCHED
from hilbci.decoding.task import Arrays, Focus, Grid, Task
from hilbci.recording.recording import RecordingFile

FORMAT = 5
KIND = "hilbci model"
MAX_CHANNELS = 256
MAX_SFREQ = 10_000.0
MAX_WINDOW_SECONDS = 10.0

_MAX_WINDOW_VALUES = 20_000_000
_SIDES = ("left_", "right_")

Hertz = Annotated[float, Field(gt=0)]


class Proof(Settings):
    """The release test's result: whether the `attempts` differed from what they were `against`."""

    shown: bool
    attempts: int
    against: Literal["rest", "watching"]


class Validation(Settings):
    """A model's cross-validated scores, which are stored with it.

    `overall` is among the classes that had to be learnt, and `against_rest` has each cue against
    rest. `by_person` says that the people tested on were not seen in training.
    """

    by_person: bool
    overall: Score
    against_rest: dict[str, Score]
    separation: Separation | None = None


class Model(Settings):
    """A trained decoder, field for field as its JSON file holds it.

    `channels` are read from the signal, and `mixing` (cleaned channels x channels) turns them into
    `cleaned_channels`. `hop` and `window` are in samples; `sfreq`, `bands`, `notches` and
    `frequencies` are in Hz. `decoder` names the recipe, `arrays` is what it fitted, and `memory` is
    what its extractor learnt. `gate` holds the artifact gate's quiet and loud levels. Scores are
    multiplied by `score_scale` before they become probabilities. `trained_on` has the recordings'
    fingerprints.

    The properties give the same things in the types that the code works with.
    """

    kind: Literal["hilbci model"]
    format: Literal[1, 2, 3, 4, 5]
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
    arrays: dict[str, AnyArray]
    # Format 2 adds these three.
    origin: Origin = Origin()
    baseline: Baseline | None = None
    confounds: tuple[Confound, ...] = ()
    # Format 3 adds these three, for one person's imagery against rest.
    rests: RestScores | None = None
    proof: Proof | None = None
    cue_against_cue: Score | None = None
    # Format 4 lets arrays be packed, and format 5 adds these two.
    focus: Focus = Field(default_factory=Focus)
    source: dict[str, dict[str, float]] = Field(default_factory=dict)  # as in `Source`
    _own_recipe: Recipe | None = None

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        n = len(self.cleaned_channels)
        n_inputs = len(self.channels)
        mixing_shape: tuple[int, ...] = self.mixing.shape if self.mixing else (n_inputs, n_inputs)
        if (
            self.window % self.hop
            or not 6 * self.hop <= self.window <= MAX_WINDOW_SECONDS * self.sfreq
            or self.window * len(self.bands) * n > _MAX_WINDOW_VALUES
            or not all(low < high < self.sfreq / 2 for low, high in self.bands)
            or mixing_shape != (n, n_inputs)
            or (self.gate and self.gate.shape != (2, N_WATCHED, n))
            or len(set(self.classes)) < len(self.classes)
            or (self.rests and REST not in self.classes)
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
        if is_own(self.decoder):
            return self._own_recipe or OwnRecipe(self.decoder, None)
        return load_recipe(self.decoder)

    def with_recipe(self, recipe: Recipe) -> Self:
        """A copy that can decode with a researcher's recipe. Any other is known by its name."""
        if not recipe.is_own:
            return self
        copy = self.model_copy()
        copy._own_recipe = recipe
        return copy

    def with_confounds_of(self, earlier: "Model | None") -> Self:
        """For a model that is trained again: leaving trials out does not clear them of muscle."""
        found = [each for each in (earlier.confounds if earlier else ()) if each.decodable]
        causes = {each.cause for each in self.confounds if each.decodable}
        kept = [each for each in found if each.cause not in causes]
        return self.model_copy(update={"confounds": (*self.confounds, *kept)})

    @property
    def task(self) -> Task:
        grid = Grid(self.sfreq, self.hop, self.window)
        names = self.cleaned_channels
        return Task(grid, names, self.classes, self.bands, self.frequencies, self.focus)

    @property
    def cleaning(self) -> Cleaning:
        if not self.mixing:
            return Cleaning(self.channels, self.notches)
        return Cleaning(self.channels, self.notches, self.mixing.numpy())

    @property
    def levels(self) -> Levels | None:
        return Levels(*self.gate.numpy()) if self.gate else None

    @property
    def fitted(self) -> Arrays:
        return {name: array.numpy() for name, array in self.arrays.items()}

    @property
    def remembered(self) -> Arrays:
        return {name: array.numpy() for name, array in self.memory.items()}

    @property
    def tells_cues_apart(self) -> bool:
        """Whether cross-validation showed that one cue's imagery is told from another's."""
        return self.cue_against_cue is not None and self.cue_against_cue.above_chance

    def confounds_in(
        self, periods: Sequence[MeasuredPeriod], measured: Sequence[str]
    ) -> list[Confound]:
        """Muscles or eyes that follow the cue in these periods of the `measured` channels."""
        columns, _ = find_channels(self.electrodes, measured)
        decoded = [measured[column] for column in columns]
        recipe = self.recipe
        bands: Sequence[tuple[float, float]] = self.bands if recipe.reads_band_power else ()
        eyes_may_move = bool(self.frequencies) or recipe.reads_eye_state or recipe.follows_stimuli
        return find_confounds(periods, measured, decoded, bands, eyes_may_move)

    def was_trained_on(self, file: RecordingFile) -> bool:
        """Whether this model, or its prior, has learnt from trials in the file."""
        if self.format == 1:
            return file.load(names=()).digest in self.trained_on
        return self.has_marks_in(file)

    def has_marks_in(self, file: RecordingFile) -> bool:
        """Whether the file has trials of its training, or of the built-in weights that it used."""
        if any(marks.found_in(file) for marks in self.origin.marks):
            return True
        return self.recipe.is_focused and not {*makers_in([file])} <= {*self.focus.left_out}

    @property
    def source_lines(self) -> list[str]:
        """Where control comes from. A model that has shown none has nothing to say of it."""
        if not (self.proof and self.proof.shown):
            return []
        movements = self.origin.movements.items()
        arms = {cue: name.split("_")[0] for cue, name in movements if name.startswith(_SIDES)}
        return source_in_words(self.source, arms)

    def columns_in(self, source: str, names: tuple[str, ...], sfreq: float) -> list[int]:
        """Return the index in `names` of each of this model's channels.

        Raises HilbciError, which names `source`, if one is missing or the sampling rate differs.
        """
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
    """Pack the results of training into a model. Raises HilbciError if they are not valid."""
    mixing = Array.of(cleaning.mixing) if cleaning.mixing is not None else None
    gate = Array.of(np.stack([levels.quiet, levels.loud])) if levels else None
    values = {
        "kind": KIND,
        "format": FORMAT,
        "decoder": decoder,
        "channels": cleaning.inputs,
        "sfreq": task.grid.sfreq,
        "classes": task.classes,
        "frequencies": task.frequencies,
        "focus": task.focus,
        "hop": task.grid.hop,
        "window": task.grid.length,
        "bands": task.bands,
        "notches": cleaning.notches,
        "cleaned_channels": task.ch_names,
        "mixing": mixing,
        "gate": gate,
        "memory": stored(memory),
        "arrays": stored(arrays),
    }
    return validate(Model, values, "The trained model")
