"""`evaluate`, models of many people, and priors."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import hilbci
from hilbci.decoding.model.file import load_model
from support.environment import IS_WINE
from support.gdf import gdf_bytes
from support.sessions import FAST, sets
from support.synthetic import SFREQ, record, save_edf

ONE = ("--jobs", 1)


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """Four people with two files each."""
    root = tmp_path_factory.mktemp("cohort")
    return [
        save_edf(record(10, 10 * person + run), root / f"P{person}" / f"run{run}.edf")
        for person in range(4)
        for run in range(2)
    ]


def test_one_file_is_scored_in_folds_of_trials(cli, cohort):
    result = cli("evaluate", cohort[0], "--folds", 5, "--length", 1, *ONE).json
    assert (result["split"], result["trials"], result["accuracy"], result["kappa"]) == (
        "kfold",
        10,
        1,
        1,
    )
    assert result["confusion"] == {
        "left": {"left": 5, "right": 0},
        "right": {"left": 0, "right": 5},
    }
    assert (result["chance_limit"], result["bits_per_minute"]) == (
        0.9,
        pytest.approx(60 / 7, abs=1e-3),
    )
    seconds, curve = (np.array(result["kappa_over_time"][key]) for key in ("seconds", "kappa"))
    assert curve[seconds < 0.25].max() < 1
    assert result["max_kappa"] == curve[seconds > 2].max() == 1


def test_a_cohort_is_swept_and_tested(cli, cohort):
    result = cli(
        "evaluate", *cohort[:6], "--decoder", "csp,auto", "--band", "8:13", "--band", "52:60"
    )
    scores = {(c["decoder"], c["band"][0]): c["accuracy"] for c in result.json["conditions"]}
    assert (
        min(scores["csp", 8], scores["auto", 8])
        > 0.85
        > 0.7
        > max(scores["csp", 52], scores["auto", 52])
    )
    assert list(result.json["subjects"]) == ["P0", "P1", "P2"]
    effects = {anova["factor"]: anova["p"] for anova in result.json["anova"]}
    assert effects["band"] < 0.05 < effects["decoder"]
    assert len(result.json["comparisons"]) == 6
    assert "Evaluated 24 of 24" in result.err


def test_electrode_groups_are_compared_for_one_person(cli, cohort):
    result = cli("evaluate", *cohort[:2], "--electrodes", "2,5b", "--decoder", "csp", *ONE).json
    assert [condition["electrodes"] for condition in result["conditions"]] == ["2", "5B"]
    assert (result["comparisons"][0]["test"], result["anova"][0]["unit"]) == (
        "McNemar over trials",
        "folds",
    )


def test_a_test_file_s_labels_change_nothing_but_the_score(cli, cohort):
    honest = cli("evaluate", cohort[0], "--test", cohort[1], *ONE).json
    swapped = Path("swapped.edf")
    raw = cohort[1].read_bytes().replace(b"\x14left\x14\0", b"\x14XXXX\x14\0")
    swapped.write_bytes(raw.replace(b"\x14right\x14", b"\x14YYYYY\x14"))
    events = "left=left,right=right,XXXX=right,YYYYY=left"
    wrong = cli("evaluate", cohort[0], "--test", swapped, "--events", events, *ONE).json
    assert (honest["accuracy"], wrong["accuracy"]) == (1, 0)
    assert wrong["confusion"]["left"] == honest["confusion"]["right"]


def test_a_model_of_other_people_serves_a_new_one(cli, refusal, cohort):
    assert cli("evaluate", *cohort, "--split", "subject", *ONE).json["accuracy"] > 0.9
    trained = cli("train", *cohort[2:], "--out", "clinic.json", "--length", 1.5)
    assert "on unseen people" in trained.err
    assert load_model(Path("clinic.json")).people == 3
    assert "prior was trained on" in refusal("evaluate", *cohort[2:4], "--prior", "clinic.json")
    assert "not 'csp'" in refusal(
        "evaluate", cohort[0], "--prior", "clinic.json", "--decoder", "csp"
    )
    session = cli(
        "paradigm", "rehab_hand", "--device", cohort[0], "--model", "clinic.json", *FAST
    ).json
    assert session["accuracy"] >= 0.9
    assert any("trained on 3 people" in warning for warning in session["warnings"])

    # The prior has another rate and other channels than this cap.
    visit = ("paradigm", "rehab_hand", "--device", "simulated", "--seed", 1, *FAST)
    visit += (*sets("calibration.trials=6", "feedback.trials=0"),)
    alone, helped = (
        load_model(Path(cli(*visit, *extra).json["session"]))
        for extra in ((), ("--prior", "clinic.json"))
    )
    assert set(load_model(Path("clinic.json")).trained_on) < set(helped.trained_on)
    assert helped.arrays != alone.arrays


def test_a_prior_shortens_calibration(cli, tmp_path):
    def person(seed, trials, name):
        return save_edf(record(trials, seed, skill=0.3), tmp_path / f"P{seed}" / name)

    cli("train", *(person(seed, 40, "run.edf") for seed in range(1, 5)), "--out", "clinic.json")
    few = ("evaluate", person(0, 6, "few.edf"), "--test", person(9, 100, "test.edf"), *ONE)
    assert cli(*few, "--prior", "clinic.json").json["accuracy"] > cli(*few).json["accuracy"]


@pytest.mark.skipif(IS_WINE, reason="Dask hangs under Wine as it sets its clock")
def test_a_dask_cluster_gives_the_same_result(cli, cohort):
    from distributed import LocalCluster

    arguments = ("evaluate", *cohort[:4], "--decoder", "csp")
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        remote = cli(*arguments, "--scheduler", cluster.scheduler_address)
    assert (remote.code, remote.json) == (0, cli(*arguments, *ONE).json)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("--split", "file"), "leaves nothing to train on"),
        (("--split", "subject"), "leaves nothing to train on"),
        (("--split", "kflod"), "Did you mean 'kfold'?"),
        (("--folds", 2), "training needs 3"),
        (("--electrodes", "7"), "unknown group"),
        (("--electrodes", "9"), "has no channel F3"),
        (("--length", 4), "does not fit"),
        (("--frequencies", "left=13,right=13"), "repeats"),
        (("--frequencies", "left=13,rihgt=17"), "no class 'rihgt'"),
        (("--frequencies", "left=13,right=70"), "too fast"),
        (("--events", "left=rest"), "has no cue"),
    ],
)
def test_evaluate_refuses_by_name(refusal, cohort, arguments, expected):
    assert expected in refusal("evaluate", cohort[0], *arguments, *ONE)


def test_a_copy_of_a_training_file_is_no_test(refusal, cohort):
    shutil.copy(cohort[0], "copy.edf")
    assert "same signal" in refusal("evaluate", cohort[0], "--test", "copy.edf")


def competition_file(path, names, seed, hidden):
    """The Graz layout: a separator of minimum values, a rejected trial, and maybe hidden cues."""
    recording = record(12, seed, channels=("C3", "Cz", "C4", "Fp1", "Fpz", "Fp2")).recording
    counts = np.round(recording.eeg * 2).clip(-999, 999).astype("<i2")
    counts[:100] = -1000
    labels = [1 + (event.name == "right") for event in recording.events]
    events = [(recording.events[2].sample - 3 * SFREQ, 1023)]
    for event, label in zip(recording.events, labels, strict=True):
        events += [
            (event.sample - 3 * SFREQ, 768),
            (event.sample + 1, 783 if hidden else 768 + label),
        ]
    path.write_bytes(gdf_bytes(counts, names, SFREQ, events))
    return np.array(labels, np.uint8)[:, None]


@pytest.mark.parametrize(
    ("names", "label_file"),
    [
        (["EEG:C3", "EEG:Cz", "EEG:C4", "EOG:ch01", "EOG:ch02", "EOG:ch03"], "E.mat"),
        (["EEG-C3", "EEG", "EEG", "EOG-left", "EOG-central", "EOG-right"], "true_labels/E.mat"),
    ],
)
def test_the_competition_s_layouts(cli, refusal, names, label_file):
    competition_file(Path("T.gdf"), names, 0, hidden=False)
    labels = competition_file(Path("E.gdf"), names, 1, hidden=True)
    arguments = ("evaluate", "T.gdf", "--test", "E.gdf", "--clean", "eog", *ONE)
    assert "Put E.mat with their labels beside it" in refusal(*arguments)
    Path("true_labels").mkdir()
    savemat(label_file, {"classlabel": labels[1:]})
    assert "11 labels, which do not match the 12 cues" in refusal(*arguments)
    savemat(label_file, {"classlabel": labels})
    result = cli(*arguments).json
    assert (result["trials"], result["accuracy"]) == (11, 1)
    recording = hilbci.read_recording("E.gdf")
    assert recording.eeg.shape[1] == 3
    assert (
        np.isnan(recording.eeg).all(axis=1).sum() == np.isnan(recording.eeg[:100, 0]).sum() == 100
    )
