"""Files as other labs' programs write them."""

from pathlib import Path

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import hilbci
from hilbci.core.events import Event
from hilbci.core.signal import Channel
from hilbci.devices.simulation.playback import PlaybackDevice, PlaybackSettings
from hilbci.recording.cues import find_cues
from support.foreign_files import (
    CUES,
    EEG,
    NAMES,
    SFREQ,
    STAMPS,
    pairs,
    pulses,
    write_edf,
    write_xdf,
)

ELECTRODES = [Channel(name) for name in NAMES]
AMPLIFIER = ("amp", "EEG", SFREQ, ELECTRODES, STAMPS, EEG)
CUE_TIMES = STAMPS[[row for _, row in CUES]]


def write_table(name, rows, title=()):
    lines = [*title, *(",".join(map(str, row)) for row in rows)]
    Path(name).write_text("\n".join(lines), "utf-8")
    return name


def test_a_v_amp_s_hidden_channel_does_not_scramble_the_others():
    channels = "".join(f"Ch{number}={name},,1,uV\n" for number, name in enumerate(NAMES, start=1))
    Path("a.ahdr").write_text(
        "Brain Vision V-Amp Data Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.amrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        f"[Channel Infos]\n{channels}",
        "utf-8",
    )
    Path("a.amrk").write_text("Brain Vision\n[Marker Infos]\nMk1=Stimulus,S  1,301,1,0\n", "utf-8")
    np.column_stack([EEG, pulses()]).astype("<f4").tofile("a.eeg")
    recording = hilbci.read_recording("a.eeg")
    np.testing.assert_allclose(recording.eeg, EEG, atol=1e-4)
    assert pairs(recording) == [("Stimulus/S  1", 300)]


def test_an_edf_is_read_past_the_length_that_its_header_was_left_with():
    raw = write_edf("a.edf", {"Trigger": pulses()}).read_bytes()
    Path("a.edf").write_bytes(raw[:236] + b"3       " + raw[244:])
    recording = hilbci.read_recording("a.edf")
    assert (len(recording.eeg), pairs(recording)) == (len(EEG), CUES)
    assert "counts 3 records, but the file has 10" in recording.warnings[0]


def test_emotiv_s_housekeeping_is_neither_eeg_nor_cues():
    others = {
        "RAW_CQ": EEG[:, 0],
        "MarkerIndex": pulses([("1", 200), ("2", 500), ("3", 800)]),
        "MarkerType": pulses([("1", row) for _, row in CUES]),
        "MarkerValueInt": pulses(),
    }
    recording = hilbci.read_recording(write_edf("a.edf", others))
    assert (recording.ch_names, pairs(recording)) == (NAMES, CUES)
    assert "Not taken as EEG: RAW_CQ (housekeeping), MarkerIndex" in recording.warnings[0]


def test_trigger_lines_stay_apart_and_one_can_be_chosen(cli):
    lines = {"TRG1": pulses(), "TRG2": pulses([("1", 650)]), "Status": pulses()}
    file = write_edf("a.edf", lines)
    assert cli("info", file).json["events"] == {"TRG1/1": 2, "2": 1, "TRG2/1": 1}
    assert cli("info", file, "--event-channel", "trg2").json["events"] == {"1": 1}
    found = cli("info", file, "--event-channel", "none", "--eeg-channels", "C4,TRG1").json
    assert (found["events"], found["eeg_channels"]) == ({}, ["C4", "TRG1"])


@pytest.mark.parametrize("channel", [Channel("TRG"), Channel("In", "Trigger", ""), Channel("4")])
def test_a_trigger_channel_of_an_xdf_stream(channel):
    values = np.column_stack([EEG, pulses()])
    file = write_xdf(("amp", "EEG", SFREQ, [*ELECTRODES, channel], STAMPS, values))
    recording = hilbci.read_recording(file)
    assert (recording.ch_names, pairs(recording)) == (NAMES, CUES)


@pytest.mark.parametrize(
    ("rate", "stamps", "values"),
    [
        (0, CUE_TIMES, [[1.7e9 + row, int(name), row / 7] for name, row in CUES]),
        (100, CUE_TIMES, [[int(name)] for name, _ in CUES]),
        (SFREQ, STAMPS, pulses()[:, None]),
    ],
)
def test_numeric_marker_streams(rate, stamps, values):
    markers = ("cues", "Markers", rate, [Channel("")] * len(values[0]), stamps, values)
    assert pairs(hilbci.read_recording(write_xdf(AMPLIFIER, markers))) == CUES


def test_a_stream_that_is_not_read_is_named():
    gaze = ("eyes", "Gaze", SFREQ, ELECTRODES, STAMPS, EEG)
    assert "not read: eyes" in hilbci.read_recording(write_xdf(AMPLIFIER, gaze)).warnings[0]


