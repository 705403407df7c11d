"""demo, train, replay, info and list."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hilbci
from hilbci.console.saved import read_saved
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.model_file import load_model
from support import FAST, ROOT, sets


def test_the_demo_takes_two_minutes_and_moves_the_hand(cli):
    result = cli("demo", *FAST)
    contract = {
        "session",
        "status",
        "trials",
        "feedback_trials",
        "accuracy",
        "undecided",
        "commands",
        "latency_ms",
    }
    assert contract <= result.json.keys()
    assert (result.code, result.json["trials_moved"]) == (0, result.json["feedback_trials"])
    assert Path(result.json["session"]).parent == Path("recordings/demo")
    assert 100 < cli("info", result.json["session"]).json["n_samples"] / 250 < 140
    assert "Session completed" in result.err


def test_list_names_what_is_installed(cli):
    found = cli("list").json
    assert "rehab_hand" in found["paradigms"]
    assert {"gnautilus", "simulated"} <= set(found["devices"])
    assert {"csp", "fbcsp", "csp-svm", "fbcsp-svm"} <= set(found["decoders"])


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
    model = json.loads(Path("copy/model.json").read_text())
    model["score_scale"] *= 1.01
    Path("copy/model.json").write_text(json.dumps(model))
    assert cli("replay", "copy").json["mismatches"] > 0


def test_an_unwritable_output_is_refused(refusal):
    Path("taken").write_text("")
    assert "Cannot write to taken" in refusal("demo", *FAST, "--out", "taken", *sets("side=left"))


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests/samples").glob("format-*")), ids=lambda f: f.name
)
def test_every_released_format_opens_whole(cli, folder):
    expected = json.loads((folder / "expected.json").read_text())
    assert expected["info"].items() <= cli("info", folder).json.items()
    assert expected["replay"].items() <= cli("replay", folder).json.items()
    assert expected["replay"]["mismatches"] == 0
    files = (folder / "paradigm.toml", "--device", folder / "device.toml", "--model", folder)
    assert cli("paradigm", *files, *FAST).json["commands"] > 0


@pytest.mark.parametrize(
    "file",
    sorted(ROOT.glob("tests/samples/format-*/*/session.xdf")),
    ids=lambda f: "-".join(f.parts[-3:-1]),
)
def test_every_released_kind_of_session_opens_whole(cli, file):
    expected = json.loads(file.with_name("expected.json").read_text())
    assert expected["info"].items() <= cli("info", file.parent).json.items()
    assert expected["replay"].items() <= cli("replay", file.parent).json.items()
    assert Path(cli("report", file.parent, "--out", "a.html").json["report"]).exists()


@pytest.mark.parametrize(
    "folder", sorted(ROOT.glob("tests/samples/format-*")), ids=lambda f: f.name
)
def test_released_exclusions_and_console_settings_are_followed(cli, folder):
    assert "left out 1 trial" in cli("train", folder, "--out", "m.json").json["warnings"][0]
    assert read_saved(folder / "console.json").set == {"side": "left"}


@pytest.mark.parametrize(
    "file",
    sorted(ROOT.glob("tests/samples/format-*/models/*.json")),
    ids=lambda f: f"{f.parts[-3]}-{f.stem}",
)
def test_every_released_model_decides_as_it_did(file):
    folder = file.parent.parent
    expected = json.loads((folder / "expected.json").read_text())["models"][file.stem]
    decisions = decode_recording(
        load_model(file), hilbci.read_recording(folder), only={*map(int, expected)}
    )
    assert {str(d.sample): pytest.approx(d.probabilities, abs=1e-6) for d in decisions} == expected


def test_a_model_of_format_2_replays_and_guards_as_it_did(cli):
    folder = ROOT / "tests/samples/model-2"
    expected = json.loads((folder / "expected.json").read_text())
    assert expected["replay"].items() <= cli("replay", folder).json.items()
    assert load_model(folder).origin.subjects == ("P01",)
    session = ("paradigm", "rehab_hand", "--device", ROOT / "tests/samples/format-1/device.toml")
    session += ("--model", folder, "--seed", 9, *FAST, *sets("feedback.trials=2"))
    assert cli(*session).json["trials_moved"] == 2
    assert cli(*session, *sets("device.weakened=C4")).json["why_still"] == {"signal_changed": 2}


def test_the_public_api():
    for_plugins = {"Actuator", "ActuatorSettings", "ActuatorState", "Command", "Limits"}
    assert set(hilbci.__all__) == {
        *for_plugins,
        "HilbciError",
        "__version__",
        "read_raw",
        "read_recording",
    }
    assert all(hasattr(hilbci, name) for name in hilbci.__all__)


def test_help_imports_nothing_heavy():
    code = "import sys, hilbci.cli.app; print({'numpy', 'pydantic', 'pygame'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_an_unknown_flag_still_gives_one_json_object(cli):
    result = cli("demo", "--headles")
    assert (result.code, list(result.json), "--headless" in result.err) == (2, ["error"], True)


def test_a_recording_is_no_model(refusal, visit):
    assert "not a whole hilbci model" in refusal(
        "replay", visit.folder, "--model", visit.folder / "session.xdf"
    )


@pytest.mark.parametrize(("subject", "warned"), [("P02", True), ("Anonymous", False)])
def test_another_person_s_model_is_pointed_out(cli, visit, subject, warned):
    result = cli(
        *("paradigm", "rehab_hand", "--device", "simulated", "--subject", subject, *FAST),
        *("--model", visit.folder / "model.json", *sets("feedback.trials=1")),
    )
    assert result.code == 0
    assert any("session of anonymous" in text for text in result.json["warnings"]) == warned
