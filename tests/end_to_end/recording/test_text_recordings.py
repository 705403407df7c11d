"""Text recordings that BrainFlow writes, and that the commands play, train on and score."""

import numpy as np
import pytest

import hilbci
from hilbci.core.events import Event
from support.brainflow_files import write_with_brainflow
from support.sessions import FAST, sets

EEG = np.round(np.random.default_rng(0).normal(0, 20, (600, 2)), 2)


@pytest.mark.parametrize(
    ("rows", "sfreq", "first", "count"), [(24, 250, 1, 8), (32, 125, 1, 16), (19, 250, 0, 8)]
)
def test_brainflow_s_own_files(rows, sfreq, first, count):
    data = np.zeros((rows, 600))
    data[first : first + count] = np.tile(EEG.T, (count // 2, 1))
    data[-2], data[-1, 50] = 1.7e9 + np.arange(600) / sfreq, 3
    write_with_brainflow(data, "a.csv")
    recording = hilbci.read_recording("a.csv")
    assert np.array_equal(recording.eeg, np.tile(EEG, count // 2).astype("f4"))
    assert (recording.sfreq, recording.events) == (sfreq, (Event("3", 50),))


def test_a_table_plays_back_trains_and_is_evaluated(cli, visit):
    recording = visit.stored.file.load()
    markers = np.zeros(len(recording.eeg))
    for event in recording.events:
        if event.name in ("769", "770"):
            markers[event.sample] = int(event.name)
    table = np.column_stack([recording.eeg[:, 6:9] / 1000, markers])
    np.savetxt("a.csv", table, "%.6g", ";", header="c3.;EEG Cz;C4;Trigger", comments="")
    hints = ("--sfreq", 250, "--unit", "mV")
    assert cli("train", "a.csv", "--out", "m.json", *hints).json["accuracy"] > 0.8
    assert cli("evaluate", "a.csv", "--jobs", 1, *hints).json["trials"] == 30
    played = cli(
        "paradigm", "rehab_hand", "--device", "a.csv", *hints, *sets("calibration.trials=20"), *FAST
    )
    assert (played.json["feedback_trials"], played.json["accuracy"] > 0.7) == (10, True)
