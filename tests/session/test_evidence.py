"""Thresholds from a person's rests, and the evidence that is gathered against them."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit

from hilbci.config.catalog import find_file
from hilbci.core.decision import Decision, Quality
from hilbci.core.events import REST
from hilbci.decoding.model.rests import RestScores, ScoredPeriod
from hilbci.engine.paradigm import load_paradigm
from hilbci.evidence.gathering import Evidence, Threshold
from hilbci.evidence.steering import SteeringJudge

STEP = 0.04
RESTS = RestScores(level=0.0, spread=1.0, period_spread=0.8, watching=0.0, attempts=3.0, periods=30)


def decision(score):
    imagery = float(expit(score))
    return Decision(0, Quality.CLEAN, {REST: 1 - imagery, "left": imagery})


def enough_after(evidence, scores):
    found = []
    for score in scores:
        evidence.add(decision(score), rest_level=0.0)
        found.append(evidence.enough)
    return found


def wandering(rng, seconds, level=0.0, size=1.0):
    """Scores of overlapping 0.8 s windows, with a level of their own in each period."""
    noise = rng.normal(size=round(seconds / STEP) + 19)
    windows = np.convolve(noise, np.ones(20) / np.sqrt(20), "valid")
    return level + size * (0.9 * windows + 0.45 * rng.normal())


@pytest.mark.parametrize(("level", "size"), [(0.0, 1.0), (-3.0, 0.2)])
@pytest.mark.parametrize("rate", [0.05, 0.2])
def test_new_rests_pass_no_more_often_than_the_stated_rate(level, size, rate):
    rng = np.random.default_rng(0)
    passed = []
    for _ in range(15):
        periods = [ScoredPeriod(REST, wandering(rng, 2.5, level, size)) for _ in range(30)]
        periods += [ScoredPeriod("left", wandering(rng, 3, level + size, size)) for _ in range(30)]
        rests = RestScores.fit(periods)
        threshold = Threshold(rests, rate, 3.75)
        for _ in range(20):
            scores = wandering(rng, 3.75, level, size) - rests.level
            passed.append(any(enough_after(Evidence(threshold, STEP, ["left"]), scores)))
    assert rate / 4 < np.mean(passed) <= 1.25 * rate


def test_movement_needs_gathered_evidence_to_start_and_one_window_to_stop():
    evidence = Evidence(Threshold(RESTS, 0.1, 3.75), STEP, ["left"])
    assert not any(enough_after(evidence, [6.0, 6.0, 0.0, 0.0] * 2))
    assert enough_after(evidence, [3.0] * 50)[-1]
    assert enough_after(evidence, [0.0, 3.0]) == [False, False]


def test_a_window_that_is_not_clean_stops_the_movement():
    evidence = Evidence(Threshold(RESTS, 0.1, 3.75), STEP, ["left"])
    assert enough_after(evidence, [3.0] * 50)[-1]
    evidence.add(Decision(0, Quality.ARTIFACT, {}), rest_level=0.0)
    assert not evidence.enough


def seconds_acting(*stretches):
    """How long free steering acts, over stretches that are each a score and its seconds."""
    paradigm = load_paradigm(find_file("paradigms", "arm_mi"))
    changes = {"mode": "self_paced", "cues": {"left": paradigm.cues["left"]}}
    model = SimpleNamespace(hop=10, sfreq=250)
    judge = SteeringJudge(paradigm.model_copy(update=changes), model, RESTS, 0.1)
    scores = np.hstack([[score] * round(seconds / STEP) for score, seconds in stretches])
    intents = [judge.intent(decision(score), STEP * index) for index, score in enumerate(scores)]
    return STEP * sum(bool(intent) and not intent.gathering for intent in intents)


def test_steering_never_starts_from_scores_that_have_drifted_upward():
    assert seconds_acting((4.0, 60)) == 0


def test_a_modest_attempt_makes_one_step_and_the_next_needs_a_rest_first():
    assert seconds_acting((0.0, 3), (3.0, 10)) == pytest.approx(0.9, abs=STEP)
    assert seconds_acting((0.0, 3), (3.0, 5), (0.0, 3), (3.0, 5)) == pytest.approx(1.8, abs=0.1)


def test_a_strong_attempt_keeps_steering():
    assert seconds_acting((0.0, 3), (6.0, 6)) == pytest.approx(5, abs=0.1)
