"""Torn, forged and oversized input: recovered or refused, quickly and in little memory."""

import json
import os
import struct
import sys
import threading
from contextlib import suppress
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

import hilbci
from hardware import eventually
from hilbci.actuators.dobot_wire import split_frames
from hilbci.actuators.rehab_serial import decode_lines
from hilbci.core.errors import FaultError
from hilbci.core.signal import Channel
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.model_file import load_model
from hilbci.recording import xdf
from hilbci.recording.appender import Appender
from hilbci.recording.recovery import recover
from hilbci.transport.liblsl import load_pylsl
from support import FAST, ROOT, finish, gdf_bytes, simulate, trial_rows

SAMPLE = ROOT / "tests/samples/format-1"
RECORDED = (SAMPLE / "record/session.xdf").read_bytes()
WHOLE = hilbci.read_recording(SAMPLE / "record")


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


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(10**20), 10**20)
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from([0, 1, 7, 1e300]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(st.sampled_from(sorted((SAMPLE / "models").iterdir())), st.data())
def test_a_model_with_any_value_changed_decides_or_is_refused(file, draws):
    values = json.loads(file.read_text())
    parent, key, child = None, None, values
    while (
        isinstance(child, dict | list)
        and child
        and (parent is None or draws.draw(st.integers(0, 4)))
    ):
        parent = child
        key = draws.draw(
            st.sampled_from(list(child) if isinstance(child, dict) else range(len(child)))
        )
        child = parent[key]
    parent[key] = draws.draw(JUNK)
    Path("m.json").write_text(json.dumps(values))
    with suppress(hilbci.HilbciError):
        for decision in decode_recording(load_model(Path("m.json")), WHOLE):
            assert not decision.probabilities or sum(
                decision.probabilities.values()
            ) == pytest.approx(1)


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


def foreign_xdf(channel_format, channels, samples):
    fields = {"name": "a", "type": "EEG", "nominal_srate": 250, "channel_format": channel_format}
    header = xdf.stream_header(1, fields, [Channel("C3")])
    claim = b"<channel_count>%d<" % channels
    body = header[header[0] + 1 :].replace(b"<channel_count>1<", claim)
    chunk = struct.pack("<HIBQ", 3, 1, 8, samples) + bytes(40)
    return xdf.file_header({}) + reduce(
        bytes.__add__, (b"\4" + struct.pack("<I", len(c)) + c for c in (body, chunk))
    )


def patched(raw, at, layout, value):
    return raw[:at] + struct.pack(layout, value) + raw[at + struct.calcsize(layout) :]


GDF = gdf_bytes(np.zeros((10, 1), "<i2"), ["C3"], 250, [(1, 769)])
EDF = (
    b"0".ljust(236)
    + b"99999999"
    + b"1".ljust(8)
    + b"1   "
    + b"C3".ljust(96)
    + b"uV      "
    + b"-1      1       " * 2
    + b" " * 80
    + b"99999999".ljust(40)
)
FORGED = {
    "xdf strings": foreign_xdf("string", 1, 2**31),
    "xdf samples": foreign_xdf("double64", 64, 2**45),
    "xdf channels": foreign_xdf("string", 2**31, 1),
    "gdf channels": patched(GDF, 252, "<I", 2**32 - 1),
    "gdf record": patched(GDF, 256 + 216, "<I", 2**32 - 1),
    "edf": EDF,
    "csv": b"1," * 500_000 + b"\n" + b"2," * 500_000 + b"\n",
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
@pytest.mark.parametrize("name", FORGED)
def test_a_header_that_claims_terabytes_is_refused_under_a_memory_cap(spawn, monkeypatch, name):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    Path("forged").write_bytes(FORGED[name])
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))"
    code, result = finish(spawn("info", "forged", "--json", prepare=cap))
    assert (code, result["error"].startswith("forged")) == (2, True)


def test_sizes_beyond_the_limits_are_refused_before_they_are_read(refusal):
    Path("huge.gdf").write_bytes(patched(GDF, 236, "<q", 2**40))
    os.truncate("huge.gdf", 51 * 10**9)
    assert "reads up to 50 GB" in refusal("info", "huge.gdf")
    os.truncate("huge.gdf", 2 * 10**9)
    with pytest.raises(hilbci.HilbciError, match="holds up to 500 million"):
        hilbci.read_recording("huge.gdf")
    Path("huge.gdf").unlink()
    pylsl = load_pylsl()
    outlet = pylsl.StreamOutlet(
        pylsl.StreamInfo("array", "EEG", 384, 30_000, "int16", "array"), max_buffered=1
    )
    try:
        assert "1000000 values a second" in refusal("record", "--device", "lsl")
        assert not outlet.have_consumers()
    finally:
        del outlet  # or other tests would see its stream


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
def test_a_disk_that_fills_in_the_middle_of_a_write(spawn):
    cap = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))"
    code, result = finish(
        spawn("paradigm", "rehab_hand", "--device", "simulated", *FAST, "--json", prepare=cap)
    )
    assert (code, result["status"], "Free some space" in result["reason"]) == (3, "fault", True)
    assert len(hilbci.read_recording(result["session"]).eeg) > 4000


def test_a_disk_that_hangs_is_a_fault(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda descriptor: released.wait())
    monkeypatch.setattr("hilbci.recording.appender._DEADLINE", 0.05)
    file = Appender(Path("a"))
    with pytest.raises(FaultError, match="does not answer"):
        eventually(lambda: file.append(b"x"))
    released.set()
    with suppress(FaultError):
        file.close()


def test_a_locked_trial_table_does_not_end_the_visit(tmp_path, monkeypatch):
    attempts, append = [], hilbci.session.log.trials.append_row

    def locked_at_first(path, row):
        attempts.append(row)
        if len(attempts) < 4:
            raise PermissionError
        append(path, row)

    monkeypatch.setattr("hilbci.session.log.trials.append_row", locked_at_first)
    session = simulate(tmp_path, "calibration.trials=6", "feedback.trials=0")
    assert [row["trial"] for row in trial_rows(session.folder)] == list("123456")
    assert (session.outcome.status, "is locked" in session.outcome.warnings[0]) == (
        "completed",
        True,
    )