def test_markers_from_another_clock_are_told_of_and_put_on_no_sample():
    markers = ("cues", "Markers", 0, [Channel("")], CUE_TIMES + 86_400, [[1], [2], [1]])
    file = write_xdf(AMPLIFIER, markers)
    assert "3 of 3 events lie outside the signal" in hilbci.read_recording(file).warnings[0]
    assert len(hilbci.read_raw(file).annotations) == 0


def test_openvibe_s_types_and_a_name_in_place_of_a_label():
    channels = [Channel(name, "signal") for name in NAMES]
    raw = write_xdf(("openvibe", "signal", SFREQ, channels, STAMPS, EEG)).read_bytes()
    Path("a.xdf").write_bytes(raw.replace(b"label>", b"name >"))
    assert hilbci.read_recording("a.xdf").ch_names == NAMES


@given(st.lists(st.integers(0, 300), min_size=1, max_size=5))
def test_mind_monitor_s_event_rows_may_lie_anywhere(places):
    rows = [[f"2024-01-01 10:00:{i / SFREQ:06.3f}", *eeg, 90] for i, eeg in enumerate(EEG[:300])]
    for place in sorted(places, reverse=True):
        rows.insert(place, ["2024-01-01 10:00:00.000", "", "", "", "", "/muse/elements/blink"])
    title = ["TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,Battery,Elements"]
    recording = hilbci.read_recording(write_table("a.csv", rows, title))
    np.testing.assert_allclose(recording.eeg, EEG[:300], atol=1e-4)
    assert [event.sample for event in recording.events] == sorted(places)


def test_a_table_as_wide_as_a_brainflow_board_s_is_not_taken_for_one():
    values = np.random.default_rng(0).normal(0, 10, (500, 16)).round(2)
    rows = [[*row, f"{1.7e9 + index / 125:.3f}"] for index, row in enumerate(values)]
    recording = hilbci.read_recording(write_table("a.csv", rows))
    assert (recording.eeg.shape, recording.sfreq, recording.events) == ((500, 16), 125, ())


def test_columns_without_headings_are_chosen_by_number():
    file = write_table("a.csv", np.column_stack([EEG, pulses() + 1]))
    recording = hilbci.read_recording(file, sfreq=SFREQ, eeg_channels=["1", "3"], event_channel="4")
    np.testing.assert_allclose(recording.eeg, EEG[:, [0, 2]], atol=1e-4)
    assert pairs(recording)[:3] == [("1", 0), ("2", 200), ("1", 204)]


def test_an_enobio_file_by_its_suffix_or_with_its_info():
    nanovolts = np.tile(EEG * 1000, 3)[:, :8].round()
    gravity = np.tile([3, -5, 9806], (len(EEG), 1))
    times = 1_700_000_000_000 + 2 * np.arange(len(EEG))
    file = write_table("a.easy", np.column_stack([nanovolts, gravity, pulses(), times]).astype(int))
    recording = hilbci.read_recording(file)
    np.testing.assert_allclose(recording.eeg, nanovolts / 1000, atol=1e-4)
    assert (recording.sfreq, pairs(recording)) == (500, CUES)
    Path("a.info").write_text("Number of EEG channels: 8\n\tChannel 1: P7\n", "utf-16")
    assert hilbci.read_recording(file).ch_names[:2] == ("P7", "2")


def test_emotiv_s_title_line_names_the_columns():
    title = ["title:a, sampling:128, labels:COUNTER C3 Cz C4 MARKER, chan:5, units:emotiv"]
    rows = np.column_stack([np.arange(len(EEG)) % 128, EEG, pulses()])
    recording = hilbci.read_recording(write_table("a.csv", rows, title))
    assert (recording.ch_names, recording.sfreq, pairs(recording)) == (NAMES, 128, CUES)
    assert not recording.gaps


def write_eeglab(**changes):
    events = [(float(name), row + 1.0) for name, row in CUES] + [("boundary", 1000.5)]
    labels = [("C3", "EEG"), ("Cz", "EEG"), ("eye", "EOG")]
    dataset = {
        "data": EEG.T.astype("f4"),
        "srate": float(SFREQ),
        "nbchan": 3,
        "pnts": len(EEG),
        "trials": 1,
        "chanlocs": np.array(labels, [("labels", object), ("type", object)]),
        "event": np.array(events, [("type", object), ("latency", object)]),
        "chaninfo": {"nosedir": "+X"},
    }
    savemat("a.set", {"EEG": dataset | changes}, appendmat=False)


