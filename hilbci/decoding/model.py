"""A trained decoder, and its file: versioned JSON with plain arrays, never code."""

import json
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hilbci.core.catalog import load_plugin
from hilbci.core.channels import require_channels
from hilbci.core.errors import HilbciError
from hilbci.core.settings import Settings, check_format, validate
from hilbci.core.signal import MIN_SFREQ
from hilbci.core.textfile import read_text
from hilbci.decoding.gate import ArtifactGate
from hilbci.decoding.recipes import Recipe, Scorer
from hilbci.decoding.scores import Score
from hilbci.decoding.windows import N_WATCHED, Grid
from hilbci.recording.folder import MODEL, write_json

FORMAT = 1
MAX_CHANNELS = 256
MAX_SFREQ = 10_000.0
MAX_WINDOW_SECONDS = 10.0

_MAX_FILE_BYTES = 20_000_000
_MAX_WINDOW_VALUES = 50_000_000

ClassName = Annotated[str, Field(pattern=r"^\w[\w .-]{0,63}$")]


class Validation(Settings):
    """Cross-validated scores, which travel with the model so that its verdict does too."""

    overall: Score
    against_rest: dict[str, Score]


class Model(Settings):
    kind: Literal["hilbci model"]
    format: Literal[1]
    decoder: str
    simulated: bool
    channels: tuple[str, ...] = Field(min_length=1, max_length=MAX_CHANNELS)
    sfreq: float = Field(ge=MIN_SFREQ, le=MAX_SFREQ)
    classes: tuple[ClassName, ...] = Field(min_length=2)
    validation: Validation
    hop: int = Field(ge=1, le=1000)
    window: int = Field(ge=1)
    bands: tuple[tuple[float, float], ...] = Field(min_length=1, max_length=64)
    gate_floor: list[float]
    gate_ceiling: list[list[float]]
    score_scale: float = Field(gt=0)
    arrays: dict[str, list[float] | list[list[float]]]

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        n = len(self.channels)
        held = self.window // self.hop * len(self.bands) * n * n
        if (
            self.window % self.hop
            or self.window > 2 * MAX_WINDOW_SECONDS * self.sfreq
            or held > _MAX_WINDOW_VALUES
            or not all(0 < low < high < self.sfreq / 2 for low, high in self.bands)
            or [len(row) for row in [self.gate_floor, *self.gate_ceiling]] != [n] * (1 + N_WATCHED)
            or len(set(self.classes)) < len(self.classes)
        ):
            raise ValueError("its window, bands, classes or gate do not fit. Train it again")
        return self

    @property
    def grid(self) -> Grid:
        return Grid(self.sfreq, self.hop, self.window)

    def gate(self) -> ArtifactGate:
        return ArtifactGate(np.array(self.gate_floor), np.array(self.gate_ceiling))

    def scorer(self) -> Scorer:
        recipe: Recipe = load_plugin("decoders", self.decoder)
        return recipe.scorer({name: np.array(values) for name, values in self.arrays.items()})

    def has_control(self, label: str) -> bool:
        """Whether cross-validation showed that `label` is told from rest better than by chance."""
        own = self.validation.against_rest.get(label)
        return self.validation.overall.above_chance and own is not None and own.above_chance

    def columns_in(self, source: str, ch_names: tuple[str, ...], sfreq: float) -> list[int]:
        """Where this model's channels are in a signal. One that does not match is refused."""
        remedy = "Use a model that was trained with this device, or calibrate anew."
        if not np.isclose(sfreq, self.sfreq, rtol=1e-6):
            raise HilbciError(
                f"The model is for {self.sfreq:g} Hz, but {source} has {sfreq:g} Hz. {remedy}"
            )
        return require_channels(self.channels, ch_names, source, f"The model needs it. {remedy}")


def save_model(model: Model, path: Path) -> None:
    write_json(path, model.model_dump(), indent=None)


def load_model(path: Path) -> Model:
    """`path` is a model file, or the folder of the session that made it."""
    path = path / MODEL if path.is_dir() else path
    not_a_model = HilbciError(
        f"{path} is not a whole hilbci model. Name a session, or a file from `hilbci train`."
    )
    try:
        values = json.loads(read_text(path, _MAX_FILE_BYTES))
    except (ValueError, RecursionError):
        raise not_a_model from None
    if not isinstance(values, dict) or values.get("kind") != "hilbci model":
        raise not_a_model
    check_format(values, FORMAT, path)
    model = validate(Model, values, path)
    if not _scores_a_window(model):
        raise HilbciError(
            f"{path}: its arrays do not fit its channels and classes. Train it again."
        )
    return model


def _scores_a_window(model: Model) -> bool:
    window = np.tile(np.eye(len(model.channels)), (len(model.bands), 1, 1))
    try:
        with np.errstate(all="ignore"):
            scores = model.score_scale * model.scorer()(window)
    except (LookupError, ValueError):
        return False
    return scores.shape == (len(model.classes),) and bool(np.isfinite(scores).all())
