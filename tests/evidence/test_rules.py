"""Each rule by itself: whether a model qualifies, and what a period's decisions ask for."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from hilbci.core.decision import Decision, Period, Quality
from hilbci.decoding.model.separation import Separation
from support.rules import decision, model, play, rule_of, seconds_acting

REST = Period("rest", None, decoded_from=0.0, ends=3.0, in_feedback=True, trial_cue="left")
ATTEMPT = replace(REST, task="cue", cue="left", decoded_from=0.25, ends=4.0)
NOT_SHOWN = SimpleNamespace(shown=False)


def validation(left=True, right=True, reach=3.0):
    against_rest = {"left": left, "right": right}
    return SimpleNamespace(
        overall=SimpleNamespace(above_chance=True),
        against_rest={
            cue: SimpleNamespace(above_chance=is_above) for cue, is_above in against_rest.items()
        },
        separation=Separation(
            classes=("left", "right"),
            middle=0,
            reach=reach,
            spread=0.5,
            trials=40,
            seconds=3,
            at_rest={},
        ),
    )


def started(name, *assignments, **changes):
    rule = rule_of(name, *assignments)
    rule.start(model(**changes))
    return rule


@pytest.mark.parametrize(
    ("paradigm", "changes", "weak"),
    [
        (["rehab_hand"], {}, ()),
        (["rehab_hand"], {"proof": NOT_SHOWN, "validation": validation()}, ("left", "right")),
        (["rehab_hand", "side=left"], {"proof": None}, ("left",)),
        (["rehab_hand"], {"rests": None, "validation": validation(left=False)}, ("left",)),
        (["rehab_hand", "safety.false_movement_rate="], {}, ("left", "right")),
        (["rehab_hand", "mode=self_paced"], {}, ("left", "right")),
        (["rehab_hand", "mode=self_paced"], {"tells_cues_apart": True}, ()),
        (["rehab_hand", "mode=self_paced", "side=left"], {}, ()),
        (["yes_no"], {"validation": validation(right=False)}, ("right",)),
        (["yes_no_scan"], {}, ()),
    ],
)
def test_which_cues_a_model_leaves_weak(paradigm, changes, weak):
    assert rule_of(*paradigm).qualification(model(**changes)).weak == weak


@pytest.mark.parametrize(("reach", "never_sure"), [(3.0, False), (0.05, True)])
def test_hands_that_lie_too_close_can_never_answer(reach, never_sure):
    found = rule_of("yes_no").qualification(model(validation=validation(reach=reach)))
    assert found.never_sure == never_sure


def test_an_attempt_with_enough_evidence_moves_the_cued_hand():
    rule = started("rehab_hand")
    intents = play(rule, ATTEMPT, [decision(4.0)] * 100)
    assert intents[-1].name == "left_hand"
    assert 2.5 < seconds_acting(intents) < 3.75
    assert rule.reached == {"cue": True}


@pytest.mark.parametrize(
    ("period", "reached"),
    [
        (REST, {"rest": True}),
        (replace(ATTEMPT, watch=True), {"cue": True}),
        (replace(ATTEMPT, in_feedback=False), {}),
        (Period(), {}),
    ],
    ids=["rest", "just watch", "calibration", "break"],
)
def test_no_other_period_moves_anything_whatever_its_evidence(period, reached):
    rule = started("rehab_hand")
    assert not any(play(rule, period, [decision(6.0)] * 75))
    assert rule.reached == reached


@pytest.mark.parametrize(("tells_cues_apart", "moves"), [(False, True), (True, False)])
def test_the_wrong_hand_stops_the_robot_only_if_the_hands_are_told_apart(tells_cues_apart, moves):
    rule = started("rehab_hand", tells_cues_apart=tells_cues_apart)
    intents = play(rule, ATTEMPT, [decision(4.0, "right", ["left"])] * 100)
    assert bool(seconds_acting(intents)) == moves


def test_a_stricter_rate_asks_for_more_evidence():
    rule = started("rehab_hand")
    assert seconds_acting(play(rule, ATTEMPT, [decision(2.0)] * 100))
    rule.set_false_movement_rate(0.01)
    assert not seconds_acting(play(rule, ATTEMPT, [decision(2.0)] * 100))


@pytest.mark.parametrize(("is_sound", "moves"), [(True, False), (False, True)])
def test_the_level_follows_rests_that_drift_unless_the_signal_is_in_doubt(is_sound, moves):
    rule = started("rehab_hand")
    rule.signal_is_sound = is_sound
    for _ in range(15):
        play(rule, REST, [decision(2.5)] * 75)
    assert bool(seconds_acting(play(rule, ATTEMPT, [decision(2.5)] * 100))) == moves


def test_a_model_without_rests_has_each_window_judged_by_itself():
    rule = started("rehab_hand", rests=None)
    assert rule.false_movement_rate is None
    assert seconds_acting(play(rule, ATTEMPT, [decision(1.0)] * 10)) == pytest.approx(0.12)


def test_a_switch_follows_the_decoded_class_and_not_the_cue():
    rule = rule_of("eye_state")
    closed = Decision(0, Quality.CLEAN, {"open": 0.1, "closed": 0.9})
    (intent,) = play(rule, replace(ATTEMPT, cue="open"), [closed])
    assert intent.cue == "closed"
    assert intent.once


@pytest.mark.parametrize(
    ("hand", "was_held", "answer"),
    [("left", False, "yes"), ("right", False, "no"), ("left", True, "undecided")],
)
def test_a_question_s_answer_comes_at_its_end_unless_it_was_held(hand, was_held, answer):
    rule = started("yes_no", "answer.yes_side=left", validation=validation())
    chances = {"rest": 1e-4, "left": 0.0025, "right": 0.0025} | {hand: 0.9974}
    assert not any(play(rule, ATTEMPT, [Decision(0, Quality.CLEAN, chances)] * 100))
    assert rule.next_turn(was_held) is None
    assert rule.begin(Period(in_feedback=True), was_held).answer == answer


@pytest.mark.parametrize(("meant", "answer"), [("yes", "yes"), ("no", "no"), (None, "undecided")])
def test_a_scan_chooses_the_option_during_which_the_person_imagines(meant, answer):
    rule = started("yes_no_scan")
    offers = ("yes", "no") * 30
    turn = 0
    while turn is not None:
        period = replace(ATTEMPT, turn=turn, offers=offers)
        play(rule, period, [decision(3.0 if offers[turn] == meant else 0.0)] * 100)
        turn = rule.next_turn(was_held=False)
    assert rule.begin(Period(in_feedback=True)).answer == answer
