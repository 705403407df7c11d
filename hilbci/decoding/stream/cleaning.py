"""Cleaning: notches, and spatial steps that are fitted once and folded into one matrix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from hilbci.core.channels import channel_key, kind_from_name
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.signal import Floats, Samples
from hilbci.decoding.stream.filters import band_pass

STEPS = ("notch50", "notch60", "repair", "eog", "car", "ica")

_FIT_BAND = (1.0, 45.0)
_MAX_FIT_SAMPLES = 60_000


@dataclass(frozen=True, eq=False)
class Cleaning:
    """What is done to a signal before it is decoded.

    The channels named in `inputs` are multiplied by `mixing`, if there is one, and the mains
    frequencies in `notches`, in Hz, are filtered out.
    """

    inputs: tuple[str, ...]
    notches: tuple[float, ...] = ()
    mixing: Floats | None = None  # decoded channels x inputs


def check_steps(steps: Sequence[str]) -> None:
    """Raise HilbciError if a step's name is unknown."""
    for step in steps:
        if step not in (*STEPS, "none"):
            raise HilbciError(f"Unknown cleaning step '{step}'. {suggest(step, STEPS)}")


def check_steps_fit(steps: Sequence[str], n_channels: int, eyes: Sequence[str]) -> None:
    """Raise HilbciError if a step needs channels that are not there."""
    if "eog" in steps and not eyes:
        raise HilbciError(
            "Cleaning step 'eog' needs a working EOG channel, or an Fp1 or Fp2 that is not "
            "decoded. Leave the step out, or choose other --channels."
        )
    if "car" in steps and n_channels < 3:
        raise HilbciError("Cleaning step 'car' needs 3 channels. Add some, or clean with 'none'.")


def eye_channels(available: Sequence[str], decoded: Sequence[str]) -> list[str]:
    """The EOG channels or, failing them, the electrodes over the eyes that are not decoded."""
    spare = [name for name in available if name not in decoded]
    eog = [name for name in spare if kind_from_name(name) == "EOG"]
    if eog:
        return eog
    return [name for name in spare if channel_key(name) in ("fp1", "fp2", "fpz")]


def fit_cleaning(
    steps: Sequence[str],
    decoded: Sequence[str],
    good: Sequence[str],
    eyes: Sequence[str],
    pieces: Iterable[Samples],
    sfreq: float,
) -> tuple[Cleaning, tuple[str, ...], list[str]]:
    """Fit the steps, and return the cleaning, its output channels, and notes for the user.

    `good` are those of the `decoded` channels that work. Each of `pieces` is samples x channels,
    with the `good` columns and then the `eyes`. Raises HilbciError if a step cannot be fitted.
    """
    notches = tuple(float(step[5:]) for step in steps if step.startswith("notch"))
    outputs = tuple(decoded if "repair" in steps else good)
    if len(outputs) == len(good) and not {"eog", "car", "ica"} & set(steps):
        return Cleaning(tuple(good), notches), outputs, []
    # Imported late, so that a visit without these steps does not wait for scikit-learn.
    from hilbci.decoding.parts.artifacts import ArtifactICA, EogRegression, spline_matrix

    check_steps_fit(steps, len(outputs), eyes)
    n = len(good)
    notes = []
    training: Floats = np.empty((0, 0))
    if "eog" in steps or "ica" in steps:
        training = _filtered(list(pieces), sfreq)
    mixing = np.eye(n, n + len(eyes))
    if "eog" in steps:
        mixing[:, n:] = -EogRegression().fit(training[:, :n], training[:, n:]).weights_
    if "ica" in steps:
        ica = ArtifactICA(sfreq).fit(training @ mixing.T, training[:, n:])
        mixing = ica.projection_ @ mixing
        notes.append(f"ICA removed {len(ica.rejected_)} of {ica.n_components_} components.")
    if len(outputs) > n:
        mixing = spline_matrix(outputs, good) @ mixing
    if "car" in steps:
        mixing = mixing - mixing.mean(axis=0)
    inputs = tuple(good)
    if "eog" in steps:
        inputs += tuple(eyes)
    return Cleaning(inputs, notches, mixing[:, : len(inputs)]), outputs, notes


def _filtered(pieces: Sequence[Samples], sfreq: float) -> Floats:
    sos = band_pass(_FIT_BAND, sfreq)
    whole = [piece for piece in pieces if np.isfinite(piece).all()]
    if not whole:
        raise HilbciError("Every trial has missing samples, so the cleaning cannot be fitted.")
    step = max(1, sum(map(len, whole)) // _MAX_FIT_SAMPLES)
    return np.vstack([signal.sosfilt(sos, p - p[0].astype(float), axis=0) for p in whole[::step]])
