"""GDF and EDF files that the tests make, in the layouts of their specifications."""

from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hilbci
from hilbci.core.channels import find_channels
from hilbci.core.events import CUE_CLASSES, Event
from hilbci.recording.cues import find_cues
from support import gdf_bytes

COUNTS = np.random.default_rng(0).integers(-300, 300, (1000, 2)).astype("<i2")


def gdf(unit=b"uV", events=((251, 769), (1000, 770)), records=None):
    return gdf_bytes(COUNTS, ["C3", "C4"], 250, events, unit, records)


def edf(*extra_signals, unit="uV"):
    signals = [
        edfio.EdfSignal(COUNTS[:, i] / 10, 250, label=name, physical_dimension=unit)
        for i, name in enumerate(["EEG C3-REF", "EEG C4-REF"])
    ]
    notes = [edfio.EdfAnnotation(1.0, None, "左")]
    return edfio.Edf([*signals, *extra_signals], annotations=notes).to_bytes()


def read(raw):
    Path("file.dat").write_bytes(raw)
    return hilbci.read_recording("file.dat")


@pytest.mark.parametrize(
    ("unit", "factor"),
    [(b"uV", 1), (b"\xb5V", 1), ("µV".encode(), 1), ("μV".encode(), 1), (b"mV", 1e3)],
)
def test_gdf_is_read_in_microvolts(unit, factor):
    recording = read(gdf(unit))
    np.testing.assert_allclose(recording.eeg, COUNTS / 10 * factor, atol=1e-5 * factor)
    assert (recording.sfreq, recording.events) == (250, (Event("769", 250), Event("770", 999)))


@pytest.mark.parametrize("raw", [gdf()[:2770], gdf(records=2**50)[:2770], gdf(records=-1)[:2770]])
def test_a_cut_gdf_gives_its_whole_records_and_says_so(raw):
    recording = read(raw)
    np.testing.assert_allclose(recording.eeg, COUNTS[:500] / 10, atol=1e-5)
    assert "events are lost" in recording.warnings[0]


def test_edf_keeps_other_signals_apart():
    others = [
        edfio.EdfSignal(np.arange(1000.0), 250, label="EOG left", physical_dimension="uV"),
        edfio.EdfSignal(np.arange(1000.0), 250, label="Force", physical_dimension="N"),
        edfio.EdfSignal(np.arange(40.0), 10, label="Slow", physical_dimension="uV"),
    ]
    recording = read(edf(*others))
    np.testing.assert_allclose(recording.eeg, COUNTS / 10, atol=1e-3)
    assert list(recording.other_channels) == ["EOG left", "Force", "Slow"]
    assert recording.events == (Event("左", 250),)


def test_an_implausible_scale_is_reported():
    assert "implausible" in read(edf(unit="V")).warnings[0]


def test_an_interrupted_edf_is_not_read_as_continuous():
    raw = edf().replace(b"EDF+C", b"EDF+D")
    assert len(read(raw).eeg) == 1000
    with pytest.raises(hilbci.HilbciError, match="interruptions"):
        read(raw.replace(b"+3\x14\x14", b"+9\x14\x14"))


@given(
    st.sampled_from([gdf(), edf()]),
    st.integers(0, 1100),
    st.binary(max_size=8),
    st.integers(0, 9000),
)
def test_a_damaged_file_is_read_or_refused_by_name(raw, at, damage, size):
    try:
        recording = read((raw[:at] + damage + raw[at + len(damage) :])[:size])
    except hilbci.HilbciError as error:
        message = str(error)
        assert "file.dat" in message
    else:
        assert recording.eeg.shape[1] == len(recording.ch_names) > 0
        assert recording.sfreq > 0


@pytest.mark.parametrize(("content", "expected"), [(b"", "is empty"), (b"%PDF-1.7", "is not")])
def test_other_files_are_refused(refusal, content, expected):
    Path("notes.gdf").write_bytes(content)
    assert f"notes.gdf {expected}" in refusal("info", "notes.gdf")


def test_rejected_trials_give_no_cue():
    events = [(1, 768), (50, 769), (100, 1023), (100, 768), (150, 770), (200, 768), (250, 770)]
    cues, warnings = find_cues(read(gdf(events=events)), CUE_CLASSES)
    assert cues == [Event("left", 49), Event("right", 249)]
    assert "left out 1" in warnings[0]


def test_channel_names_match_however_they_are_spelled():
    available = ["Fcz.", "EEG C3-REF", "eeg:C4", "T3", "C3-P3"]
    assert find_channels(["C4", "FCz", "c3", "T7", "P3"], available) == ([2, 0, 1, 3], ["P3"])


def test_fif_events_count_from_the_first_sample_that_was_kept():
    info = mne.create_info(["Oz", "HEOG", "STI"], 250, ["eeg", "eog", "stim"])
    values = np.vstack([COUNTS.T * 1e-7, np.zeros(1000)])
    raw = mne.io.RawArray(values, info, first_samp=500, verbose="error")
    raw.set_annotations(mne.Annotations([2.0], [0], ["note"])).save("a_raw.fif", verbose="error")
    mne.write_events("a-eve.fif", np.array([[600, 0, 4]]))
    recording = hilbci.read_recording("a_raw.fif")
    assert (recording.ch_names, recording.events) == (
        ("Oz",),
        (Event("4", 100), Event("note", 500)),
    )
    np.testing.assert_allclose(recording.eeg[:, 0], COUNTS[:, 0] / 10, rtol=1e-6)
    with pytest.raises(hilbci.HilbciError, match=r"Name the _raw\.fif file"):
        hilbci.read_recording("a-eve.fif")
