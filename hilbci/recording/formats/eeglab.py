"""EEGLAB's `.set`, with its data inside or in an `.fdt` file beside it."""

import re
from importlib.util import find_spec
from pathlib import Path

import mne

from hilbci.core.errors import HilbciError
from hilbci.recording.formats.content import Content, Hints
from hilbci.recording.formats.through_mne import content_of, explained, with_notes
from hilbci.system.libraries import pip_command

_HDF5 = b"MATLAB 7.3"
_CUT = "boundary"  # EEGLAB's event where a stretch was removed, or two files were joined


def read(path: Path, hints: Hints) -> Content:
    """Read a continuous dataset through MNE. EEGLAB keeps every channel in microvolts."""
    with path.open("rb") as file:
        is_hdf5 = file.read(len(_HDF5)) == _HDF5
    if is_hdf5 and not find_spec("pymatreader"):
        raise HilbciError(
            f"{path} is in MATLAB's format 7.3, which needs one more package. "
            f"Run: {pip_command('pymatreader')}"
        )
    remedy = "Save it as a continuous dataset, not in epochs, and keep any .fdt file beside it."
    with explained(f"{path} cannot be read as EEGLAB", remedy):
        raw = mne.io.read_raw_eeglab(path, verbose="error")
    n_channels = len(raw.ch_names)
    content = content_of(raw, ["uV"] * n_channels, [1e6] * n_channels)
    notes = []
    for name, at in content.events:
        if name == _CUT:
            # A cut lies half way between two samples, and a gap is placed at the later one.
            notes.append(("EDGE boundary", at + 0.25 / raw.info["sfreq"]))
        else:
            notes.append((re.sub(r"^(-?\d+)\.0$", r"\1", name), at))
    return with_notes(content, notes)
