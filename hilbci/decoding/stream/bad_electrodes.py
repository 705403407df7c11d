"""Which electrodes give no usable EEG, judged from a few seconds of signal."""

import numpy as np

from hilbci.core.signal import Samples

FLAT = "flat"
MISSING = "no signal"
NOISY = "noisy"

_BAND = (8.0, 30.0)
_STUCK_SHARE = 0.9
_RAILED_SHARE = 0.25
_NOISY_RATIO = 5.0
_FAINT_RATIO = 0.02


def electrode_problems(eeg: Samples, sfreq: float) -> list[str]:
    """Return FLAT, MISSING, NOISY or "" for each channel of samples x channels.

    A channel's size is compared with the other channels', so the unit does not matter.
    """
    missing = ~np.isfinite(eeg).all(axis=0)
    values = np.where(missing, 0.0, eeg.astype(np.float64))
    stuck = (np.diff(values, axis=0) == 0).mean(axis=0) > _STUCK_SHARE
    at_rail = (values == values.max(axis=0)) | (values == values.min(axis=0))
    flat = stuck | (at_rail.mean(axis=0) > _RAILED_SHARE)
    tapered = (values - values.mean(axis=0)) * np.hanning(len(values) + 1)[:-1, None]
    hz = np.fft.rfftfreq(len(values), 1 / sfreq)
    in_band = (hz >= _BAND[0]) & (hz <= _BAND[1])
    size = np.linalg.norm(np.fft.rfft(tapered, axis=0)[in_band], axis=0)
    usual = np.median(size[~flat]) if not flat.all() else 0.0
    faint = size < _FAINT_RATIO * usual
    noisy = size > _NOISY_RATIO * usual
    conditions = [missing, flat | faint, noisy]
    return [str(problem) for problem in np.select(conditions, [MISSING, FLAT, NOISY], "")]
