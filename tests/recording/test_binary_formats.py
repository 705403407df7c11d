"""Binary files that the tests make, in the layouts of their specifications."""

from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hilbci
from hilbci.core.events import CUE_CLASSES, Event
from hilbci.recording.cues import find_cues
from support.binary_files import AMPLIFIER, COUNTS, lab_recorder, read
from support.gdf import gdf_bytes


def gdf(unit=b"uV", events=((251, 769), (1000, 770)), records=None):
    return gdf_bytes(COUNTS, ["C3", "C4"], 250, events, unit, records)


def edf(*extra_signals, unit="uV"):
    signals = [
        edfio.EdfSignal(COUNTS[:, i] / 10, 250, label=name, physical_dimension=unit)
        for i, name in enumerate(["EEG C3-REF", "EEG C4-REF"])
    ]
    notes = [edfio.EdfAnnotation(1.0, None, "左")]
    return edfio.Edf([*signals, *extra_signals], annotations=notes).to_bytes()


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
    assert list(recording.other_channels) == ["EOG left", "Force"]
    assert "not at 250 Hz: Slow" in recording.warnings[0]
    assert recording.events == (Event("左", 250),)


def test_an_implausible_scale_is_reported():
    assert "implausible" in read(edf(unit="V")).warnings[0]


def test_an_interrupted_edf_is_not_read_as_continuous():
    raw = edf().replace(b"EDF+C", b"EDF+D")
    assert len(read(raw).eeg) == 1000
    later = raw.replace(b"+3\x14\x14", b"+9\x14\x14").replace(b"+1\x14\xe5", b"+9\x14\xe5")
    assert (read(later).gaps, read(later).events) == ({750: 1500}, (Event("左", 750),))


@given(
    st.sampled_from([gdf(), edf(), lab_recorder(AMPLIFIER)]),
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


def test_bdf_has_24_bits_and_events_below_the_amplifier_s_own_state():
    status = np.full(1000, 0x1DFF00, np.int32)
    status[100:110] += 7
    status[500:] -= 0x10000
    full = (-(2**23), 2**23 - 1)
    counts = COUNTS[:, 0].astype(np.int32) * 20_000
    signals = [
        edfio.BdfSignal.from_digital(
            counts,
            250,
            label="Cz",
            physical_dimension="uV",
            physical_range=full,
            digital_range=full,
        ),
        edfio.BdfSignal.from_digital(
            status, 250, label="Status", physical_range=(-1, 1), digital_range=full
        ),
    ]
    recording = read(edfio.Bdf(signals).to_bytes())
    assert np.array_equal(recording.eeg[:, 0], counts)
    assert recording.events == (Event("7", 100),)


def test_a_trigger_channel_gives_events_unless_it_is_analogue():
    codes = np.repeat([0, 769, 0, 770, 771], 200).astype(float)
    found = read(edf(edfio.EdfSignal(codes, 250, label="Trigger", physical_dimension="uV")))
    assert [(e.name, e.sample) for e in found.events] == [
        ("769", 200),
        ("左", 250),
        ("770", 600),
        ("771", 800),
    ]
    found = read(edf(edfio.EdfSignal(COUNTS[:, 0] / 7, 250, label="Trigger")))
    assert (len(found.events), "holds no codes" in found.warnings[0]) == (1, True)


def test_unit_and_sfreq_override_a_wrong_header(cli):
    Path("a.gdf").write_bytes(gdf(b"V"))
    found = cli("info", "a.gdf", "--unit", "uV", "--sfreq", 125).json
    assert found["std_uv"]["C3"] == pytest.approx(COUNTS[:, 0].std() / 10, rel=1e-4)
    assert (found["sfreq"], found["warnings"]) == (
        125,
        ["The file says 250 Hz, and is taken as 125 Hz as you asked."],
    )


VHDR = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
Codepage=UTF-8
DataFile=old name.eeg
MarkerFile=old name.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=2
SamplingInterval=4000
[Binary Infos]
BinaryFormat=INT_16
[Channel Infos]
Ch1=C3,,0.1,µV
Ch2=C4,,0.0001,mV
"""
VMRK = """Brain Vision Data Exchange Marker File, Version 1.0
[Marker Infos]
Mk1=New Segment,,1,1,0
Mk2=Stimulus,S  1,251,1,0
Mk3=New Segment,,601,1,0
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("named", ["new.vhdr", "new.eeg"])
def test_brainvision_that_was_renamed_and_edited(encoding, named):
    Path("new.vhdr").write_text(VHDR, encoding, newline="\r\n")
    Path("new.vmrk").write_text(VMRK, encoding)
    Path("new.eeg").write_bytes(COUNTS.tobytes())
    recording = hilbci.read_recording(named)
    np.testing.assert_allclose(recording.eeg, COUNTS / 10, atol=1e-4)
    assert (recording.sfreq, recording.gaps) == (250, {600: 0})
    assert find_cues(recording, {"S1": "left"})[0] == [Event("left", 250)]


def test_xdf_markers_from_another_computer_land_on_their_samples():
    words = ("words", "Markers", 0, [1001.0, 1005.0], ["go", "stop"], -950)
    codes = ("codes", "Markers", 0, np.array([52.0]), np.array([[769.0]]), 0)
    recording = read(lab_recorder(words, AMPLIFIER, codes))
    np.testing.assert_allclose(recording.eeg, COUNTS, atol=1e-4)
    assert recording.events == (Event("go", 250), Event("769", 500), Event("stop", 750))
    assert recording.gaps == {600: 500}


def test_of_two_eeg_streams_the_user_chooses(cli, refusal):
    Path("two.xdf").write_bytes(
        lab_recorder(AMPLIFIER, ("other", *AMPLIFIER[1:4], COUNTS[:, :1] / 1000, 0))
    )
    assert "'other'" in refusal("info", "two.xdf")
    assert cli("info", "two.xdf", "--stream", "other").json["channels"] == ["C3"]
