"""BrainVision: a header, a marker file and a data file."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

import mne

from hilbci.core.channels import microvolts_per
from hilbci.core.errors import HilbciError
from hilbci.recording.formats.content import Content, Hints, header_text
from hilbci.recording.formats.through_mne import content_of, explained
from hilbci.system.capacity import check_channels
from hilbci.system.textfile import open_text

_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n"
_MARKER = re.compile(r"(?im)^Mk\d+ *=([^,\n]*),([^,\n]*), *(\d{1,15})")
_MAX_CHARACTERS = 20_000_000
_UNITS = {round(microvolts_per(unit) or 0, 6): unit for unit in ("V", "mV", "uV", "nV")}


def read(path: Path, hints: Hints) -> Content:
    """Read the header file at `path`, with the data file and the marker file beside it."""
    header = _tidied(path).partition("[Comment]")[0]
    count = re.search(r"(?im)^NumberOfChannels *= *(\d{1,30})", header)
    if count:
        check_channels(path, int(count[1]))
    data = _companion(path, header, "DataFile", ".eeg")
    # A V-Amp's data has one channel more than its header says, which MNE knows by the suffix.
    suffix = ".ahdr" if path.suffix.lower() == ".ahdr" else ".vhdr"
    markers = _companion(path, header, "MarkerFile", suffix.replace("hdr", "mrk"))
    if data is None:
        raise HilbciError(f"The data file of {path} is missing. Put its .eeg file beside it.")
    # MNE is given a tidied copy, since it trips on byte-order marks, comments and renamed files.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"copy{suffix}")
        copy.with_suffix(".vmrk").write_text(_NO_MARKERS, encoding="utf-8")
        header = re.sub(r"(?im)^(DataFile|MarkerFile) *=.*\n", "", header)
        files = f"\nDataFile={data.absolute()}\nMarkerFile=copy.vmrk"
        header = re.sub(r"(?i)\[Common Infos\]", lambda found: found[0] + files, header)
        copy.write_text(header, encoding="utf-8", newline="")
        with explained(f"{path} cannot be read as BrainVision", "Export it again."):
            raw = mne.io.read_raw_brainvision(copy, verbose="error")
    # MNE gives volts, and keeps each channel's own unit as its range.
    ranges = [float(channel["range"]) for channel in raw.info["chs"]]
    units = []
    for volts, kind in zip(ranges, raw.get_channel_types(), strict=True):
        if kind == "misc":
            units.append("other")
        else:
            units.append(_UNITS.get(round(volts * 1e6, 6), ""))
    content = content_of(raw, units, [1 / volts for volts in ranges])
    if markers is None:
        return replace(
            content, warnings=["There is no marker file (.vmrk) beside it, so no events."]
        )
    # MNE reads markers in the computer's code page. Positions count from 1, and \1 is a comma.
    found = [
        (f"{kind}/{text}".replace("\\1", ","), (int(position) - 1) / raw.info["sfreq"])
        for kind, text, position in _MARKER.findall(_tidied(markers))
    ]
    return replace(content, events=found)


def _tidied(path: Path) -> str:
    with open_text(path) as file:
        # The format's legacy code page is Windows Latin.
        lines = file.read(_MAX_CHARACTERS).encode(errors="surrogateescape").split(b"\n")
    text = "\n".join(filter(None, (header_text(line).strip("\x1a") for line in lines)))
    return re.sub(r"(?im)^Codepage *=.*", "Codepage=UTF-8", text).replace("\u03bcV", "µV") + "\n"


def _companion(path: Path, header: str, key: str, usual_suffix: str) -> Path | None:
    """Find the file that the header names under `key`.

    Renaming the three files leaves the old names in the header, so a file with the header's own
    name is tried first.
    """
    named = re.search(rf"(?im)^{key} *=(.+)$", header)
    name = re.split(r"[\\/]", named[1].strip().replace("$b", path.stem))[-1] if named else ""
    suffix = Path(name).suffix or usual_suffix
    return next(filter(Path.is_file, (path.with_suffix(suffix), path.parent / name)), None)
