"""The parsers of the actuators' replies, given noise."""

from hypothesis import given
from hypothesis import strategies as st

from hilbci.actuators.dobot_wire import split_frames
from hilbci.actuators.rehab_serial import decode_lines


@given(
    st.lists(
        st.sampled_from([b"\xaa", b"\xaa\xaa", b"\x02", b"$", b"*", b"\n", b"FFFF"])
        | st.binary(max_size=6)
    ).map(b"".join)
)
def test_replies_made_of_noise_give_only_frames_that_were_there(noise):
    frames, rest = split_frames(noise)
    assert noise.endswith(rest)
    assert all(frame.encode() in noise for frame in frames)
    assert all(word.encode() in noise for words in decode_lines(noise) for word in words)
