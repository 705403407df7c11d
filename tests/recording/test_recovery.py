"""Torn and damaged recordings are recovered or refused."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

import hilbci
from hilbci.recording import xdf
from hilbci.recording.recovery import recover
from support.stored_session import SAMPLE, WHOLE

RECORDED = (SAMPLE / "record/session.xdf").read_bytes()


@given(st.integers(0, len(RECORDED)), st.sampled_from([b"", bytes(512), b"\xff" * 512]))
def test_a_recovered_copy_gives_plain_pyxdf_the_right_values(size, tail):
    Path("torn.xdf").write_bytes(torn := RECORDED[:size] + tail)
    Path("copy.xdf").unlink(missing_ok=True)
    if xdf.BOUNDARY not in torn:
        with pytest.raises(hilbci.HilbciError):
            recover(Path("torn.xdf"), Path("copy.xdf"))
        return
    _, samples, _ = recover(Path("torn.xdf"), Path("copy.xdf"))
    eeg = pyxdf.load_xdf("copy.xdf", dejitter_timestamps=False)[0][0]
    assert np.array_equal(eeg["time_series"], WHOLE.eeg[:samples])
    assert int(eeg["footer"]["info"]["sample_count"][0]) == samples
    assert Path("torn.xdf").read_bytes() == torn


def test_recover_overwrites_nothing(cli, refusal):
    Path("session.xdf").write_bytes(RECORDED[:-3000])
    assert "never closed" in cli("recover", ".").json["warnings"][0]
    assert "never closed" not in str(cli("info", "session-recovered.xdf").json["warnings"])
    assert "exists, and is kept" in refusal("recover", ".", "--out", "session.xdf")


@given(st.integers(0, len(RECORDED)), st.binary(min_size=1, max_size=9))
def test_any_damage_is_recovered_or_refused(at, damage):
    Path("torn.xdf").write_bytes(RECORDED[:at] + damage + RECORDED[at + len(damage) :])
    Path("copy.xdf").unlink(missing_ok=True)
    with suppress(hilbci.HilbciError):
        assert recover(Path("torn.xdf"), Path("copy.xdf"))[1] <= len(WHOLE.eeg)
