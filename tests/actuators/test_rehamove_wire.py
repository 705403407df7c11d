"""The RehaMove3's frames, and what its emulator makes of them."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hilbci.actuators.rehamove_wire import Frame, Id, decode, encode, update_data
from support.hardware import machine

# Three examples in Hasomed's manual.
START = bytes.fromhex("F0 81 55 81 58 81 75 81 29 00 1E 00 0F")
KEEP_ALIVE = bytes.fromhex("F0 81 55 81 58 81 16 81 94 08 24 02 0F")
STOP = bytes.fromhex("F0 81 55 81 59 81 14 81 18 0C 22 0F")
# Two channels: 20 mA for 200 µs every 20 ms on red, and 10 mA for 100 µs every 10 ms on blue.
RED = bytes.fromhex("23 00 50 0C 85 50 00 06 44 B0 00 0C 84 10 00")
BLUE = bytes.fromhex("23 00 28 06 45 00 00 06 44 B0 00 06 44 60 00")
UPDATE = bytes.fromhex("F0 81 55 81 7E 81 5D 81 42 04 20 03") + RED + BLUE + b"\x0f"

awkward_bytes = st.lists(st.sampled_from(b"\xf0\x0f\x81\x55\xa5\x5a\n\0"), max_size=30).map(bytes)
some_bytes = awkward_bytes | st.binary(max_size=100)
frames = st.builds(Frame, st.integers(0, 63), st.integers(0, 1023), some_bytes)


def found(received):
    return [frame for frame, _ in decode(received)]


@pytest.mark.parametrize(
    ("frame", "wire"),
    [
        (Frame(0, Id.START, b"\0"), START),
        (Frame(1, Id.UPDATE, b"\3" + RED + BLUE), UPDATE),
        (Frame(2, Id.KEEP_ALIVE, b"\2"), KEEP_ALIVE),
        (Frame(3, Id.STOP), STOP),
    ],
)
def test_golden_frames(frame, wire):
    assert encode(frame) == wire
    assert found(wire) == [frame]


def test_golden_pulses():
    assert update_data(0, 20, 200, 50, ramp=3) == b"\1" + RED
    assert update_data(1, 10, 100, 100, ramp=3) == b"\2" + BLUE


@given(st.lists(st.tuples(some_bytes, frames), max_size=4))
@example([(b"", Frame(0, 0, bytes(78)))])  # its length, once escaped, is the byte that ends a frame
@example([(STOP[:-1] + b"\x81", Frame(3, Id.STOP))])
def test_every_frame_is_found_among_noise(stream):
    received = b"".join(noise + encode(frame) for noise, frame in stream)
    assert found(received) == [frame for _, frame in stream]


@given(frames, st.data())
def test_a_frame_with_a_wrong_bit_or_no_end_is_not_taken(frame, data):
    wire = bytearray(encode(frame))
    at = data.draw(st.integers(0, len(wire) - 1))
    assert found(bytes(wire[:at])) == []
    wire[at] ^= 1 << data.draw(st.integers(0, 7))
    assert found(bytes(wire)) == []


@given(st.integers(0, 3), st.floats(0.5, 60), st.floats(10, 500), st.floats(1, 100))
def test_pulses_are_balanced_and_never_rounded_up(channel, current, width, rate):
    device = machine("rehamove")
    update = encode(Frame(1, Id.UPDATE, update_data(channel, current, width, rate, ramp=15)))
    for byte in START + update:
        device.exchange(bytes([byte]), 0)
    (given_pulses,) = device.running
    assert current - 0.5 < given_pulses.current <= current
    assert width - 1 < given_pulses.pulse_width <= width
    assert 0.95 * rate < given_pulses.rate <= rate
    assert sum(microseconds * milliamps for microseconds, milliamps in given_pulses.points) == 0


def test_the_emulator_stimulates_only_in_its_mode_and_while_it_is_kept_alive():
    device = machine("rehamove")
    assert found(device.exchange(UPDATE, 0)) == [Frame(1, 33, b"\7")]
    device.exchange(START + UPDATE, 0)
    assert [(each.channel, each.current, each.rate) for each in device.running] == [
        ("red", 20, 50),
        ("blue", 10, 100),
    ]
    assert found(device.exchange(KEEP_ALIVE, 1.9)) == [Frame(2, 37, b"\0\2\x10")]
    assert found(device.exchange(KEEP_ALIVE, 4)) == [Frame(2, 37, b"\0\2\0")]
    assert {each.ended for each in device.stimulations} == {3.9}
