"""Public recordings, against MNE and against values from independent readers."""

import json
from pathlib import Path

import mne
import numpy as np
import pytest
import pyxdf

import hilbci
from hilbci.recording.stored import read_session
from support import FAST, marker_samples, sets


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


@pytest.mark.parametrize("name", ["Header3Tag1", "MI128", "openvibe_ssvep_s07"])
def test_gdf_from_other_programs(cli, data, name):
    expected = json.loads((data / "formats/expected.json").read_text())[f"gdf/{name}.gdf"]
    found = cli("info", data / f"formats/gdf/{name}.gdf").json
    for key in ("channels", "sfreq", "n_samples", "events"):
        assert found[key] == expected[key]
    spreads = [found["std_uv"][channel] for channel in expected["std_channels"]]
    assert spreads == pytest.approx(expected["std_file_units"], rel=1e-4)
    assert found["warnings"]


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
    described = json.loads(Path(result.json["session"], "session.json").read_text())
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