@pytest.mark.parametrize("named", ["a.set", "a.fdt"])
def test_eeglab_with_its_data_inside_or_beside_it(named):
    write_eeglab()
    if named == "a.fdt":
        EEG.astype("<f4").tofile(named)
        write_eeglab(data=named)
    recording = hilbci.read_recording(named)
    np.testing.assert_allclose(recording.eeg, EEG[:, :2], atol=1e-4)
    assert (pairs(recording), recording.gaps) == (CUES, {1000: 0})


def eeglab_events(*events):
    return np.array(list(events), [("type", object), ("latency", object)])


@pytest.mark.parametrize("cut", [-99.0, "-99", "Boundary", "discontinuity"])
def test_eeglab_cuts_under_other_names(cut):
    write_eeglab(event=eeglab_events((1.0, 201.0), (cut, 400.5)))
    recording = hilbci.read_recording("a.set")
    assert (pairs(recording), recording.gaps) == ([("1", 200)], {400: 0})


@pytest.mark.parametrize("latency", [np.empty(0), np.nan, "soon"])
def test_one_unusable_eeglab_event_costs_only_itself(latency):
    write_eeglab(event=eeglab_events(("note", latency), ("left", 201.0)))
    recording = hilbci.read_recording("a.set")
    assert pairs(recording) == [("left", 200)]
    assert "1 event(s) have no latency" in recording.warnings[0]


@pytest.mark.parametrize("usual", ["EEG", "", "scalp"])
@pytest.mark.parametrize("kind", ["LeftHEOG", "SuperiorVEOG", "eye", "EKG", "chin EMG", "Photo"])
def test_eeglab_types_in_any_spelling(usual, kind):
    labels = [("C3", usual), ("E2", usual), ("EXG1", kind)]
    write_eeglab(chanlocs=np.array(labels, [("labels", object), ("type", object)]))
    assert hilbci.read_recording("a.set").ch_names == ("C3", "E2")


@pytest.mark.parametrize("cut", ["boundary", "BAD boundary", "BAD_ACQ_SKIP", "New Segment/"])
def test_a_cut_among_any_format_s_annotations_is_a_gap(cut):
    notes = [edfio.EdfAnnotation(2, None, cut), edfio.EdfAnnotation(3, None, "boundary task")]
    recording = hilbci.read_recording(write_edf("a.edf", annotations=notes))
    assert (pairs(recording), recording.gaps) == ([("boundary task", 384)], {256: 0})


@pytest.mark.parametrize("spelled", ["2.000000000000000", "2.0", "2.000000e+00", " 2,000000"])
def test_a_number_sent_as_text_is_that_number_and_keeps_its_spelling_too(spelled):
    texts = [spelled, "1.10", "007"]
    notes = [edfio.EdfAnnotation(at, None, text) for at, text in enumerate(texts)]
    recording = hilbci.read_recording(write_edf("a.edf", annotations=notes))
    assert [event.name for event in recording.events] == ["2", "1.10", "007"]
    for name in ("2", spelled):
        assert find_cues(recording, {name: "left"})[0] == [Event("left", 0)]


def test_numbered_channels_are_given_names(cli, refusal):
    channels = [Channel(name) for name in ("CZ", "2", "3")]
    file = write_xdf(("amp", "EEG", SFREQ, channels, STAMPS, EEG))
    recording = hilbci.read_recording(file, eeg_channels=["3=C4", "CZ"])
    assert recording.ch_names == ("CZ", "C4")
    np.testing.assert_allclose(recording.eeg, EEG[:, [0, 2]], atol=1e-4)
    assert "would be called Cz" in refusal("info", file, "--eeg-channels", "2=Cz")
    played = PlaybackDevice(PlaybackSettings(file=str(file), channels="Cz,C3,C4"), 0)
    assert played.info.ch_names == ("Cz", "C3", "C4")
    with pytest.raises(hilbci.HilbciError, match=r"has 2 names, and a\.xdf has 3 EEG channels"):
        PlaybackDevice(PlaybackSettings(file=str(file), channels="Cz,C3"), 0)


def test_a_table_s_columns_are_named_by_their_numbers():
    file = write_table("a.csv", np.column_stack([np.arange(len(EEG)), EEG]))
    recording = hilbci.read_recording(file, sfreq=SFREQ, eeg_channels=["4=C4", "2=C3"])
    assert recording.ch_names == ("C3", "C4")
    np.testing.assert_allclose(recording.eeg, EEG[:, [0, 2]], atol=1e-4)


def test_a_channel_that_is_no_eeg_is_not_said_to_be_absent(refusal):
    file = write_edf("a.edf", {"EMG1": EEG[:, 0], "TRG": pulses()})
    assert "has EMG1, but not as EEG" in refusal("evaluate", file, "--channels", "C3,EMG1")


