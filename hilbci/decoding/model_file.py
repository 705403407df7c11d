"""A model's file: JSON, never code."""

import json
import os
from pathlib import Path

import numpy as np

from hilbci.config.settings import check_format, validate
from hilbci.core.errors import HilbciError
from hilbci.decoding.model import FORMAT, KIND, Model
from hilbci.recording.folder import MODEL, used_models, write_json
from hilbci.system.textfile import read_text

_MAX_FILE_BYTES = 100_000_000
_KEYS_ADDED_BY_FORMAT = {
    2: ("origin", "baseline", "confounds"),
    3: ("rests", "proof", "cue_against_cue"),
}


def save_model(model: Model, path: Path) -> None:
    """Write a model as JSON, in the format that it was read in. May raise OSError."""
    later_keys: set[str] = set()
    for version, keys in _KEYS_ADDED_BY_FORMAT.items():
        if version > model.format:
            later_keys.update(keys)
    write_json(path, model.model_dump(exclude=later_keys), indent=None)


def load_model(path: Path) -> Model:
    """Read a model from its file, or the last one from a session's folder.

    The model is tried on one window of noise. Raises HilbciError if the file cannot be read, is no
    model, or does not work.
    """
    if path.is_dir():
        candidates = used_models(path) or [path / MODEL]
        path = candidates[-1]
    not_a_model = HilbciError(
        f"{path} is not a whole hilbci model. Name a session, or a file from `hilbci train`."
    )
    try:
        values = json.loads(read_text(path, _MAX_FILE_BYTES))
    except (ValueError, RecursionError):
        raise not_a_model from None
    except HilbciError as error:
        if os.access(path, os.R_OK):
            raise not_a_model from None
        raise error from None
    if not isinstance(values, dict) or values.get("kind") != KIND:
        raise not_a_model
    check_format(values, FORMAT, path)
    model = validate(Model, values, path)
    try:
        with np.errstate(all="ignore"):
            works = _scores_a_window(model)
    except (LookupError, ValueError, TypeError):
        works = False
    if not works:
        raise HilbciError(
            f"{path}: its arrays do not fit its channels and classes. Train it again."
        )
    return model


def _scores_a_window(model: Model) -> bool:
    shape = (len(model.bands), model.window, len(model.cleaned_channels))
    window = np.random.default_rng(0).standard_normal(shape)
    extractor = model.recipe.extractor(model.task)
    extractor.recall(model.remembered)
    extractor.advance(window, None)
    features = extractor.features(window)
    classifier = model.recipe.classifier(model.task, model.fitted)
    if classifier.adapt:
        classifier.adapt(features)
    scores = model.score_scale * classifier.scores(features)
    return scores.shape == (len(model.classes),) and bool(np.isfinite(scores).all())
