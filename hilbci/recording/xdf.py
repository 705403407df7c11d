"""XDF 1.0 chunks: making them, and finding where the whole ones end."""

import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cache
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import NDArray

from hilbci.core.signal import Channel, Floats

MAGIC = b"XDF:"
STAMP_BYTES = 8
_HEAD_BYTES = 32
_DTYPES = {"float32": "<f4", "double64": "<f8"}


class Tag(IntEnum):
    """The kinds of chunk, by their numbers in the XDF specification."""

    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def _varlen(value: int) -> bytes:
    """XDF's integer of variable length: a byte that gives its size, and then the value."""
    if value < 2**8:
        size = 1
    elif value < 2**32:
        size = 4
    else:
        size = 8
    return bytes([size]) + value.to_bytes(size, "little")


def _chunk(tag: Tag, content: bytes, stream: int | None = None) -> bytes:
    body = struct.pack("<H", tag)
    if stream is not None:
        body += struct.pack("<I", stream)
    body += content
    return _varlen(len(body)) + body


def _element(parent: Element, fields: Mapping[str, object]) -> Element:
    for name, value in fields.items():
        # XML has no way to write control characters.
        SubElement(parent, name).text = "".join(filter(str.isprintable, str(value)))
    return parent


def _xml(info: Element) -> bytes:
    return b'<?xml version="1.0"?>' + tostring(info, encoding="unicode").encode()


BOUNDARY = _chunk(Tag.BOUNDARY, bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4"))


def file_header(fields: Mapping[str, object]) -> bytes:
    """Make the first bytes of a file, with these fields in its header."""
    info = _element(Element("info"), {"version": "1.0", **fields})
    return MAGIC + _chunk(Tag.FILE_HEADER, _xml(info))


def stream_header(stream: int, fields: Mapping[str, object], channels: Sequence[Channel]) -> bytes:
    """Make the chunk that declares the stream numbered `stream`, before its samples."""
    info = _element(Element("info"), {**fields, "channel_count": len(channels)})
    listing = SubElement(SubElement(info, "desc"), "channels")
    for channel in channels:
        described = {"label": channel.name, "type": channel.kind, "unit": channel.unit}
        _element(SubElement(listing, "channel"), described)
    return _chunk(Tag.STREAM_HEADER, _xml(info), stream)


def stream_ending(stream: int, first: float, last: float, count: int) -> bytes:
    """Make a stream's footer, from its first and last timestamps and its number of samples.

    A clock offset of zero comes first, which tells readers that all streams share one clock.
    """
    fields = {"first_timestamp": first, "last_timestamp": last, "sample_count": count}
    footer = _chunk(Tag.STREAM_FOOTER, _xml(_element(Element("info"), fields)), stream)
    return clock_offset(stream, last, 0.0) + footer


def clock_offset(stream: int, measured_at: float, offset: float) -> bytes:
    """Make the chunk that says how many seconds to add to a stream's timestamps."""
    return _chunk(Tag.CLOCK_OFFSET, struct.pack("<dd", measured_at, offset), stream)


@cache
def row_type(channel_format: str, n_channels: int) -> np.dtype[np.void]:
    """One numeric sample as it is stored: its timestamp's `size`, its `time`, and its `row`."""
    values = ("row", _DTYPES[channel_format], (n_channels,))
    return np.dtype([("size", "u1"), ("time", "<f8"), values])


def numeric_samples(
    stream: int, timestamps: Floats, values: NDArray[Any], channel_format: str
) -> bytes:
    """Make a chunk of samples x channels. `channel_format` is "float32" or "double64"."""
    rows = np.empty(len(values), row_type(channel_format, values.shape[1]))
    rows["size"] = STAMP_BYTES
    rows["time"] = timestamps
    rows["row"] = values
    return _chunk(Tag.SAMPLES, _varlen(len(rows)) + rows.tobytes(), stream)


def string_samples(stream: int, timestamps: Sequence[float], texts: Sequence[str]) -> bytes:
    """Make a chunk for a stream with one channel of text."""
    parts = [_varlen(len(texts))]
    for timestamp, text in zip(timestamps, texts, strict=True):
        encoded = text.encode(errors="replace")
        parts += [struct.pack("<Bd", STAMP_BYTES, timestamp), _varlen(len(encoded)), encoded]
    return _chunk(Tag.SAMPLES, b"".join(parts), stream)


def whole_chunks(file: BinaryIO) -> Iterator[tuple[int, int, bytes]]:
    """Each chunk's tag, end and first bytes, up to the first that is cut short or malformed."""
    size = file.seek(0, os.SEEK_END)
    start = len(MAGIC)
    while start < size:
        file.seek(start)
        head = file.read(_HEAD_BYTES)
        body = 1 + head[0]
        end = start + body + int.from_bytes(head[1:body], "little")
        if head[0] not in (1, 4, 8) or not start + body + 2 <= end <= size:
            return
        yield int.from_bytes(head[body : body + 2], "little"), end, head[: end - start]
        start = end
