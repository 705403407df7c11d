"""The `.mat` files of the BNCI Horizon 2020 collection. A file's runs are joined, with gaps."""

import re
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.events import OTHER, TARGET
from hilbci.core.gaps import UNKNOWN
from hilbci.core.signal import Floats
from hilbci.recording.formats.bnci_layouts import Run, runs_in
from hilbci.recording.formats.content import Content, FileChannel, Hints, Timed
from hilbci.recording.formats.matlab import load

# What the datasets call the classes that hilbci knows, in lower case and without spaces.
_CLASSES = {
    "lefthand": "left",
    "righthand": "right",
    "hand": "right",
    "bothfeet": "feet",
    "foot": "feet",
    "target": TARGET,
    "nontarget": OTHER,
}


def read(path: Path, hints: Hints) -> Content:
    """Read the whole file into memory. The collection's signals are in microvolts."""
    variables = load(path)
    try:
        runs = runs_in(variables)
        if runs:
            return _joined(path, runs, hints)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        cause = f"it has no field {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise HilbciError(
            f"{path} is a MATLAB file that is laid out almost as the BNCI collection's are, but "
            f"{cause}. Export it as EDF."
        ) from None
    if "classlabel" in variables:
        raise HilbciError(f"{path} holds only labels. Name the GDF file that they belong to.")
    raise HilbciError(
        f"{path} is a MATLAB file with {', '.join(variables)[:200] or 'nothing'} in it, in a "
        "layout that hilbci does not read. Export it as EDF, or as EEGLAB's .set."
    )


def _joined(path: Path, runs: Sequence[Run], hints: Hints) -> Content:
    first = runs[0]
    count = first.signal.shape[1]
    if len({(run.signal.shape[1], run.sfreq, tuple(run.names)) for run in runs}) > 1:
        raise ValueError("its runs differ in their channels or their rate")
    sfreq = first.sfreq or hints.sfreq
    if not sfreq or not 1e-3 < sfreq < 1e7:
        raise HilbciError(f"{path} states no sampling rate. Give it with --sfreq.")
    *starts, length = accumulate((len(run.signal) for run in runs), initial=0)
    names = [*first.names, *[""] * count][:count]
    channels = [FileChannel(name, "uV", sfreq, length) for name in names]
    events: list[Timed] = []
    synonyms: list[Timed] = []
    for start, run in zip(starts, runs, strict=True):
        for labels, row in run.marks:
            name, *others = _names(labels)
            events.append((name, (start + row) / sfreq))
            synonyms += [(other, (start + row) / sfreq) for other in others]

    def read_rows(start: int, stop: int, indices: Sequence[int]) -> Floats:
        parts = [
            run.signal[max(0, start - begin) : max(0, stop - begin), list(indices)] * run.scale
            for begin, run in zip(starts, runs, strict=True)
        ]
        return np.concatenate(parts, dtype=np.float64)

    gaps = {start / sfreq: float(UNKNOWN) for start in starts[1:]}
    warnings = list(dict.fromkeys(note for run in runs for note in run.notes))
    return Content(channels, read_rows, events, gaps, warnings, synonyms=synonyms)


def _names(labels: Sequence[str]) -> list[str]:
    """An event's name, and then its second names. Stimuli are known only by hilbci's own names."""
    known = _CLASSES.get(re.sub(r"[\W_]", "", labels[0].lower()))
    if known is None:
        return list(labels)
    return [known, *labels] if known in (TARGET, OTHER) else [*labels, known]
