"""Reads the streams of an XDF file that hilbci wrote.

Every sample there has its own timestamp, so a chunk is read as one array. pyxdf reads sample by
sample, which takes several times as long, and far more memory for a session of hours.
"""

import io
import struct
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from hilbci.core.signal import Channel, Floats
from hilbci.recording.spool import Spool
from hilbci.recording.xdf import MAGIC, STAMP_BYTES, Tag, row_type, whole_chunks
from hilbci.recording.xdf_streams import Stream
from hilbci.system.capacity import check_channels

_BATCH_BYTES = 2**20
_STAMP_MEMORY_BYTES = 2**23


@dataclass
class _OpenStream:
    """One stream's header, and what has been read of its samples."""

    header: Element
    channels: list[Channel]
    row: np.dtype[np.void] | None  # None for text
    spool: Spool | None  # for a regular signal
    stamps: IO[bytes] = field(default_factory=partial(SpooledTemporaryFile, _STAMP_MEMORY_BYTES))
    texts: list[list[str]] = field(default_factory=list)
    waiting: bytearray = field(default_factory=bytearray)  # rows that are not yet taken apart

    def add(self, body: io.BytesIO) -> None:
        count = _varlen(body)
        if self.row is None:
            for _ in range(count):
                self._add_text(body)
            return
        rows = body.read()
        if len(rows) != count * self.row.itemsize:
            raise ValueError(f"a chunk claims {count} samples")
        self.waiting += rows
        if self.spool and len(self.waiting) > _BATCH_BYTES:
            self.spool.append(self._take_values())

    def finished(self, number: int) -> Stream:
        rows: object = self.texts
        if self.row is not None:
            values = self._take_values()
            rows = values
            if self.spool:
                self.spool.append(values)
                rows = np.empty((0, 0))
        return Stream(
            number,
            self.header.findtext("name", ""),
            self.header.findtext("type", ""),
            "",
            float(self.header.findtext("nominal_srate", "")),
            self.channels,
            self._all_stamps(),
            rows,
            self.spool,
        )

    def _all_stamps(self) -> Floats:
        """Those of a long signal stay on disk, since few readers look at them."""
        if self.stamps.tell() > _STAMP_MEMORY_BYTES:
            self.stamps.flush()
            return np.memmap(self.stamps, "<f8", "r")
        self.stamps.seek(0)
        return np.frombuffer(self.stamps.read(), "<f8")

    def _add_text(self, body: io.BytesIO) -> None:
        stamp = body.read(1 + STAMP_BYTES)
        if len(stamp) != 1 + STAMP_BYTES or stamp[0] != STAMP_BYTES:
            raise ValueError("a sample has no timestamp")
        self.stamps.write(stamp[1:])
        self.texts.append([body.read(_varlen(body)).decode(errors="replace")])

    def _take_values(self) -> np.typing.NDArray[np.floating]:
        rows = np.frombuffer(self.waiting, self.row)
        self.waiting = bytearray()
        if (rows["size"] != STAMP_BYTES).any():
            raise ValueError("a sample has no timestamp")
        self.stamps.write(rows["time"].tobytes())
        return np.array(rows["row"])


def load_own_streams(path: Path, length: int) -> list[Stream]:
    """Read the streams in the file's first `length` bytes. Call it within `explained`."""
    streams: dict[int, _OpenStream] = {}
    start = len(MAGIC)
    with path.open("rb") as file, ExitStack() as temporary_files:
        for tag, end, head in takewhile(lambda chunk: chunk[1] <= length, whole_chunks(file)):
            if tag in (Tag.STREAM_HEADER, Tag.SAMPLES):
                # The chunk's length and its tag come first.
                file.seek(start + 1 + head[0] + 2)
                body = io.BytesIO(file.read(end - file.tell()))
                (number,) = struct.unpack("<I", body.read(4))
                if tag == Tag.SAMPLES:
                    streams[number].add(body)
                else:
                    streams[number] = _declared(path, fromstring(body.read().decode()))
                    temporary_files.enter_context(streams[number].stamps)
            elif tag not in Tag.__members__.values():
                raise ValueError(f"a chunk has the unknown tag {tag}")
            start = end
        return [stream.finished(number) for number, stream in streams.items()]


def _declared(path: Path, header: Element) -> _OpenStream:
    channels = []
    for entry in header.iterfind("desc/channels/channel"):
        fields = (entry.findtext(name, "").strip() for name in ("label", "type", "unit"))
        channels.append(Channel(*fields))
    check_channels(path, int(header.findtext("channel_count", "")))
    if int(header.findtext("channel_count", "")) != len(channels):
        raise ValueError("a stream does not name all its channels")
    channel_format = header.findtext("channel_format", "")
    if channel_format == "string":
        return _OpenStream(header, channels, None, None)
    spool = Spool(len(channels)) if float(header.findtext("nominal_srate", "")) > 0 else None
    return _OpenStream(header, channels, row_type(channel_format, len(channels)), spool)


def _varlen(body: io.BytesIO) -> int:
    size = body.read(1)[0]
    if size not in (1, 4, 8):
        raise ValueError("a length is damaged")
    return int.from_bytes(body.read(size), "little")
