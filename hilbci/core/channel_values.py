"""What a channel's values say of it, whatever it is called."""

import numpy as np

from hilbci.core.signal import Floats

_LARGEST_STATUS = 255  # a percentage, a flag, or a mask of eight inputs
_GRAVITY = (0.5, 2.0)  # in g, on a head that may be moving
_PLAUSIBLE_UV = (0.2, 2000.0)
_LARGEST_CODE = 65_535
_STEADY_SHARE = 0.95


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


def is_clock(values: Floats) -> bool:
    """Whether one channel's values rise with nearly every sample, as EEG never does for long."""
    return bool(np.isfinite(values).all() and (np.diff(values) > 0).mean() > _STEADY_SHARE)


def is_steady(values: Floats) -> bool:
    """Whether one channel keeps its value for many samples at a time, as a status does."""
    return bool(np.isfinite(values).all() and (np.diff(values) == 0).mean() > _STEADY_SHARE)


def may_be_codes(values: Floats) -> bool:
    """Whether one channel is mostly 0, and otherwise has whole numbers. It may be 0 throughout."""
    if not is_steady(values) or (values == 0).mean() < 0.5:
        return False
    return bool(((values == values.round()) & (values >= 0) & (values <= _LARGEST_CODE)).all())


def size_warnings(microvolts: float | None) -> list[str]:
    """Return a warning if EEG cannot be of this usual size, so that its unit must be wrong."""
    low, high = _PLAUSIBLE_UV
    if microvolts is None or low < microvolts < high:
        return []
    return [
        f"The signal is about {microvolts:.2g} µV in size, which is implausible for EEG. If its "
        "unit is wrong, give the right one with --unit. Training is not affected."
    ]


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
