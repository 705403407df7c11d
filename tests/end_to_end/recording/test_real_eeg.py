"""Public recordings, against MNE and against values from independent readers."""

import json
from pathlib import Path

import mne
import numpy as np
import pytest
import pyxdf

import hilbci
from hilbci.recording.readers import open_recording
from hilbci.recording.stored import read_session
from support.sessions import FAST, marker_samples, sets


def test_the_graz_session_closes_the_loop(cli, data):
    file = data / "graz/sample.gdf"
    result = cli("paradigm", "rehab_hand", "--device", file, *sets("calibration.trials=20"), *FAST)
    assert (result.code, result.json["status"]) == (0, "completed")
    assert (result.json["trials"], result.json["feedback_trials"]) == (40, 20)
    assert result.json["accuracy"] >= 0.85
    assert result.json["commands"] > 0
    assert "all its EEG channels are used" in result.err

    folder, original = Path(result.json["session"]), hilbci.read_recording(file)
    eeg = pyxdf.load_xdf(folder / "session.xdf")[0][0]["time_series"]
    assert np.array_equal(eeg, original.eeg[: len(eeg)])
    for cue in ("769", "770"):
        expected = [event.sample for event in original.events if event.name == cue]
        assert marker_samples(read_session(folder), cue).tolist() == expected
    replayed = cli("replay", folder).json
    assert (replayed["mismatches"], replayed["accuracy"]) == (0, result.json["accuracy"])
    assert replayed["decisions"] > 4000


def test_info_gives_the_graz_file_in_microvolts(cli, data):
    found = cli("info", data / "graz/sample.gdf").json
    assert (found["sfreq"], found["n_samples"], found["events"]["769"]) == (256, 97419, 20)
    assert list(found["std_uv"].values()) == pytest.approx([4.31, 4.21, 4.66, 3.00], abs=0.005)


def test_files_from_other_programs(cli, data):
    expected = json.loads((data / "formats/expected.json").read_text("utf-8"))
    assert "no EEG stream" in cli("info", data / "formats/xdf/empty_streams.xdf").json["error"]
    del expected["xdf/empty_streams.xdf"]
    # The older file is the same recording, with a row of zeros in place of the column names.
    older, newer = (name for name in sorted(expected) if name.startswith("openbci"))
    expected[older] = expected[newer]
    for name, values in expected.items():
        found = cli("info", data / "formats" / name).json
        events = values.get("events", values.get("stim_channel_events", {}))
        if name.startswith("xdf"):
            events = {marker: n for stream in events.values() for marker, n in stream.items()}
        assert found["events"] == events, name
        for key in {"channels", "sfreq", "n_samples"} & values.keys():
            assert found[key] == values[key], name
        spreads = values.get("std_uv", values.get("std_file_units"))
        assert list(found["std_uv"].values())[:3] == pytest.approx(spreads, rel=1e-4), name


def test_every_study_file_opens(data):
    for pattern, layout in {"physionet/*/*.edf": (160, 64), "ssvep/*/*_raw.fif": (256, 8)}.items():
        files = [open_recording(path) for path in data.glob(pattern)]
        assert {(file.sfreq, len(file.ch_names)) for file in files} == {layout}
        assert all(file.events for file in files)


def test_xdf_markers_fall_where_pyxdf_puts_them(data):
    file = data / "formats/xdf/gusbamp_markers.xdf"
    _, eeg, markers = pyxdf.load_xdf(file)[0]
    cues = markers["time_stamps"][[text == ["Trial Started"] for text in markers["time_series"]]]
    ours = [e.sample for e in hilbci.read_recording(file).events if e.name == "Trial Started"]
    np.testing.assert_allclose(ours, np.searchsorted(eeg["time_stamps"], cues), atol=1)


