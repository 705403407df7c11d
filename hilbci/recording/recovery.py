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
    """The copy, the samples of its longest signal, and what was left out."""
    source = path / RECORDING if path.is_dir() else path
    target = out or source.with_name(f"{source.stem}-recovered.xdf")
    try:
        with source.open("rb") as file:
            if file.read(len(xdf.MAGIC)) != xdf.MAGIC:
                raise HilbciError(f"{source} is not an XDF file. Name a session's folder.")
        own = session_format(source) is not None
        length, warnings = trusted_length(source) if own else whole_length(source)
        with explained(source):
            streams = load_streams(source, length, synchronize=False)
    except OSError as error:
        raise cannot("read", source, error) from None
    if not streams:
        raise HilbciError(f"{source} ends before its first data, so there is nothing to recover.")
    _write(source, length, b"".join(map(_ending, streams)) if own else b"", target)
    return target, max((s.spool.length for s in streams if s.spool), default=0), warnings


def _ending(stream: Stream) -> bytes:
    first, last = stream.stamps[[0, -1]].tolist() if len(stream.stamps) else (0.0, 0.0)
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
