"""The stored samples of every released format open, and decide as they did."""

import json
from pathlib import Path

import pytest

import hilbci
from hilbci.console.saved import read_saved
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.model.file import load_model
from support.environment import ROOT
from support.sessions import FAST, sets


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests/samples").glob("format-*")), ids=lambda f: f.name
)
def test_every_released_format_opens_whole(cli, folder):
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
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
    expected = json.loads(file.with_name("expected.json").read_text("utf-8"))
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
    expected = json.loads((folder / "expected.json").read_text("utf-8"))["models"][file.stem]
    decisions = decode_recording(
        load_model(file), hilbci.read_recording(folder), only={*map(int, expected)}
    )
    assert {str(d.sample): pytest.approx(d.probabilities, abs=1e-6) for d in decisions} == expected


def test_a_model_of_format_2_replays_and_guards_as_it_did(cli):
    folder = ROOT / "tests/samples/model-2"
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    assert expected["replay"].items() <= cli("replay", folder).json.items()
    assert load_model(folder).origin.subjects == ("P01",)
    session = ("paradigm", "rehab_hand", "--device", ROOT / "tests/samples/format-1/device.toml")
    session += ("--model", folder, "--seed", 9, *FAST, *sets("feedback.trials=2"))
    assert cli(*session).json["trials_moved"] == 2
    assert cli(*session, *sets("device.weakened=C4")).json["why_still"] == {"signal_changed": 2}


def test_a_model_of_format_3_replays_and_judges_trials_as_it_did(cli):
    folder = ROOT / "tests/samples/model-3"
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    assert expected["replay"].items() <= cli("replay", folder).json.items()
    assert cli("report", folder, "--out", "a.html").json["summary"][0].startswith("Attempts: ")
    session = ("paradigm", "rehab_hand", "--device", ROOT / "tests/samples/format-1/device.toml")
    session += ("--model", folder, "--seed", 9, *FAST, *sets("side=left", "feedback.trials=2"))
    movement = cli(*session).json["movement"]
    assert (movement["attempts_moved"], movement["rests"]) == (2, 2)


def test_a_model_of_format_5_replays_and_keeps_its_focus_and_source(cli):
    folder = ROOT / "tests/samples/model-5"
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    assert expected["replay"].items() <= cli("replay", folder).json.items()
    model = load_model(folder)
    assert model.focus.hemisphere == "right"
    assert model.source_lines == expected["source"]
