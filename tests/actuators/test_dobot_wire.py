"""The Dobot's frames and kinematics."""

import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.actuators.dobot_wire import Frame, Id, joint_angles, split_frames
from support.frames import GOLDEN


@pytest.mark.parametrize("text", GOLDEN)
def test_golden_frames(text):
    assert GOLDEN[text].encode() == bytes.fromhex(text)
    assert split_frames(bytes.fromhex(text)) == ([GOLDEN[text]], b"")


@given(
    st.sampled_from([b"", b"\xaa", b"\xaa\xaa", b"\xaa\xaa\x60\1", b"boot\r\n"]),
    st.integers(1, 30),
    st.floats(width=32, allow_nan=False),
)
def test_frames_are_found_after_noise_in_any_chunks(noise, size, value):
    frames = [Frame(Id.POSE, 0, b"\xaa\xaa" + struct.pack("<f", value)), Frame(Id.CLEAR, 1)]
    stream, found, unread = noise + b"".join(frame.encode() for frame in frames), [], b""
    for start in range(0, len(stream), size):
        new, unread = split_frames(unread + stream[start : start + size])
        found += new
    assert found == frames


@given(st.floats(5, 80), st.floats(0, 60), st.floats(-80, 80))
def test_joint_angles_invert_the_published_kinematics(rear, fore, base):
    j1, j2, j3 = map(math.radians, (base, rear, fore))
    radius = 135 * math.sin(j2) + 147 * math.cos(j3) + 60
    z = 135 * math.cos(j2) - 147 * math.sin(j3)
    angles = joint_angles(radius * math.cos(j1), radius * math.sin(j1), z, 60)
    assert angles == pytest.approx((base, rear, fore), abs=1e-4)
