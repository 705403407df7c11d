"""Free steering against the person's own rests."""

import pytest

from hilbci.core.decision import Period
from support import rules
from support.rules import STEP, decision, model, play, rule_of


def seconds_acting(*stretches):
    """How long free steering acts, over stretches that are each a score and its seconds."""
    rule = rule_of("arm_mi", "mode=self_paced")
    rule.start(model())
    others = ("right", "feet", "tongue")
    scores = [score for score, seconds in stretches for _ in range(round(seconds / STEP))]
    decisions = [decision(score, "left", others) for score in scores]
    return rules.seconds_acting(play(rule, Period("steer"), decisions))


def test_steering_never_starts_from_scores_that_have_drifted_upward():
    assert seconds_acting((4.0, 60)) == 0


def test_a_modest_attempt_makes_one_step_and_the_next_needs_a_rest_first():
    assert seconds_acting((0.0, 3), (3.0, 10)) == pytest.approx(0.9, abs=STEP)
    assert seconds_acting((0.0, 3), (3.0, 5), (0.0, 3), (3.0, 5)) == pytest.approx(1.8, abs=0.1)


def test_a_strong_attempt_keeps_steering():
    assert seconds_acting((0.0, 3), (6.0, 6)) == pytest.approx(5, abs=0.1)
