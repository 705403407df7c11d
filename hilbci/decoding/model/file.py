"""A model's file: JSON, never code."""

import json
import os
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from hilbci.config.settings import check_format, validate
from hilbci.core.decision import DecoderChoice
from hilbci.core.errors import HilbciError
from hilbci.decoding.method import AUTO, name_of, own_recipe
from hilbci.decoding.model.model import FORMAT, KIND, Model
from hilbci.decoding.own.recipe import OWN_ARRAYS, unnamed
from hilbci.recording.folder import MODEL, RECORDING, used_models, write_json
from hilbci.system.textfile import read_text

_MAX_FILE_BYTES = 100_000_000
_KEYS_ADDED_BY_FORMAT = {
    2: ("origin", "baseline", "confounds"),
    3: ("rests", "proof", "cue_against_cue"),
    5: ("focus", "source"),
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
    model, or does not work. No code is run: one of a researcher's decoder needs `load_to_decode`.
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
    if model.recipe.is_own:
        # Its code must not run here, so only the arrays' names can be checked.
        if not model.arrays.keys() >= OWN_ARRAYS:
            raise _damaged(path)
        return model
    try:
        with np.errstate(all="ignore"):
            works = _scores_a_window(model)
    except (LookupError, ValueError, TypeError):
        works = False
    if not works:
        raise _damaged(path)
    return model


def load_to_decode(path: Path, decoder: DecoderChoice | None) -> Model:
    """The same, ready to decode. `decoder` is the one that the user has named, if any.

    A researcher's classifier is fitted again to the windows in the file, which can take long.
    """
    model = load_model(path)
    if not model.recipe.is_own:
        if decoder and name_of(decoder) not in (AUTO, model.decoder):
            raise HilbciError(
                f"{path} is a model of the decoder {model.decoder}, and not of {name_of(decoder)}. "
                "Leave out --decoder, or first make a model of yours with `hilbci train`."
            )
        return model
    recipe = own_recipe(decoder)
    if recipe is None:
        raise unnamed(model.decoder)
    try:
        # With one thread, as in training, sums round in the same way.
        with threadpool_limits(1):
            recipe.check_same(model.task, model.fitted)
    except (LookupError, ValueError, TypeError):
        raise _damaged(path) from None
    return model.with_recipe(recipe)


def check_replaceable(out: Path) -> None:
    """An earlier model may be replaced, unless a session's replay depends on it."""
    if out.is_dir():
        raise HilbciError(f"--out {out} is a folder. Name a file, as in {out / 'my-model.json'}.")
    if not out.exists() or not out.stat().st_size:
        return
    if out in used_models(out.parent) and out.with_name(RECORDING).exists():
        raise HilbciError(f"{out} is part of a recorded session. Choose another --out.")
    try:
        load_model(out)
    except HilbciError:
        raise HilbciError(
            f"{out} exists and is no model, so it is kept. Choose another --out."
        ) from None


def _damaged(path: Path) -> HilbciError:
    return HilbciError(f"{path}: its arrays do not fit its channels and classes. Train it again.")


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
