"""Pick the reader by what a file holds, not by its name."""

from pathlib import Path

from hilbci.core.errors import HilbciError, cannot
from hilbci.recording.recording import Recording

_FIF_MAGIC = bytes.fromhex("00000064 0000001f")


def read_recording(path: Path) -> Recording:
    try:
        magic = b"XDF:" if path.is_dir() else _magic(path)
        if magic.startswith(b"XDF:"):
            from hilbci.recording.stored import read_session

            return read_session(path).recording
        if magic.startswith(b"GDF "):
            from hilbci.recording.gdf import read_gdf

            return read_gdf(path)
        if magic == _FIF_MAGIC:
            from hilbci.recording.fif import read_fif

            return read_fif(path)
        if magic.rstrip() == b"0":
            from hilbci.recording.edf import read_edf

            return read_edf(path)
    except OSError as error:
        raise cannot("read", path, error) from None
    problem = "is not GDF, EDF, FIF or a hilbci session" if magic else "is empty"
    raise HilbciError(f"{path} {problem}. Check the path, or export the recording as EDF.")


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)