def test_edf_agrees_with_mne(data):
    file = data / "physionet/S001/S001R04.edf"
    ours, theirs = hilbci.read_recording(file), mne.io.read_raw_edf(file, verbose="error")
    np.testing.assert_allclose(ours.eeg.T, theirs.get_data(units="uV"), atol=1e-3)
    expected = [(note["description"], round(note["onset"] * 160)) for note in theirs.annotations]
    assert [(event.name, event.sample) for event in ours.events] == expected


def test_edf_cues_must_be_named_and_then_play(cli, refusal, data):
    play = ("paradigm", "rehab_hand", "--device", data / "physionet/S001/S001R04.edf", *FAST)
    assert "T0 (15), T1 (8), T2 (7)" in refusal(*play)
    assert "no event is named 'T3'" in refusal(*play, "--events", "T1=left,T3=right")
    play += ("--events", "T0=rest,T1=left,T2=right")
    assert "only 15 trials" in refusal(*play, *sets("calibration.trials=20"))
    result = cli(*play)
    assert (result.json["trials"], result.json["feedback_trials"]) == (15, 8)
    described = json.loads(Path(result.json["session"], "session.json").read_text("utf-8"))
    assert described["decoded_channels"][3:6] == ["C3..", "Cz..", "C4.."]


def test_a_model_from_train_drives_a_session(cli, data):
    file = data / "graz/sample.gdf"
    trained = cli("train", file, "--out", "graz.json").json
    assert trained["accuracy"] >= 0.85 > trained["chance_limit"] > 0.5
    result = cli(
        "paradigm", "rehab_hand", "--device", file, "--model", trained["model"], *FAST
    ).json
    assert (result["trials"], result["feedback_trials"]) == (40, 40)
    assert result["commands"] > 0


def test_an_ssvep_session_is_read_and_decoded_without_training(cli, data):
    file = data / "ssvep/subject03/session1_raw.fif"
    found = cli("info", file).json
    assert (found["events"], found["sfreq"]) == (dict.fromkeys("1342", 8), 256)
    assert "implausible" in found["warnings"][0]
    rates = ("--frequencies", "a=13,b=17,c=21", "--window", "2:4", "--jobs", 1)
    result = cli(
        "evaluate", file, "--events", "2=a,4=b,3=c", *rates, "--decoder", "fbcca", "--split", "file"
    ).json
    assert result["trials"] == 24
    assert result["accuracy"] > result["chance_limit"]
    other = file.with_name("session2_raw.fif")
    result = cli("evaluate", file, "--test", other, "--events", "1=idle,2=a,4=b,3=c", *rates).json
    assert list(result["confusion"]) == ["a", "b", "c", "rest"]
    assert result["accuracy"] > result["chance_limit"]


@pytest.mark.parametrize("folder", ["cases", "more-cases"])
def test_files_that_are_easily_misread(cli, data, folder):
    for name, expected in json.loads((data / folder / "expected.json").read_text("utf-8")).items():
        found = cli("info", data / folder / name).json
        file = open_recording(data / folder / name)
        found |= {
            "std_uv": round(next(iter(found["std_uv"].values()))),
            "event_counts": sorted(found["events"].values()),
            "n_events": sum(found["events"].values()),
            "n_eeg": len(found["eeg_channels"]),
            "warns": bool(found["warnings"]),
            "n_gaps": len(file.gaps),
            "event_samples": [event.sample for event in file.events],
        }
        if "event_samples" in expected:
            tolerance = expected.pop("tolerance_samples")
            expected["event_samples"] = pytest.approx(expected["event_samples"], abs=tolerance)
        assert {key: found[key] for key in expected} == expected, name


def test_a_real_openvibe_file(cli, data):
    found = cli("info", data / "formats/openvibe/grasp.ov").json
    assert (len(found["eeg_channels"]), found["n_samples"], found["sfreq"]) == (15, 15904, 125)
    assert found["std_uv"]["Pz"] == pytest.approx(78.6, abs=0.05)
    assert (found["events"]["770"], found["events"]["772"]) == (5, 5)
