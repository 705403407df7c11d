"""The formats that hilbci knows by sight and does not read, so that it can name them."""

from pathlib import Path

from hilbci.core.errors import HilbciError

_EXPORT = "which hilbci does not read. Export it as EDF"
_BY_CONTENT = {
    b"PK\3\4": "is a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet or a document. Save it as CSV",
    b"\x1f\x8b": "is compressed. Unpack it",
    b"7z\xbc\xaf": "is a 7-Zip archive. Unpack it",
    b"Rar!": "is a RAR archive. Unpack it",
    b"version https://git-lfs": "is a Git LFS pointer. Fetch the file with `git lfs pull`",
    b"\x93NUMPY": "is a NumPy array, which has no rate and no names. Save it as CSV",
    b"PAR1": "is a Parquet table. Save it as CSV",
    b"SQLite format": "is an SQLite database. Export the signal as CSV",
    b"EEG-1": f"is a Nihon Kohden recording, {_EXPORT}",
    b"POLY SAMPLE FILE": f"is a TMSi Poly5 recording, {_EXPORT}",
}
_BY_SUFFIX = {
    ".cnt": "a Neuroscan or ANT Neuro recording",
    ".mff": "an EGI recording",
    ".raw": "an EGI or another raw binary recording",
    ".cdt": "a Curry recording",
    ".trc": "a Micromed recording",
    ".nedf": "a Neuroelectrics NEDF recording",
    ".muse": "a Muse recording in its binary form",
    ".lay": "a Persyst recording",
    ".e": "a Nicolet recording",
    ".acq": "a BIOPAC recording",
    ".smr": "a Spike2 recording",
    ".nxe": "an eXimia recording",
    ".ds": "a CTF recording",
    ".mefd": "a MEF recording",
    ".pkl": "a Python pickle",
    ".pickle": "a Python pickle",
    ".mat": "a MATLAB file older than version 5, or Octave's text",
}


def refuse_by_content(path: Path, head: bytes) -> None:
    """Raise HilbciError if the file's first bytes are those of a format that is not read."""
    for magic, problem in _BY_CONTENT.items():
        if head.startswith(magic):
            raise HilbciError(f"{path} {problem}.")


def refuse_by_suffix(path: Path) -> None:
    """For a path that no reader could take: raise HilbciError if its name tells what it is."""
    if what := _BY_SUFFIX.get(path.suffix.lower()):
        raise HilbciError(f"{path} seems to be {what}, {_EXPORT}.")
