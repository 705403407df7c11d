"""A researcher's own decoder in a session."""

import json
from pathlib import Path

import pytest

import hilbci
from hilbci.decoding.own.recipe import OwnRecipe
from hilbci.recording.stored import read_session
from support import own_decoders
from support.environment import REHAB_HAND, ROOT
from support.sessions import FAST, sets, stored_entries

SESSION = ("paradigm", "rehab_hand", "--device", "simulated", "--seed", 1, *FAST)
SESSION += (*sets("device.skill=1", "device.channels=C3,Cz,C4", "side=left"),)
SESSION += (*sets("calibration.trials=14", "feedback.trials=4", "watch.calibration=0"),)


def own(name):
    return ("--decoder", f"support.own_decoders:{name}")


@pytest.fixture
def in_this_process(monkeypatch):
    """Spares starting an interpreter, where a test is not about what passes between the two."""
    monkeypatch.setattr(
        "hilbci.decoding.own.apart._apart_if_possible",
        lambda maker, stack: OwnRecipe(maker.name, maker),
    )


@pytest.mark.parametrize(
    ("decoder", "words"),
    [
        (own("raises"), "raised ZeroDivisionError when it was asked to predict"),
        (own("slow"), "ms for one window, and a new one comes every 40 ms"),
        (own("mke"), "Did you mean 'make'?"),
        (("--decoder", "nowhere:make"), "There is no nowhere.py"),
    ],
)
def test_one_that_cannot_work_is_refused_before_calibration(refusal, decoder, words):
    assert words in refusal(*SESSION, *decoder)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("needs_two_axes", "raised ValueError when it was fitted: Found array with dim 3"),
        ("forgets_to_call", "is no scikit-learn classifier"),
    ],
)
def test_one_that_cannot_be_fitted_is_refused_before_calibration(
    refusal, in_this_process, name, words
):
    assert words in refusal(*SESSION, *own(name))


@pytest.mark.parametrize(
    ("name", "words"), [("raises_later", "ZeroDivisionError"), ("hangs_later", "2 s behind")]
)
def test_one_that_fails_later_stops_the_robot_and_not_the_recording(cli, name, words):
    result = cli(*SESSION, *own(name))
    outcome = result.json
    assert (result.code, outcome["feedback_trials"], words in outcome["reason"]) == (3, 4, True)
    assert (outcome["trials_moved"], outcome["why_still"]) == (1, {"decoder_failed": 3})
    stored = read_session(Path(outcome["session"]))
    (failure,) = stored_entries(stored, "decoder_failed")
    assert all(each["sample"] <= failure["sample"] for each in stored_entries(stored, "command"))
    assert cli("replay", outcome["session"], *own("make")).json["mismatches"] == 0


def test_one_that_sees_nothing_is_not_released(cli, in_this_process):
    assert cli(*SESSION, *own("blind")).json["why_still"] == {"no_control": 4}


def test_no_file_runs_code_unless_the_command_names_it(cli):
    folder = cli(*SESSION, *own("by_chance")).json["session"]
    assert cli("replay", folder, *own("by_chance")).json["mismatches"] == 0
    assert "does not decide as the stored" in cli("replay", folder, *own("make")).json["error"]
    Path("ran").unlink()
    name = own("by_chance")[1]
    Path("theirs.toml").write_text(
        REHAB_HAND.read_text("utf-8").replace('"auto"', f'"{name}"'), "utf-8"
    )
    for command in (
        ("replay", folder),
        (*SESSION, "--model", folder),
        ("paradigm", "theirs.toml", *SESSION[2:]),
    ):
        assert f"add --decoder {name}" in cli(*command).json["error"]
    with pytest.raises(hilbci.HilbciError, match="only when you name it"):
        hilbci.load_model(folder)
    assert cli("report", folder).json["summary"][0].startswith("Attempts")
    assert not Path("ran").exists()


def test_a_stream_in_python_decides_as_a_session_with_that_model(visit):
    options = {"decoder": own_decoders.make, "channels": "C3,C4"}
    hilbci.train(visit.folder, length=0.8, **options).save("m.json")
    del options["channels"]
    settings = {"feedback.trials": 1, "feedback.intro_duration": 0}
    session = hilbci.run_session(
        "rehab_hand",
        "simulated",
        model="m.json",
        settings=settings,
        headless=True,
        speed=1e9,
        **options,
    )
    recording = hilbci.read_recording(session.folder)
    stream = hilbci.load_model("m.json", **options).stream(recording.ch_names)
    pushed = [each for each in stream.push(recording.eeg) if each.quality == "clean"]
    live = hilbci.read_decisions(session.folder).query("quality == 'clean'")
    assert [each.probabilities["left"] for each in pushed] == pytest.approx(list(live.p_left))
    with pytest.raises(hilbci.HilbciError, match="samples x 16 channels"):
        stream.push(recording.eeg.T)


def test_the_stored_sample_of_format_4_replays(cli):
    folder = ROOT / "tests/samples/model-4"
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    assert expected["replay"].items() <= cli("replay", folder, *own("make")).json.items()
