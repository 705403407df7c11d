"""Which event ends which hold. No session is needed for that."""

import re
from functools import reduce
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.session.safety import events
from hilbci.session.safety.events import EVENTS, Event, Hold
from hilbci.session.safety.permit import ENDED_BY, Permit, apply
from support.environment import ROOT


def known(expected, answer=None, forecast=0.9):
    return events.KnownAsked(expected=expected, answer=answer or expected, forecast=forecast)


def answered(*answers, first=1):
    numbered = enumerate(answers, start=first)
    return [events.Answered(question=number, answer=answer) for number, answer in numbered]


def after(*happenings):
    return reduce(apply, happenings, Permit())


CHECK = [known("yes"), known("no")]
READY = [events.Started(), events.Calibrated(), *CHECK]
# Each finds nothing wrong, so it ends whatever it is able to end.
GOOD_NEWS = {
    "resume": [events.Started(), events.Inherited()],
    "train again": [events.ModelTaken()],
    "calibrate": [events.Calibrated()],
    "control shown": [events.ControlShown()],
    "electrodes sound": [events.ElectrodesCompared()],
    "as many clean trials": [events.ConfoundsTested(trials=8)],
    "fewer clean trials": [events.ConfoundsTested(trials=7)],
    "attempts beat watching": [
        events.TrialJudged(watch=watch, passed=not watch) for watch in (False, True) * 5
    ],
    "yes twice": [known("yes"), known("yes")],
    "yes and no": CHECK,
    "M": [events.ModelAccepted()],
    "L": [events.LimitsAccepted()],
    "T": [events.LineConfirmed()],
}


def at_calibration(hold):
    return [events.ModelTaken(found=(hold,), weak=("left",))]


def in_feedback(hold):
    return [events.ConfoundsTested(found=(hold,), trials=8)]


# For each hold, what begins it, and all the good news that ends it.
TABLE = {
    Hold.NO_CONTROL: (at_calibration, {"train again", "calibrate", "control shown"}),
    Hold.NEVER_SURE: (at_calibration, {"train again", "calibrate"}),
    Hold.MUSCLE_IN_CALIBRATION: (at_calibration, {"calibrate"}),
    Hold.GAZE_IN_CALIBRATION: (at_calibration, {"calibrate"}),
    Hold.MUSCLE_IN_FEEDBACK: (in_feedback, {"calibrate", "as many clean trials"}),
    Hold.GAZE_IN_FEEDBACK: (in_feedback, {"calibrate", "as many clean trials"}),
    Hold.ELECTRODES: (
        lambda hold: [events.ElectrodesCompared(found=(hold,))],
        {"calibrate", "electrodes sound"},
    ),
    Hold.WATCHING: (
        lambda hold: [events.TrialJudged(watch=True, passed=True)] * 3,
        {"calibrate", "attempts beat watching"},
    ),
    Hold.DECODER_FAILED: (
        lambda hold: [events.DecoderFailed(found=(hold,))],
        {"train again", "calibrate"},
    ),
    Hold.OTHER_MODEL: (lambda hold: [events.Started(found=(hold,))], {"calibrate", "M"}),
    Hold.DEFAULT_LIMITS: (lambda hold: [events.Started(found=(hold,))], {"resume", "L"}),
    Hold.TRIGGER_LINE: (lambda hold: [events.Started(found=(hold,))], {"resume", "T"}),
    Hold.NOT_CHECKED: (lambda hold: [events.Calibrated()], {"yes and no"}),
    Hold.KNOWN_FAILED: (lambda hold: [known("no", "yes")], {"yes and no"}),
    Hold.SAME_ANSWERS: (lambda hold: answered(*["yes"] * 4), {"calibrate", "yes and no"}),
}


@pytest.mark.parametrize("hold", TABLE)
def test_a_hold_ends_only_for_its_own_reason(hold):
    begin, endings = TABLE[hold]
    assert hold not in after(*READY).holds
    held = [*READY, *begin(hold)]
    assert hold in after(*held).holds
    assert {
        name for name, news in GOOD_NEWS.items() if hold not in after(*held, *news).holds
    } == endings


def test_every_hold_is_in_the_table_and_in_the_manual():
    assert {*TABLE, Hold.NO_MODEL} == set(Hold) == set(ENDED_BY)
    manual = (ROOT / "docs/safety.md").read_text("utf-8")
    assert set(Hold) <= set(re.findall(r"`(\w+)`", manual))


def test_nothing_is_allowed_at_first():
    assert Permit().on_movement("left") == {Hold.NO_MODEL}
    assert Permit().on_question() == {Hold.NO_MODEL, Hold.NOT_CHECKED}


def test_a_weak_cue_holds_itself_and_every_question():
    permit = after(*READY, *at_calibration(Hold.NO_CONTROL))
    assert permit.on_movement("left") == {Hold.NO_CONTROL}
    assert not permit.on_movement("right")
    assert permit.on_question(is_known=True) == {Hold.NO_CONTROL}


def test_a_model_that_does_not_fit_holds_arming_and_answers():
    permit = after(*READY, events.Started(found=(Hold.OTHER_MODEL,)))
    assert not permit.may_arm
    assert not permit.on_movement("left")
    assert permit.on_question() == {Hold.OTHER_MODEL}


def test_an_override_lasts_only_as_long_as_its_setting():
    hold = Hold.MUSCLE_IN_FEEDBACK
    overridden = [*READY, events.Started(waived=(hold,)), *in_feedback(hold)]
    assert not after(*overridden).holds
    assert after(*overridden, events.Started()).holds == {hold}


UNDECIDED = known("yes", "undecided")
WRONG = known("no", "yes")


@pytest.mark.parametrize(
    ("questions", "has_failed"),
    [
        ([known("yes"), WRONG], True),
        ([WRONG, known("yes")], True),
        ([WRONG, known("yes"), UNDECIDED, known("no")], True),
        ([WRONG, known("yes"), known("yes")], True),
        ([WRONG, known("yes"), known("no")], False),
        ([known("yes", "undecided", 1.0)] * 2, False),
        ([UNDECIDED] * 3, True),
        ([UNDECIDED, UNDECIDED, known("yes"), UNDECIDED], False),
        ([known("yes", "undecided", 0.5)] * 3, False),
        ([known("yes", "undecided", 0.5)] * 6, True),
        ([events.CheckGivenUp()], True),
    ],
)
def test_the_known_questions_fail_and_recover(questions, has_failed):
    assert (Hold.KNOWN_FAILED in after(*READY, *questions).holds) == has_failed


@pytest.mark.parametrize(
    ("between", "doubted"),
    [
        ([], (1, 2, 3)),
        ([known("yes")], (1, 2, 3)),
        ([known("yes"), known("yes")], (1, 2, 3)),
        ([events.ModelTaken(), events.Calibrated(), events.Started()], (1, 2, 3)),
        (CHECK, (3,)),
    ],
)
def test_only_a_whole_check_vouches_for_the_answers_before_it(between, doubted):
    permit = after(*READY, *answered("yes", "no"), *between, *answered("no", first=3), WRONG)
    assert permit.checks.doubted == doubted


FOUND = st.lists(st.sampled_from(Hold), max_size=2).map(tuple)
ANY_EVENT = st.one_of([st.builds(kind, found=FOUND) for kind in get_args(Event)])


@given(st.lists(ANY_EVENT, max_size=12))
def test_the_logged_events_give_the_same_permit(happenings):
    logged = [
        {"kind": "permit", "sample": 1, **each.model_dump(mode="json")} for each in happenings
    ]
    assert after(*map(EVENTS.validate_python, logged)) == after(*happenings)
