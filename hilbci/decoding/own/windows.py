"""Training windows as a model's file keeps them: 16 bits a sample, and each sample once."""

from typing import cast

import numpy as np

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.task import Arrays, Task
from hilbci.system.capacity import check_loadable

_LARGEST = np.iinfo(np.int16).max


def pack(windows: Floats, labels: Ints, stride: int) -> dict[str, Floats]:
    """`windows` is windows x channels x samples. Neighbours are mostly `stride` samples apart."""
    step = max(float(np.abs(windows).max()) / _LARGEST, np.finfo(float).tiny)
    length = windows.shape[2]
    pieces = []
    starts = []
    end = 0
    previous = np.empty((0, 0), np.int16)
    for window in windows:
        counts = np.rint(window / step).astype(np.int16)
        new = counts
        if length > stride and np.array_equal(counts[:, :-stride], previous[:, stride:]):
            new = counts[:, -stride:]
        pieces.append(new)
        end += new.shape[1]
        starts.append(end - length)
        previous = counts
    return {
        "signal": cast("Floats", np.hstack(pieces)),
        "step": np.array([step]),
        "starts": np.array(starts, float),
        "labels": labels.astype(float),
    }


def unpack(arrays: Arrays, task: Task) -> tuple[Floats, Ints]:
    """The windows and their labels. Raises ValueError or LookupError if the arrays are damaged."""
    starts = arrays["starts"].astype(np.int64)
    labels = arrays["labels"].astype(np.int64)
    signal = arrays["signal"]
    length = task.grid.length
    has_every_class = set(labels.tolist()) == set(range(len(task.classes)))
    if len(signal) != len(task.ch_names) or len(starts) != len(labels) or not has_every_class:
        raise ValueError("the windows do not fit the model")
    check_loadable("The model", 2 * len(starts) * len(signal) * length)
    windows = signal[:, starts[:, None] + np.arange(length)].swapaxes(0, 1)
    return np.ascontiguousarray(windows * arrays["step"][0]), labels
