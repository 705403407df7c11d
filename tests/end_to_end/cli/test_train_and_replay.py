"""`hilbci train` and `hilbci replay`."""

import json
import shutil
from pathlib import Path

import pytest

from hilbci.decoding.model.file import load_model


def test_train_takes_sessions_and_replay_compares_models(cli, visit):
    trained = cli(
        "train", visit.folder, "--out", "new/m", "--decoder", "csp-svm", "--channels", "c3,C4"
    )
    assert trained.json["accuracy"] > trained.json["chance_limit"]
    model = load_model(Path("new/m"))
    assert (model.channels, model.classes) == (("C3", "C4"), ("rest", "left", "right"))
    other = cli("replay", visit.folder, "--model", "new/m").json
    assert 0 < other["mismatches"] < other["decisions"] == len(list(visit.stored.decisions()))


def test_train_overwrites_nothing_but_a_loose_model(cli, refusal, visit):
    for precious in ("session.xdf", "model.json"):
        before = (visit.folder / precious).read_bytes()
        assert "Choose another --out" in refusal(
            "train", visit.folder, "--out", visit.folder / precious
        )
        assert (visit.folder / precious).read_bytes() == before
    shutil.copy(visit.folder / "model.json", "mine.json")
    assert cli("train", visit.folder, "--out", "mine.json", "--decoder", "csp").code == 0


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("--window", "3:1"), "as in 0.5:3.5"),
        (("--events", "769"), "Write it as"),
        (("--events", "796=left"), "no event is named '796'"),
        (("--channels", "C5"), "has no channel C5"),
        (("--decoder", "cps"), "Did you mean 'csp'?"),
    ],
)
def test_train_refuses_by_name(refusal, visit, arguments, expected):
    assert expected in refusal("train", visit.folder, "--out", "m.json", *arguments)
    assert not Path("m.json").exists()


def test_one_recording_twice_would_flatter_the_score(refusal, visit):
    assert "same signal" in refusal(
        "train", visit.folder, visit.folder / "session.xdf", "--out", "m"
    )


def test_replay_notices_a_changed_model(cli, visit):
    shutil.copytree(visit.folder, "copy")
    model = json.loads(Path("copy/model.json").read_text("utf-8"))
    model["score_scale"] *= 1.01
    Path("copy/model.json").write_text(json.dumps(model), "utf-8")
    assert cli("replay", "copy").json["mismatches"] > 0


def test_a_recording_is_no_model(refusal, visit):
    assert "not a whole hilbci model" in refusal(
        "replay", visit.folder, "--model", visit.folder / "session.xdf"
    )
