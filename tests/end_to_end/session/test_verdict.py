"""Every sentence about control follows from one verdict."""

import re
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hilbci.analysis.report.decoding import decoding_sections
from hilbci.analysis.report.summary import summarise
from hilbci.analysis.report.visit import Visit
from hilbci.core.scene import Action
from support.sessions import FAST, bystander, sets, simulate, trial_rows

pytestmark = pytest.mark.usefixtures("no_pictures")

SMALL = ("device.channels=C3,Cz,C4", "device.sfreq=100", "runs.break_duration=1")
FIGURES = re.compile(r"(?:feedback|questions),.*?\((\d+)%\).*?guessing can reach (\d+)%")


def check_for_contradictions(session):
    outcome, visit = session.outcome, Visit(session.stored)
    summary = summarise(visit)
    text = " ".join(summary.values())
    assert summary["Control"] == outcome.verdict

    claims_control = "The person had control" in text
    assert claims_control == (outcome.control == "shown")
    if figures := FIGURES.search(outcome.verdict):
        score, limit = map(int, figures.groups())
        assert score == pytest.approx(100 * outcome.score.accuracy, abs=0.5)
        assert score > limit or not claims_control
        assert score <= limit or outcome.control != "not_shown"
    if claims_control:
        assert figures
        assert "no better than chance" not in text
        assert "no question will be answered" not in text
    if outcome.answers and set(outcome.answers) == {"undecided"}:
        assert outcome.control in ("not_shown", "uncertain")
        assert "correct" not in text

    assert ("Nothing moved" in text) == (not outcome.commands and not outcome.answers)
    if "Nothing went wrong" in text:
        assert outcome.status == "completed"
        assert outcome.commands or not outcome.feedback_trials
    assert ("stopped the session early" in text) == (outcome.status == "stopped")

    for section in decoding_sections(visit):
        if section.title == "Calibration":
            pairs = [frozenset(row[0].split(" / ")) for row in section.tables[0].rows]
            assert len(set(pairs)) == len(pairs)


@settings(max_examples=16)
@given(
    skill=st.sampled_from([0, 0.2, 0.4, 0.7, 1]),
    later_skill=st.sampled_from([None, None, 0, 1]),
    task=st.sampled_from(["left", "right", "both", "yes_no"]),
    stop_at=st.sampled_from([None, None, "Calibration 5", "2 of 12", "9 of 12"]),
    seed=st.integers(10, 99),
)
@example(skill=1, later_skill=0, task="left", stop_at=None, seed=10)
@example(skill=0, later_skill=1, task="left", stop_at=None, seed=10)
@example(skill=1, later_skill=0, task="yes_no", stop_at=None, seed=10)
def test_no_skill_side_or_ending_gives_a_contradiction(skill, later_skill, task, stop_at, seed):
    options = {"paradigm": "yes_no" if task == "yes_no" else "rehab_hand", "seed": seed}
    common = (*SMALL, "calibration.trials=16", f"side={task.replace('yes_no', 'both')}")
    if later_skill is not None:
        first = simulate(Path(), *common, f"device.skill={skill}", "feedback.trials=0", **options)
        check_for_contradictions(first)
        options |= {"model": first.folder, "seed": seed + 100}
        skill = later_skill
    therapist = bystander()
    if stop_at and not (later_skill is not None and "Calibration" in stop_at):
        therapist = bystander((lambda scene: stop_at in scene.caption, Action.STOP))
    own = (f"device.skill={skill}", "feedback.trials=12")
    check_for_contradictions(simulate(Path(), *common, *own, therapist=therapist, **options))


def test_one_side_is_scored_on_its_cues_and_its_rests_alike(cli):
    command = ("paradigm", "rehab_hand", "--device", "simulated", *FAST, *sets(*SMALL, "side=left"))
    skilled = sets("device.skill=1", "calibration.trials=20", "feedback.trials=20")
    first = cli(*command, *skilled, "--seed", 1).json
    idle = sets("device.skill=0", "feedback.trials=20")
    later = cli(*command, *idle, "--seed", 2, "--model", first["session"]).json
    for result in (first, later):
        summary = cli("report", result["session"]).json["summary"]
        assert "of 40 cues and rests were recognised" in summary[2]
        rows = [row for row in trial_rows(Path(result["session"])) if row["stage"] == "feedback"]
        right = [(row["would_move"] == "True", row["rest_would_move"] == "False") for row in rows]
        both = sum(map(sum, right)) / 40
        assert result["score"] == {
            "accuracy": pytest.approx(both),
            "chance_limit": 0.625,
            "held_out": True,
        }
        assert result["chance_limit"] is None
    assert (first["control"], later["control"]) == ("shown", "not_shown")


def test_progress_on_one_side_shows_a_better_rest(cli, tmp_path):
    scores = []
    for seed, skill in enumerate((0, 1)):
        settings = (*SMALL, "side=left", "calibration.trials=10", "feedback.trials=20")
        session = simulate(tmp_path, *settings, f"device.skill={skill}", subject="P01", seed=seed)
        scores.append(session.outcome.score.accuracy)
    summary = " ".join(cli("report", tmp_path / "P01").json["summary"])
    assert f"from {scores[0]:.0%} at the first visit to {scores[1]:.0%} at the last" in summary
