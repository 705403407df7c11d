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

_EDF_LABEL, _EDF_NUMBER = 16, 8
_EDF_LIMIT = 9_999_999
_EDF_YEARS = range(1985, 2085)


def check_new(path: Path, *endings: str) -> None:
    if not path.name.lower().endswith(endings):
        raise HilbciError(f"{path} must end in {' or '.join(endings)}. Name it so.")
    if path.exists():
        raise HilbciError(f"{path} exists, and is kept. Name another file.")


@contextmanager
def _drafted(path: Path) -> Iterator[Path]:
    """Half a file must not look like an export."""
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
    with _drafted(path) as draft:
        raw.save(draft, fmt="double", verbose="error")


def write_edf(raw: Any, path: Path) -> list[str]:
    """Returns what the format could not hold."""
    sfreq, notes = raw.info["sfreq"], []
    per_record = _record_size(raw.n_times, sfreq)
    padding = -raw.n_times % per_record
    labels = distinct_names(
        [
            name.encode("ascii", "replace").decode()[: _EDF_LABEL - 3]
            if len(name) > _EDF_LABEL or not name.isascii()
            else name
            for name in raw.ch_names
        ]
    )
    signals, missing = [], np.zeros(raw.n_times, bool)
    for index, (label, kind) in enumerate(zip(labels, raw.get_channel_types(), strict=True)):
        values = raw.get_data(index)[0] * (1 if kind == "misc" else 1e6)
        missing |= (unfit := ~(np.abs(values) <= _EDF_LIMIT)) & (kind != "misc")
        values = np.pad(_filled(values, unfit), (0, padding), "edge")
        signals.append(
            edfio.EdfSignal(
                values, sfreq, label=label, physical_dimension="" if kind == "misc" else "uV"
            )
        )
    texts = (
        "".join(c if c.isprintable() else " " for c in text) for text in raw.annotations.description
    )
    marks = [
        edfio.EdfAnnotation(float(at), None, text)
        for at, text in zip(raw.annotations.onset, texts, strict=True)
    ]
    for start, stop in (
        np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).tolist()
    ):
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
    if (started := raw.info["meas_date"]) and started.year in _EDF_YEARS:
        edf.startdate, edf.starttime = started.date(), started.time()
    with _drafted(path) as draft:
        edf.write(draft)
    return notes


def _filled(values: Floats, unfit: np.typing.NDArray[np.bool_]) -> Floats:
    return np.where(unfit, np.median(values[~unfit]) if not unfit.all() else 0.0, values)


def _record_size(n_samples: int, sfreq: float) -> int:
    """A record's seconds must fit in eight characters. A size that leaves no rest is best."""
    sizes = [n for n in range(1, round(10 * sfreq) + 1) if len(repr(n / sfreq)) <= _EDF_NUMBER]
    if not sizes:
        raise HilbciError(f"EDF cannot state a rate of {sfreq:g} Hz. Use --fif or --bids.")
    return min(sizes, key=lambda size: (n_samples % size > 0, abs(size - sfreq)))
