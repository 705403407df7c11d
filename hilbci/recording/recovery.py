"""A copy of a torn XDF file that any reader opens. The original is left as it is."""

from pathlib import Path

from hilbci.core.errors import HilbciError, cannot
from hilbci.recording import xdf
from hilbci.recording.folder import RECORDING
from hilbci.recording.formats.xdf import whole_length
from hilbci.recording.stored import session_format, trusted_length
from hilbci.recording.xdf_streams import Stream, explained, load_streams

_COPY_BYTES = 2**20


def recover(path: Path, out: Path | None) -> tuple[Path, int, list[str]]:
    """Copy the whole part of a torn XDF file, or of a session folder's, to `out` or beside it.

    Return the copy's path, the number of samples in its longest signal, and warnings about what
    was left out. It raises HilbciError if nothing can be recovered, or if the copy exists.
    """
    source = path / RECORDING if path.is_dir() else path
    target = out or source.with_name(f"{source.stem}-recovered.xdf")
    try:
        with source.open("rb") as file:
            if file.read(len(xdf.MAGIC)) != xdf.MAGIC:
                raise HilbciError(f"{source} is not an XDF file. Name a session's folder.")
        is_session = session_format(source) is not None
        if is_session:
            length, warnings = trusted_length(source)
        else:
            length, warnings = whole_length(source)
        with explained(source):
            streams = load_streams(source, length, synchronize=False)
    except OSError as error:
        raise cannot("read", source, error) from None
    if not streams:
        raise HilbciError(f"{source} ends before its first data, so there is nothing to recover.")
    endings = b"".join(map(_ending, streams)) if is_session else b""
    _write(source, length, endings, target)
    n_samples = max((stream.spool.length for stream in streams if stream.spool), default=0)
    return target, n_samples, warnings


def _ending(stream: Stream) -> bytes:
    if not len(stream.stamps):
        return xdf.stream_ending(stream.number, 0.0, 0.0, 0)
    first, last = stream.stamps[[0, -1]].tolist()
    return xdf.stream_ending(stream.number, first, last, len(stream.stamps))


def _write(source: Path, length: int, ending: bytes, target: Path) -> None:
    try:
        with source.open("rb") as original, target.open("xb") as copy:
            for start in range(0, length, _COPY_BYTES):
                copy.write(original.read(min(_COPY_BYTES, length - start)))
            copy.write(ending)
    except FileExistsError:
        raise HilbciError(f"{target} exists, and is kept. Name another file with --out.") from None
    except OSError as error:
        raise cannot("write", target, error) from None
