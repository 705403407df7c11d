"""When a person imagines and nothing moves, the operator can see why."""

from pathlib import Path

import pytest

from hilbci.core.scene import Action
from support.hardware import connection, machine
from support.sessions import (
    FAST,
    NO_WAITS,
    Therapist,
    run,
    sets,
    simulate,
    stored_entries,
    trial_rows,
)

pytestmark = pytest.mark.usefixtures("no_pictures")

SIMULATED = ("paradigm", "rehab_hand", "--device", "simulated", "--seed", 3)


def test_a_signal_in_bursts_is_refused_before_calibration(cli, emulate):
    emulate("--fault", "burst")
    settings = sets("device.block_interval=1", "calibration.trials=6", "feedback.trials=1")
    result = cli("paradigm", "rehab_hand", "--device", "gnautilus", "--headless", *settings)
    assert result.code == 2
    assert "bursts, 0.5 s apart" in result.json["error"]
    assert "latency timer" in result.json["error"]
    assert not list(Path("recordings").glob("*/*/trials.csv"))


def test_bursts_that_are_known_beforehand_are_refused_unless_they_do_no_harm(cli, refusal):
    bursts = (*FAST, *sets("device.block_interval=0.5", "device.skill=1"))
    assert "latency timer" in refusal(*SIMULATED, *bursts)
    short = sets("calibration.trials=10", "feedback.trials=2")
    assert cli(*SIMULATED, *bursts, *short, *sets("safety.max_age=0.6")).json["commands"] > 0
    assert cli("paradigm", "yes_no", *SIMULATED[2:], *bursts, *short).code == 0


def test_late_decisions_reach_the_operator_the_summary_and_the_report(cli, visit):
    settings = sets("device.block_interval=0.5", "device.skill=1", "feedback.trials=4")
    result = cli(*SIMULATED, *FAST, "--model", visit.folder, *settings)
    assert (result.json["accuracy"], result.json["commands"]) == (1, 0)
    before_the_third, _, _ = result.err.partition("Feedback trial 3")
    assert "keeps refusing to move: the signal arrived too late" in before_the_third
    assert "Why still  the signal arrived too late (4 trials)" in result.err
    summary = cli("report", result.json["session"]).json["summary"]
    assert "Nothing moved. Why it stood still: the signal arrived too late" in " ".join(summary)
    assert "Nothing went wrong" not in " ".join(summary)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        (("device.skill=0",), "not_recognised"),
        (("device.skill=1", "safety.dwell=5"), "weak_evidence"),
        (("device.skill=1", "device.muscle=300", "safety.override_signal=true"), "no_clean_signal"),
    ],
)
def test_every_attempt_that_moves_nothing_has_its_reason(cli, tmp_path, visit, settings, reason):
    session = simulate(tmp_path, *settings, "feedback.trials=6", model=visit.folder)
    rows = trial_rows(session.folder)
    assert [bool(row["why_still"]) for row in rows] == [row["commands"] == "0" for row in rows]
    assert next(iter(session.outcome.why_still)) == reason
    told = [text for text in session.told if text.startswith("Feedback trial")]
    assert len(told) == sum(session.outcome.why_still.values())
    if not session.outcome.commands:
        assert "Nothing went wrong" not in " ".join(cli("report", session.folder).json["summary"])


def test_an_arm_at_the_edge_of_its_workspace_says_so(tmp_path, visit):
    settings = ("device.skill=1", "side=left", "feedback.trials=5", "arm_sim.step=50")
    session = simulate(tmp_path, *settings, model=visit.folder, actuators=["arm_sim"])
    assert "limit" in session.outcome.why_still
    assert any("arm_sim keeps refusing to move: the target for y" in text for text in session.told)


def test_a_robot_that_nobody_armed_is_named_while_a_simulated_one_moves(tmp_path, visit, plug):
    settings = (*NO_WAITS, "device.skill=1", "feedback.trials=2", "phases.rest.duration=2.1")
    session = run(
        tmp_path, "simulated", *settings, *connection("dobot", plug(machine("dobot"))),
        model=visit.folder, actuators=["dobot", "rehab_sim"], therapist=Therapist(),
    )  # fmt: skip
    assert session.outcome.trials_moved == 2
    assert "dobot keeps refusing to move: the robot was not armed" in " ".join(session.told)


def test_a_calibration_that_can_never_answer_says_so_before_the_first_question(tmp_path):
    settings = ("device.skill=0.2", "calibration.trials=40", "feedback.trials=3")
    session = simulate(tmp_path, *settings, paradigm="yes_no")
    assert (session.outcome.calibration.above_chance, session.outcome.undecided) == (True, 3)
    assert "too poorly for any answer to be sure" in session.outcome.warnings[0]
    assert (session.outcome.control, session.outcome.why_still) == ("not_shown", {"no_control": 3})


@pytest.mark.parametrize(
    ("name", "emulated", "settings"),
    [
        ("dobot", {"x": 259, "y": 0, "z": -8}, ()),
        ("rehab_serial", {}, ("rehab_serial.left_hand.min_angle=20",)),
    ],
)
def test_a_robot_outside_its_limits_is_refused_before_calibration(
    refusal, plug, name, emulated, settings
):
    link = sets(*connection(name, plug(machine(name, **emulated))), *settings)
    message = refusal(*SIMULATED, "--headless", "--actuator", name, *link)
    assert f"hilbci actuate {name} home" in message


def test_after_resistance_only_the_key_r_gives_the_range_back(tmp_path, visit):
    def paused_with(offer):
        return lambda scene: scene.heading == "Paused" and offer in " ".join(scene.lines)

    therapist = Therapist(
        (paused_with("R gives the robot its full range"), Action.TOGGLE_PAUSE),
        (lambda scene: scene.caption == "Feedback 3 of 4", Action.RESTORE_RANGE),
        (lambda scene: scene.caption == "Feedback 4 of 4", Action.TOGGLE_PAUSE),
        (paused_with("R gives"), Action.RESTORE_RANGE),
        (lambda scene: "full range again." in therapist.told[-1], Action.TOGGLE_PAUSE),
        (paused_with("met resistance"), Action.STOP),
    )
    settings = ("device.skill=1", "side=left", "feedback.trials=4", "rehab_sim.resists_at=40")
    session = simulate(tmp_path, *settings, model=visit.folder, therapist=therapist, speed=20)
    kinds = [
        e["kind"]
        for e in stored_entries(session.stored)
        if e["kind"] in ("fault", "range_restored")
    ]
    assert (kinds, session.outcome.trials_moved) == (["fault", "range_restored", "fault"], 3)
