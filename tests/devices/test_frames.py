"""The parsers that turn a serial board's bytes into samples."""

import struct

from hypothesis import given
from hypothesis import strategies as st

from hilbci.devices.boards.frames import ChordsParser, FrameParser, LineParser
from hilbci.emulators.boards import BOOT_TEXT
from support.frames import frame

ENCODINGS = {
    "frames": (FrameParser, frame),
    "lines": (LineParser, lambda count, *values: b"%d,%d\r\n" % values),
    "chords": (
        lambda: ChordsParser(2, 12),
        lambda count, *v: b"\xc7\x7c" + struct.pack(">B2HB", count, *v, 1),
    ),
}
SAMPLES = st.lists(st.tuples(st.integers(0, 4095), st.integers(0, 4095)), min_size=6, max_size=30)


def feed(parser, raw, size):
    return [row for at in range(0, len(raw), size) for row in parser.feed(raw[at : at + size])]


@given(st.sampled_from(list(ENCODINGS)), SAMPLES, st.integers(1, 40), st.integers(1, 5))
def test_parsers_skip_boot_text_and_half_a_sample_however_bytes_are_cut(
    wire, samples, size, midway
):
    parser, encode = ENCODINGS[wire]
    raw = (
        encode(0, 1234, 5)[midway:]
        + BOOT_TEXT
        + b"".join(encode(i, *s) for i, s in enumerate([*samples, (0, 0)]))
    )
    assert [row.values for row in feed(parser(), raw, size)][: len(samples)] == samples


@given(st.sampled_from(["frames", "chords"]), SAMPLES, st.integers(0, 30), st.integers(1, 7))
def test_lost_bytes_cost_only_the_samples_around_them(wire, samples, at, lost):
    parser, encode = ENCODINGS[wire]
    raw = b"".join(encode(i, *s) for i, s in enumerate([*samples, *[(0, 0)] * 5]))
    rows = [
        row for row in feed(parser(), raw[:at] + raw[at + lost :], 7) if row.count < len(samples)
    ]
    assert all(row.values == samples[row.count] for row in rows)
    assert len(rows) >= len(samples) - 3


@given(st.sampled_from(list(ENCODINGS)), st.binary(max_size=300))
def test_parsers_recover_from_any_bytes(wire, noise):
    parser, encode = ENCODINGS[wire]
    rows = feed(parser(), noise + b"".join(encode(i, i, 7) for i in range(9)), 11)
    assert (7, 7) in [row.values for row in rows]
