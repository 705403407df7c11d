"""What OpenViBE, g.Recorder and the BNCI collection save."""

from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import hilbci
from hilbci.recording.cues import USUAL_CUES, find_cues
from hilbci.recording.readers import open_recording
from support.foreign_files import CUES, EEG, NAMES, SFREQ, pairs, pulses

ROWS = np.array([row for _, row in CUES])
CODES = np.array([int(code) for code, _ in CUES])


def coded(number):
    width = next(n for n in range(1, 11) if number < 2 ** (7 * n) - 1)
    return (number | 1 << 7 * width).to_bytes(width)


def element(identifier, *parts):
    body = b"".join(
        part.to_bytes((part.bit_length() + 7) // 8) if isinstance(part, int) else part
        for part in parts
    )
    return coded(identifier) + coded(len(body)) + body


def chunk(stream, seconds, content):
    return element(
        0x2E60AD1887A29BDF,
        element(0x30A56D8AB9C12238, stream),
        element(0x093E6A0AC5A9467B, int(seconds * 2**32)),
        element(0x8D4B0BE87051265C, content),
    )


def header(rows, columns, *more):
    dimensions = [
        element(
            0xE3C03A7D5141,
            element(0x1302F736D8438A, len(labels)),
            *(element(0x153E40190227E0, label.encode()) for label in labels),
        )
        for labels in (rows, columns)
    ]
    return element(0x2B395F108ADFAE, *more, element(0x72F5607ED2CBED, *dimensions))


def matrix(values):
    raw = element(0xB18C10427D098C, np.asarray(values, "<f8").tobytes())
    return element(0xCF210102375310, element(0x12066308FBC165, raw))


def openvibe(start=0, pause=0, signals=(EEG,)):
    """`pause` seconds are missing before row 640."""

    def seconds(row):
        return start + row / SFREQ + pause * (row >= 640)

    raw = element(0x0A45DFA3, element(0x0282, b"OpenViBE_Stream_File"))
    rate = element(0x7855DE3748D375, element(0x141C430C37006B, SFREQ))
    for code, row in CUES:
        fields = element(0x6FA5DB4BAC31E9, int(code))
        fields += element(0xB866D814DA5374, int(seconds(row) * 2**32))
        stimulations = element(0x6DEABE7FC05A20, element(0x16EAC629FBCAA1, fields))
        raw += chunk(0, 0, element(0xCF210102375310, stimulations))
    for stream, signal in enumerate(signals, start=1):
        raw += chunk(stream, 0, header(NAMES, [""] * 32, rate))
        for row in range(0, len(signal), 32):
            raw += chunk(stream, seconds(row), matrix(signal[row : row + 32].T))
    return raw


def read_openvibe(raw, **hints):
    Path("a.ov").write_bytes(raw)
    return hilbci.read_recording("a.ov", **hints)


@pytest.mark.parametrize(("start", "pause"), [(0, 0), (7.5, 0), (0, 2)])
def test_openvibe_cues_keep_their_samples(start, pause):
    recording = read_openvibe(openvibe(start, pause))
    np.testing.assert_allclose(recording.eeg, EEG, atol=1e-4)
    assert (recording.ch_names, recording.sfreq, pairs(recording)) == (NAMES, SFREQ, CUES)
    assert recording.gaps == ({640: pause * SFREQ} if pause else {})


def test_openvibe_s_stream_of_units_scales_the_signal():
    units = chunk(2, 0, header(NAMES, ["Unit", "Factor"]))
    units += chunk(2, 0, matrix([[4256, 0x10003]] * 3))
    recording = read_openvibe(openvibe(signals=[EEG / 1000]) + units)
    np.testing.assert_allclose(recording.eeg, EEG, atol=1e-4)


def test_of_two_openvibe_signals_the_user_may_choose():
    raw = openvibe(signals=[EEG, 2 * EEG])
    assert "streams 2, 3, the first is read" in read_openvibe(raw).warnings[0]
    np.testing.assert_allclose(read_openvibe(raw, stream="3").eeg, 2 * EEG, atol=1e-4)


def test_a_torn_openvibe_file_keeps_its_whole_chunks():
    recording = read_openvibe(openvibe()[:-100])
    assert len(recording.eeg) == len(EEG) - 32
    assert "cut short" in recording.warnings[0]


@given(st.integers(30, 1500), st.binary(max_size=4), st.integers(30, 3000))
def test_a_damaged_openvibe_file_is_read_or_refused(at, damage, size):
    raw = openvibe(signals=[EEG[:96]])
    with suppress(hilbci.HilbciError):
        assert len(read_openvibe((raw[:at] + damage + raw[at + len(damage) :])[:size]).eeg)


def write_grecorder(types, values, combined="false"):
    channels = "".join(
        f"<ChannelProperties><ChannelType>{kind}</ChannelType><ChannelName>{name}</ChannelName>"
        "</ChannelProperties>"
        for name, kind in [("C3", "EEG"), ("", "EEG"), ("above", "EOG")]
    )
    task = f"<ChannelProperties>{channels}</ChannelProperties>"
    task += f"<SamplingFrequency>{SFREQ}</SamplingFrequency>"
    triggers = "".join(
        f"<AsynchronSignalDescription><IsCombinedSignal>{combined}</IsCombinedSignal><ID>{number}"
        f"</ID><Name>DI {number}</Name><Description>{said}</Description>"
        "</AsynchronSignalDescription>"
        for number, said in [(1, "left"), (2, "")]
    )
    declaration = '<?xml version="1.0" encoding="utf-16"?>'
    with h5py.File("a.hdf5", "w") as file:
        file["RawData/Samples"] = EEG.astype("f4")
        file["RawData/AcquisitionTaskDescription"] = [f"{declaration}<Task>{task}</Task>"]
        file["AsynchronData/AsynchronSignalTypes"] = [f"<Types>{triggers}</Types>"]
        if types:
            for name, column in {"Time": ROWS + 1, "TypeID": types, "Value": values}.items():
                file[f"AsynchronData/{name}"] = np.array(column)[:, None]
    return "a.hdf5"


@pytest.mark.parametrize(
    ("types", "values", "combined", "expected"),
    [
        ([1, 2, 1], [1, 1, 1], "false", [("left", 200), ("DI 2", 500), ("left", 800)]),
        ([1, 1, 1], [1, 0, 1], "false", [("left", 200), ("left", 800)]),
        ([2, 2, 2], [5, 0, 5], "true", [("DI 2/5", 200), ("DI 2/5", 800)]),
        ([], [], "false", []),
    ],
)
def test_grecorder(types, values, combined, expected):
    recording = hilbci.read_recording(write_grecorder(types, values, combined))
    np.testing.assert_allclose(recording.eeg, EEG[:, :2], atol=1e-4)
    assert (recording.ch_names, recording.sfreq) == (("C3", "2"), SFREQ)
    assert pairs(recording) == expected


def test_other_and_torn_hdf5_files_are_refused_by_name(refusal):
    with h5py.File("a.h5", "w") as file:
        file["acquisition"] = EEG
    assert "an HDF5 file with acquisition in it" in refusal("info", "a.h5")
    Path("a.h5").write_bytes(Path(write_grecorder([], [])).read_bytes()[:3000])
    assert "cannot be read as g.Recorder's" in refusal("info", "a.h5")


def cells(*items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


def read_mat(**variables):
    savemat("a.mat", variables)
    return hilbci.read_recording("a.mat")


def graz_run(**changes):
    classes = cells("left hand", "right hand")
    return {"X": EEG, "trial": ROWS + 1, "y": CODES, "fs": SFREQ, "classes": classes} | changes


def test_bnci_runs_are_joined_with_gaps_and_their_cues_are_known():
    empty = graz_run(X=EEG[:100], trial=[], y=[])
    recording = read_mat(data=cells(empty, graz_run(artifacts=[0, 0, 1]), graz_run(trial=5, y=2)))
    signal = np.vstack([EEG[:100], EEG, EEG])
    np.testing.assert_allclose(recording.eeg, signal, atol=1e-4)
    np.testing.assert_allclose(open_recording(Path("a.mat")).read(90, 110), signal[90:110], 1e-6)
    assert recording.gaps == {100: 0, 1380: 0}
    cues, _ = find_cues(recording, USUAL_CUES)
    assert [(c.name, c.sample) for c in cues] == [("left", 300), ("right", 600), ("right", 1384)]


def test_a_known_graz_dataset_gets_its_names_and_its_cues_their_delay():
    recording = read_mat(data=cells(graz_run(X=np.tile(EEG, (2, 2)), fs=250)))
    assert recording.ch_names == NAMES
    assert pairs(recording)[0] == ("left hand", 200 + 3 * 250)


STIMULI = [("other", 200), ("target", 500), ("other", 800)]
SPELLER = {"channels": cells(*NAMES), "classes": cells("NonTarget", "Target")}
GDF_HEADER = {
    "SampleRate": SFREQ,
    "Label": cells(*NAMES, "Status"),
    "EVENT": {"POS": ROWS + 1, "TYP": CODES},
}
ABOUT = {"fs": SFREQ, "clab": cells(*NAMES)}
LAYOUTS = {
    "a class for each sample": (
        {"data": {"X": EEG, "y": pulses(), "y_stim": pulses(), "trial": [1], **SPELLER}},
        STIMULI,
    ),
    "a class for each stimulus": ({"data": cells(graz_run(y_stim=CODES, **SPELLER))}, STIMULI),
    "converted": ({"run": cells({"eeg": EEG, "header": GDF_HEADER})}, CUES),
    "signal and header": (
        {
            "signal": EEG.T,
            "header": {"sample_rate": SFREQ, "channels_labels": cells(*NAMES)},
            "events": {"positions": ROWS + 1, "codes": CODES},
        },
        CUES,
    ),
    "cnt as a struct": (
        {
            "cnt": {"x": EEG, **ABOUT},
            "mrk": {"time": (ROWS + 1) * 1000 / SFREQ, "y": np.eye(2)[CODES - 1].T},
        },
        CUES,
    ),
    "cnt in tenths": (
        {
            "cnt": (EEG * 10).round().astype("i2"),
            "nfo": ABOUT,
            "mrk": {"pos": ROWS + 1, "y": [1, 2, np.nan], "className": cells("right", "foot")},
        },
        [("right", 200), ("foot", 500)],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_bnci_collection_s_other_layouts(layout):
    variables, expected = LAYOUTS[layout]
    recording = read_mat(**variables)
    np.testing.assert_allclose(recording.eeg, EEG, atol=1e-4)
    assert (recording.ch_names, pairs(recording)) == (NAMES, expected)


def test_the_bnci_speller_that_has_only_rows():
    eeg = np.tile(EEG, 3)[:, :8]
    rows = np.vstack([np.arange(len(EEG)) / 256, eeg.T, pulses(), pulses() == 2])
    recording = read_mat(s1={"train": rows, "test": rows})
    np.testing.assert_allclose(recording.eeg, np.vstack([eeg, eeg]), atol=1e-4)
    assert (recording.sfreq, pairs(recording)[:3]) == (256, STIMULI)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"eeg": EEG, "notes": "none"}, "a MATLAB file with eeg, notes in it"),
        ({"classlabel": CODES}, "holds only labels"),
        ({"data": graz_run(y=[1, 2])}, "2 labels for 3 trials"),
        ({"data": graz_run(X=np.zeros((4, 5, 6)))}, "not one table of numbers"),
    ],
)
def test_another_matlab_file_is_refused_by_name(variables, words):
    with pytest.raises(hilbci.HilbciError, match=words):
        read_mat(**variables)
