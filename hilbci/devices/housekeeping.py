"""Tells an amplifier's housekeeping channels from its electrodes, by their values alone."""

import numpy as np

from hilbci.core.signal import Floats

_LARGEST_STATUS = 255  # a percentage, a flag, or a mask of eight inputs
_GRAVITY = (0.5, 2.0)  # in g, on a head that may be moving


def is_housekeeping(samples: Floats) -> bool:
    """Whether each column of samples x channels is a counter, a status or an accelerometer axis."""
    others = [values for values in samples.T if not _is_counter_or_status(values)]
    if not others:
        return True
    if len(others) > 3:
        return False
    # An axis that reads exactly 0 or 1 has passed as a status, so the axes are sought among all.
    for start in range(samples.shape[1] - 2):
        if _feels_gravity(samples[:, start : start + 3]):
            rest = np.delete(samples, range(start, start + 3), axis=1)
            if all(_is_counter_or_status(values) for values in rest.T):
                return True
    return False


def is_counter(values: Floats) -> bool:
    """Whether one channel's values rise by one with each sample, apart from a few losses."""
    return bool(np.isfinite(values).all() and (np.diff(values) == 1).mean() > 0.8)


def _is_counter_or_status(values: Floats) -> bool:
    return is_counter(values) or _is_status(values)


def _is_status(values: Floats) -> bool:
    if not ((values >= 0) & (values <= _LARGEST_STATUS)).all():
        return False
    steady = (np.diff(values) == 0).mean() > 0.8
    return bool(steady or (values == values.round()).all())


def _feels_gravity(axes: Floats) -> bool:
    force = np.linalg.norm(axes, axis=1)
    return bool(((force > _GRAVITY[0]) & (force < _GRAVITY[1])).mean() > 0.8)