@pytest.mark.parametrize(
    ("name", "raw", "words"),
    [
        ("a.cnt", b"Version 3.0" + bytes(900), "Neuroscan"),
        ("a.eeg", b"EEG-1100A V01.00" + bytes(900), "Nihon Kohden"),
        ("a.npy", b"\x93NUMPY" + bytes(90), "NumPy"),
    ],
)
def test_a_format_that_is_not_read_is_named(refusal, name, raw, words):
    Path(name).write_bytes(raw)
    assert words in refusal("info", name)


def test_eeglab_epochs_are_refused(refusal):
    write_eeglab(trials=2, pnts=640, data=EEG.T.reshape(3, 640, 2))
    assert "Save it as a continuous dataset" in refusal("info", "a.set")


def bci2000(data_format="int16", gains="0.1 0.1muV 0.0001mV", state="CursorPosX", values=None):
    rest = (
        "[ State Vector Definition ] \r\nRunning 1 1 0 0\r\nSourceTime 16 0 0 1\r\n"
        f"TargetCode 8 0 2 1\r\n{state} 12 0 3 1\r\n[ Parameter Definition ] \r\n"
        "Source:Signal%20Properties float SamplingRate= 128Hz 256 1 % // sample rate\r\n"
        f"Source floatlist SourceChGain= 3 {gains} 0.003 % % // A/D units -> muV\r\n"
        "Source floatlist SourceChOffset= 3 0 100 0 0 % % // offsets\r\n"
        "Source list ChannelNames= 3 C3 Cz C%34 // names\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= 3 StatevectorLen= 5 DataFormat= {}\r\n"
    header = first.format(len(first.format(0, data_format) + rest), data_format) + rest
    count = np.arange(len(EEG))
    states = (
        1 | count << 1 | pulses().astype(int) << 17 | (count if values is None else values) << 25
    )
    rows = np.empty(len(EEG), [("signal", data_format, 3), ("states", "u1", 5)])
    rows["signal"] = (EEG * 10).round() + np.array([0, 100, 0])
    rows["states"] = states.astype("<u8").view("u1").reshape(-1, 8)[:, :5]
    return header.encode() + rows.tobytes()


@pytest.mark.parametrize("data_format", ["int16", "int32", "float32"])
def test_bci2000_is_scaled_and_its_states_are_events(data_format):
    Path("a.dat").write_bytes(bci2000(data_format))
    recording = hilbci.read_recording("a.dat")
    np.testing.assert_allclose(recording.eeg, EEG, atol=1e-4)
    assert (recording.ch_names, recording.sfreq) == (NAMES, SFREQ)
    assert pairs(recording) == [(f"TargetCode/{name}", row) for name, row in CUES]
    (warning,) = recording.warnings
    assert "seem to hold measurements: CursorPosX." in warning
    assert pairs(hilbci.read_recording("a.dat", event_channel="targetcode")) == CUES


@pytest.mark.parametrize(
    ("state", "values", "is_cue"),
    [
        ("EyetrackerLeftEyeValidity", np.arange(len(EEG)) // 100 % 2, False),
        ("Force", 40 + np.arange(len(EEG)) // 8 % 30, False),
        ("StimulusCode", 1 + np.arange(len(EEG)) // 8 % 30, True),
        ("Picture", np.arange(len(EEG)) // 16 * (np.arange(len(EEG)) // 8 % 2), True),
    ],
)
def test_bci2000_states_that_measure_give_no_events_unless_asked_for(state, values, is_cue):
    Path("a.dat").write_bytes(bci2000(state=state, values=values))
    states = {event.name.split("/")[0] for event in hilbci.read_recording("a.dat").events}
    assert states == ({"TargetCode", state} if is_cue else {"TargetCode"})
    assert len(hilbci.read_recording("a.dat", event_channel=state).events) > 3


@given(st.integers(8, 600), st.binary(max_size=4), st.integers(10, 9000))
def test_a_damaged_bci2000_file_is_read_or_refused_by_name(at, damage, size):
    raw = bci2000()
    Path("a.dat").write_bytes((raw[:at] + damage + raw[at + len(damage) :])[:size])
    try:
        outcome = hilbci.read_recording("a.dat").source
    except hilbci.HilbciError as error:
        outcome = str(error)
    assert outcome.startswith("a.dat")


def test_a_spoiled_cell_does_not_turn_a_column_without_a_heading_into_markers(refusal):
    rows = EEG.tolist()
    rows[9][1] = "about 3"
    assert "'about 3' in line 10" in refusal("info", write_table("a.csv", rows), "--sfreq", SFREQ)


def test_a_spreadsheet_s_row_of_totals_is_no_sample():
    rows = [[index / SFREQ, *eeg] for index, eeg in enumerate(EEG)]
    file = write_table("a.csv", [*rows, ["Total", *EEG.sum(axis=0)]], ["time,C3,Cz,C4"])
    assert len(hilbci.read_recording(file).eeg) == len(EEG)
