"""Thresholds from a person's rests, and the evidence that is gathered against them."""

import numpy as np
import pytest

from hilbci.core.decision import Decision, Quality
from hilbci.core.events import REST
from hilbci.decoding.model.rests import RestScores, ScoredPeriod
from hilbci.evidence.gathering import Evidence, Threshold
from support.rules import RESTS, STEP, decision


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
