"""EDF+ and FIF files of a recording. An existing file is never replaced."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from hilbci.core.channels import distinct_names
from hilbci.core.errors import HilbciError, cannot
from hilbci.core.signal import Floats

_EDF_LABEL = 16
_EDF_NUMBER = 8
_EDF_LIMIT = 9_999_999
_EDF_YEARS = range(1985, 2085)


def check_new(path: Path, *endings: str) -> None:
    """Raise HilbciError if the file exists, or its name has none of the `endings`."""
    if not path.name.lower().endswith(endings):
        raise HilbciError(f"{path} must end in {' or '.join(endings)}. Name it so.")
    if path.exists():
        raise HilbciError(f"{path} exists, and is kept. Name another file.")


@contextmanager
def _drafted(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and move what is written there to `path` once it is whole."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield Path(folder, path.name)
            for part in Path(folder).iterdir():
                part.rename(path.with_name(part.name))
    except OSError as error:
        raise cannot("write", path, error) from None


def write_fif(raw: Any, path: Path) -> None:
    """Write an `mne.io.Raw` as FIF, without loss. Raises HilbciError if writing fails."""
    with _drafted(path) as draft:
        raw.save(draft, fmt="double", verbose="error")


def write_edf(raw: Any, path: Path) -> list[str]:
    """Write an `mne.io.Raw` as EDF+, and return notes on what the format could not hold.

    Raises HilbciError if EDF cannot state the sampling rate, or writing fails.
    """
    sfreq = raw.info["sfreq"]
    notes = []
    per_record = _record_size(raw.n_times, sfreq)
    padding = -raw.n_times % per_record
    labels = distinct_names([_edf_label(name) for name in raw.ch_names])
    signals = []
    missing = np.zeros(raw.n_times, bool)
    for index, (label, kind) in enumerate(zip(labels, raw.get_channel_types(), strict=True)):
        values = raw.get_data(index)[0]
        is_voltage = kind != "misc"
        unit = ""
        if is_voltage:
            values = values * 1e6
            unit = "uV"
        unfit = ~(np.abs(values) <= _EDF_LIMIT)  # too large, or NaN
        if is_voltage:
            missing |= unfit
        values = np.pad(_filled(values, unfit), (0, padding), "edge")
        signals.append(edfio.EdfSignal(values, sfreq, label=label, physical_dimension=unit))
    marks = []
    for at, text in zip(raw.annotations.onset, raw.annotations.description, strict=True):
        printable = "".join(char if char.isprintable() else " " for char in text)
        marks.append(edfio.EdfAnnotation(float(at), None, printable))
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2).tolist():
        marks.append(edfio.EdfAnnotation(start / sfreq, (stop - start) / sfreq, "BAD_missing"))
    if missing.any():
        notes.append(
            f"EDF has no missing values, so {missing.sum()} samples are filled in and marked "
            "BAD_missing."
        )
    if padding:
        marks.append(edfio.EdfAnnotation(raw.n_times / sfreq, padding / sfreq, "BAD_ACQ_SKIP"))
        notes.append(
            f"EDF has whole records, so {padding} samples are added and marked BAD_ACQ_SKIP."
        )
    edf = edfio.Edf(signals, data_record_duration=per_record / sfreq, annotations=marks)
    started = raw.info["meas_date"]
    if started and started.year in _EDF_YEARS:
        edf.startdate = started.date()
        edf.starttime = started.time()
    with _drafted(path) as draft:
        edf.write(draft)
    return notes


def _edf_label(name: str) -> str:
    """A name that must be changed is cut short enough for a number to tell it from others."""
    if len(name) <= _EDF_LABEL and name.isascii():
        return name
    return name.encode("ascii", "replace").decode()[: _EDF_LABEL - 3]


def _filled(values: Floats, unfit: np.typing.NDArray[np.bool_]) -> Floats:
    if unfit.all():
        return np.zeros_like(values)
    return np.where(unfit, np.median(values[~unfit]), values)


def _record_size(n_samples: int, sfreq: float) -> int:
    """The samples in one EDF record, whose length in seconds must fit in eight characters.

    A size that divides the recording evenly is best, and then the one nearest to a second.
    """
    sizes = [n for n in range(1, round(10 * sfreq) + 1) if len(repr(n / sfreq)) <= _EDF_NUMBER]
    if not sizes:
        raise HilbciError(f"EDF cannot state a rate of {sfreq:g} Hz. Use --fif or --bids.")
    return min(sizes, key=lambda size: (n_samples % size > 0, abs(size - sfreq)))
