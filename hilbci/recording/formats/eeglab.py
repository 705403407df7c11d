"""EEGLAB's `.set`, with its data inside or in an `.fdt` file beside it.

MNE's reader is not used: it refuses a file for one empty event, and takes most types for EEG.
"""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from hilbci.core.channel_roles import role_by_words
from hilbci.core.channels import is_electrode
from hilbci.core.errors import HilbciError
from hilbci.core.gaps import CUT, EEGLAB_CUT, is_cut
from hilbci.core.markers import plain_code
from hilbci.core.signal import Floats
from hilbci.recording.formats.content import Content, FileChannel, Hints, Reader, Timed
from hilbci.recording.formats.matlab import Struct, load, structs, text
from hilbci.system.capacity import check_channels

_FIELDS = ("EEG", "data", "srate", "nbchan", "pnts", "trials", "chanlocs", "event")
_NOT_EEG = re.compile(r"misc|other|bio|eye|ocul|pupil|gaze|heart|musc|meg|mag|grad", re.IGNORECASE)


def read(path: Path, hints: Hints) -> Content:
    """Read a continuous dataset. EEGLAB keeps every channel in microvolts."""
    dataset = load(path, _FIELDS)
    try:
        while "EEG" in dataset:
            dataset = dataset["EEG"]
        return _parse(path, dataset)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        cause = f"it has no field {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise HilbciError(
            f"{path} cannot be read as EEGLAB ({cause}). Save it as a continuous dataset, not in "
            "epochs, and keep any .fdt file beside it."
        ) from None


def _parse(path: Path, dataset: Struct) -> Content:
    if int(dataset.get("trials", 1)) > 1:
        raise ValueError(f"it has {int(dataset['trials'])} epochs")
    sfreq = float(dataset["srate"])
    if not 1e-3 < sfreq < 1e7:
        raise ValueError("it gives no usable sampling rate")
    count, length, read_rows = _signals(path, dataset)
    check_channels(path, count)
    places = structs(dataset.get("chanlocs"), "labels")
    if len(places) != count:
        places = [{}] * count
    names = [text(place.get("labels")) or f"EEG {i:03}" for i, place in enumerate(places)]
    kinds = _kinds(names, [text(place.get("type")) for place in places])
    channels = [
        FileChannel(name, "uV", sfreq, length, kind)
        for name, kind in zip(names, kinds, strict=True)
    ]
    listed = structs(dataset.get("event"), "type")
    events = [found for event in listed if (found := _timed(event, sfreq))]
    warnings = []
    if unusable := len(listed) - len(events):
        warnings.append(f"{unusable} event(s) have no latency or no type, and are left out.")
    return Content(channels, read_rows, events, warnings=warnings)


def _signals(path: Path, dataset: Struct) -> tuple[int, int, Reader]:
    """The number of channels, the number of samples, and their reader."""
    data = dataset["data"]
    if not isinstance(data, str):
        values = np.atleast_2d(data)
        if values.ndim != 2 or values.dtype.kind not in "fiu":
            raise ValueError("its data are not channels x samples")
        return (
            values.shape[0],
            values.shape[1],
            lambda start, stop, indices: values[list(indices), start:stop].T.astype(np.float64),
        )
    count = int(dataset["nbchan"])
    length = int(dataset["pnts"])
    # Renaming the two files leaves the old name inside.
    beside = (path.parent / PureWindowsPath(data).name, path.with_suffix(".fdt"))
    file = next((each for each in beside if each.suffix.lower() == ".fdt" and each.is_file()), None)
    if file is None:
        raise ValueError(f"{beside[1].name} is missing")
    if not 0 < 4 * count * length <= file.stat().st_size:
        raise ValueError(f"{file.name} is cut short")

    def read_rows(start: int, stop: int, indices: Sequence[int]) -> Floats:
        rows = np.fromfile(file, "<f4", (stop - start) * count, offset=4 * start * count)
        return rows.reshape(-1, count)[:, list(indices)].astype(np.float64)

    return count, length, read_rows


def _kinds(names: Sequence[str], types: Sequence[str]) -> list[str]:
    """Types are free text. One that tells nothing is EEG on an electrode, or if most have it."""
    vague = [kind for kind in types if not (role_by_words(kind) or _NOT_EEG.search(kind))]
    commonest = [kind for kind, _ in Counter(vague).most_common(1)]
    return [
        "EEG" if kind in vague and (is_electrode(name) or kind in ("", *commonest)) else kind
        for name, kind in zip(names, types, strict=True)
    ]


def _timed(event: Struct, sfreq: float) -> Timed | None:
    name = plain_code(text(event["type"]))
    try:
        sample = float(text(event.get("latency"))) - 1
    except ValueError:
        return None
    if name == EEGLAB_CUT or is_cut(name):
        # A cut lies half way between two samples, and a gap is placed at the later one.
        return CUT, (sample + 0.25) / sfreq
    return (name, sample / sfreq) if name and np.isfinite(sample) else None
