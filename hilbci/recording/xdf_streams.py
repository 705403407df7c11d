"""Reads an XDF file's streams with pyxdf, up to a given byte and in little memory."""

import io
import logging
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError, fromstring

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Channel, Floats, described_channel
from hilbci.recording.spool import Spool
from hilbci.recording.xdf import MAGIC, Tag, whole_chunks
from hilbci.system.capacity import check_channels

_MAX_HEADER_BYTES = 2**24
_DAMAGE = (
    LookupError,
    ValueError,
    TypeError,
    ArithmeticError,
    MemoryError,
    struct.error,
    ParseError,
)


@dataclass(frozen=True)
class Stream:
    """One stream of an XDF file. `sfreq` is its nominal rate in Hz, or 0 if it is irregular."""

    number: int
    name: str
    kind: str
    source_id: str
    sfreq: float
    channels: list[Channel]
    stamps: Floats  # each sample's time, in seconds
    rows: Any  # the samples of a text stream or an irregular one
    spool: Spool | None  # the samples of a regular signal


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn the errors that a damaged XDF file causes into a HilbciError that names it."""
    try:
        yield
    except _DAMAGE as error:
        raise HilbciError(
            f"{path} is damaged, or ends before its first data ({str(error)[:200]}). "
            "If it is a copy, copy it again."
        ) from None


def load_streams(path: Path, length: int, synchronize: bool) -> list[Stream]:
    """Read the streams in the file's first `length` bytes. Call it within `explained`.

    With `synchronize`, the file's clock offsets are applied to the timestamps.
    """
    import pyxdf

    _check_claims(path, length)
    spools: dict[int, Spool] = {}

    def divert(values: Any, stamps: Floats, header: Any, number: int) -> tuple[Any, Floats, Any]:
        if isinstance(values, list) or not float(header["info"]["nominal_srate"][0]) > 0:
            return values, stamps, header
        if number not in spools:
            spools[number] = Spool(values.shape[1])
        spools[number].append(values)
        return np.empty((len(values), 0)), stamps, header

    # pyxdf logs a damaged chunk and skips it, which would shift every later sample index.
    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(_raise_errors)
    try:
        with io.BufferedReader(_TruncatedFile(path, length)) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            streams, _ = pyxdf.load_xdf(
                file, on_chunk=divert, synchronize_clocks=synchronize, dejitter_timestamps=False
            )
    finally:
        logger.removeFilter(_raise_errors)
    return [_stream(found, spools.get(found["info"]["stream_id"])) for found in streams]


def _check_claims(path: Path, length: int) -> None:
    """pyxdf sets memory aside for whatever a header or a chunk claims to hold."""
    widths: dict[bytes, int] = {}
    with path.open("rb") as file:
        start = len(MAGIC)
        for tag, end, head in takewhile(lambda chunk: chunk[1] <= length, whole_chunks(file)):
            body = head[3 + head[0] :]
            if tag == Tag.STREAM_HEADER:
                file.seek(start + 7 + head[0])
                xml = file.read(min(end - file.tell(), _MAX_HEADER_BYTES))
                header = fromstring(xml.decode(errors="replace"))
                widths[body[:4]] = int(header.findtext("channel_count", ""))
                check_channels(path, widths[body[:4]])
            elif tag == Tag.SAMPLES:
                count = int.from_bytes(body[5 : 5 + body[4]], "little")
                if count * (1 + max(widths[body[:4]], 0)) > end - start:
                    raise ValueError(f"a chunk claims {count} samples")
            start = end


class _TruncatedFile(io.FileIO):
    """A file that seems to end early."""

    def __init__(self, path: Path, length: int) -> None:
        super().__init__(path)
        self._length = length

    def readinto(self, buffer: Any, /) -> int:
        return super().readinto(memoryview(buffer)[: max(0, self._length - self.tell())]) or 0


def _raise_errors(record: logging.LogRecord) -> bool:
    if record.levelno >= logging.ERROR and "footer" not in record.getMessage():
        raise ValueError(record.getMessage())
    return False


def _child(element: Any, *names: str) -> Any:
    for name in names:
        if not isinstance(element, dict) or not element.get(name):
            return None
        element = element[name][0]
    return element


def _text(element: Any, name: str) -> str:
    value = _child(element, name)
    return value.strip() if isinstance(value, str) else ""


def _stream(found: Any, spool: Spool | None) -> Stream:
    info = found["info"]
    listing = _child(info, "desc", "channels")
    channels = []
    if isinstance(listing, dict):
        for entry in listing.get("channel", []):
            channels.append(described_channel(partial(_text, entry)))
    count = len(channels)
    if len(found["time_stamps"]):
        count = int(_text(info, "channel_count"))
    return Stream(
        info["stream_id"],
        _text(info, "name"),
        _text(info, "type"),
        _text(info, "source_id"),
        float(_text(info, "nominal_srate")),
        channels[:count] + [Channel("", "", "")] * (count - len(channels)),
        found["time_stamps"],
        found["time_series"],
        spool,
    )
