"""Describing and copying a paradigm, and refusing one that contradicts itself."""

from pathlib import Path

import pytest

from support.sessions import FAST, sets


@pytest.mark.parametrize(
    ("name", "runs", "phases"),
    [
        ("screening", [20] * 6, [2, 1, 1.25, 2.75, 2]),
        ("smiley_feedback", [40] * 5, [2, 1, 4.5, 1.5]),
        ("mi_hand_foot", [40] * 5, [2, 3.5]),
        ("eye_state", [4, 6], [60]),
    ],
)
def test_describe_needs_no_device(cli, name, runs, phases):
    found = cli("paradigm", name, "--describe").json
    assert [
        int(step["name"].split()[-2]) for step in found["steps"] if "run" in step["name"]
    ] == runs
    assert [step["seconds"] for step in list(found["phases"].values())[-1]] == phases
    assert found["total_seconds"] == pytest.approx(sum(step["seconds"] for step in found["steps"]))
    assert not Path("recordings").exists()


def test_new_copies_a_file_and_overwrites_none(cli, refusal):
    assert cli("new", "yes_no").json == {"file": "my_yes_no.toml"}
    assert (
        cli("paradigm", "my_yes_no.toml", "--describe").json
        == cli("paradigm", "yes_no", "--describe").json
    )
    assert "exists, and is kept" in refusal("new", "ssvep", "my_yes_no.toml")
    assert cli(
        "check", "--device", cli("new", "simulated", "ward").json["file"], "--speed", "max"
    ).json["ok"]


@pytest.mark.parametrize(
    ("name", "setting", "expected"),
    [
        ("screening", "mode=self_paced", "a phase or a cue for rest"),
        ("screening", "side=left", "nothing to be told from"),
        ("screening", "prelude.steps=arrow", "decodes nothing"),
        ("yes_no", "answer.no=yes", "three different words"),
        ("yes_no", "answer.error_rate=0.3", "less than or equal to 0.05"),
        ("yes_no", "trial=ask,think", "in which to show the answer"),
        ("ssvep", "cues.up.direction=down", "a direction of its own"),
        ("arm_mi", "phases.imagery.show=hands", "a movement of the arm"),
        ("eye_state", "calibration.order=open", "never gives closed"),
        ("eye_state", "feedback.order=opn", "Did you mean 'open'?"),
    ],
)
def test_a_paradigm_that_contradicts_itself_is_refused(refusal, name, setting, expected):
    assert expected in refusal("paradigm", name, "--device", "simulated", *FAST, *sets(setting))
