"""`hilbci emulate cyton`, read by BrainFlow's own driver."""

import os

import numpy as np
import pytest

import hilbci
from support.sessions import sets

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


@pytest.mark.parametrize(("name", "sfreq"), [("cyton", 250), ("cyton_daisy", 125)])
def test_each_electrode_arrives_under_its_name_in_microvolts(cli, emulate, name, sfreq):
    board = emulate("--fault", "rail:C3", name=name)
    port = sets(f"device.port={board.port}")
    result = cli("record", "--device", name, "--seconds", 0.5, "--no-report", *port)
    recording = hilbci.read_recording(result.json["session"])
    assert recording.sfreq == sfreq
    assert not recording.gaps
    railed = np.isclose(recording.eeg, 187_500).all(axis=0)
    assert list(np.array(recording.ch_names)[railed]) == ["C3"]


def test_it_has_no_tcp_port(refusal):
    assert "Leave out --port" in refusal("emulate", "cyton", "--port", 5001)
