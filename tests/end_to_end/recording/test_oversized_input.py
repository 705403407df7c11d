"""Input that is huge, or claims to be, is read or refused in little memory."""

import os
import struct
import sys
import tracemalloc
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import hilbci
from hilbci.core.signal import Channel
from hilbci.recording import xdf
from support.binary_files import lab_recorder
from support.environment import needs_posix
from support.gdf import gdf_bytes
from support.processes import finish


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


@needs_posix
@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
@pytest.mark.parametrize("name", FORGED)
def test_a_header_that_claims_terabytes_is_refused_under_a_memory_cap(spawn, monkeypatch, name):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    Path("forged").write_bytes(FORGED[name])
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))"
    code, result = finish(spawn("info", "forged", "--json", prepare=cap))
    assert (code, result["error"].startswith("forged")) == (2, True)


@needs_posix  # for a sparse file
def test_sizes_beyond_the_limits_are_refused_before_they_are_read(refusal, publish):
    Path("huge.gdf").write_bytes(patched(GDF, 236, "<q", 2**40))
    os.truncate("huge.gdf", 51 * 10**9)
    assert "reads up to 50 GB" in refusal("info", "huge.gdf")
    os.truncate("huge.gdf", 2 * 10**9)
    with pytest.raises(hilbci.HilbciError, match="holds up to 500 million"):
        hilbci.read_recording("huge.gdf")
    Path("huge.gdf").unlink()
    outlet = publish("array", "EEG", 384, 30_000, "int16", "array", max_buffered=1)
    assert "1000000 values a second" in refusal("record", "--device", "lsl")
    assert not outlet.have_consumers()


@pytest.mark.parametrize("suffix", ["gdf", "csv", "xdf"])
def test_a_long_file_is_not_held_in_memory(cli, monkeypatch, suffix):
    monkeypatch.setattr("hilbci.recording.recording._BLOCK_VALUES", 2**12)
    monkeypatch.setattr("hilbci.recording.spool._MEMORY_BYTES", 2**12)
    monkeypatch.setattr("hilbci.recording.formats.text.rows._BATCH_ROWS", 100)
    monkeypatch.setattr("hilbci.recording.formats.text.reader._SAMPLE_LINES", 100)
    monkeypatch.setattr("hilbci.recording.formats.text.reader._SAMPLE_CHARACTERS", 2**15)
    names, peaks = [f"ch{i}" for i in range(32)], []
    for length in (1500, 1500, 15_000):
        counts = np.random.default_rng(0).integers(-300, 300, (length, 32)).astype("<i2")
        if suffix == "csv":
            np.savetxt("long.csv", counts / 10, "%g", ",", header=",".join(names))
        else:
            stream = ("amp", "EEG", 250, np.arange(length) / 250, counts / 1e4, 0)
            Path(f"long.{suffix}").write_bytes(
                gdf_bytes(counts, names, 250, [(1, 1)]) if suffix == "gdf" else lab_recorder(stream)
            )
        tracemalloc.start()
        found = cli("info", f"long.{suffix}", "--sfreq", 250).json
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert list(found["std_uv"].values()) == pytest.approx(counts.std(axis=0) / 10, rel=1e-4)
    assert peaks[2] - peaks[1] < counts.nbytes
