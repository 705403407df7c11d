"""Opens a recording of any format. The reader is chosen by the file's content, not its name."""

from importlib import import_module
from pathlib import Path

from hilbci.config.settings import validate
from hilbci.core.errors import HilbciError, cannot
from hilbci.core.events import UNKNOWN_CUE
from hilbci.recording.formats.assemble import assemble
from hilbci.recording.formats.content import NO_HINTS, Hints
from hilbci.recording.recording import RecordingFile
from hilbci.system.capacity import check_file_size
from hilbci.system.textfile import open_text

_MAGIC = {
    b"XDF:": "xdf",
    b"GDF ": "gdf",
    b"0       ": "edf",
    b"0\0\0\0\0\0\0\0": "edf",
    b"\xffBIOSEMI": "edf",
    bytes.fromhex("00000064 0000001f"): "fif",
}
_REFUSED = {
    b"PK\3\4": "is a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet or a document. Save it as CSV",
    b"\x1f\x8b": "is compressed. Unpack it",
    b"MATLAB": "is a MATLAB or EEGLAB file, which hilbci does not read. Export it as EDF",
    b"version https://git-lfs": "is a Git LFS pointer. Fetch the file with `git lfs pull`",
}


def hints_from(sfreq: float | None, unit: str, stream: str) -> Hints:
    """Make `Hints` from a command's options, or raise HilbciError if one is invalid."""
    return validate(
        Hints, {"sfreq": sfreq, "unit": unit, "stream": stream}, "Cannot use the options"
    )


def open_recording(path: Path, hints: Hints = NO_HINTS) -> RecordingFile:
    """Open a recording's file or a session's folder, without loading its signals.

    It raises HilbciError, with a remedy, if the file is missing, damaged or no recording.
    """
    try:
        if path.suffix.lower() in (".eeg", ".vmrk", ".dat") and path.with_suffix(".vhdr").is_file():
            path = path.with_suffix(".vhdr")
        kind = _kind(path)
        if kind == "session":
            return _session(path, hints)
        content = import_module(f"hilbci.recording.formats.{kind}").read(path, hints)
        file = assemble(str(path), content, hints)
    except OSError as error:
        raise cannot("read", path, error) from None
    if kind != "gdf" or not any(event.name == UNKNOWN_CUE for event in file.events):
        return file
    from hilbci.recording.labels import reveal_cues

    return reveal_cues(file, path)


def _kind(path: Path) -> str:
    """Return "session", or the name of the module in `formats` that reads this file."""
    if path.is_dir():
        return "session"
    check_file_size(path, path.stat().st_size)
    with path.open("rb") as file:
        head = file.read(32)
    if not head:
        raise HilbciError(f"{path} is empty. Check that it was saved or copied whole.")
    if path.name.lower().endswith(".fif.gz"):
        return "fif"
    for magic, problem in _REFUSED.items():
        if head.startswith(magic):
            raise HilbciError(f"{path} {problem}.")
    kind = next((kind for magic, kind in _MAGIC.items() if head.startswith(magic)), "")
    if kind == "xdf":
        from hilbci.recording.stored import session_format

        if session_format(path) is not None:
            return "session"
    if kind:
        return kind
    with open_text(path) as file:
        opening = file.read(200).lower().replace(" ", "").lstrip()
    if opening.startswith("brainvision"):
        return "brainvision"
    return "text"


def _session(path: Path, hints: Hints) -> RecordingFile:
    from hilbci.core.channels import microvolts_per
    from hilbci.recording.stored import read_session

    file = read_session(path).file
    if hints.sfreq not in (None, file.sfreq) or microvolts_per(hints.unit) not in (None, 1):
        raise HilbciError(
            f"{path} is a session at {file.sfreq:g} Hz in microvolts. Leave out --sfreq and --unit."
        )
    return file
