"""The release test keeps to its risk over all its looks, and finds a real difference."""

from dataclasses import replace

import numpy as np
import pytest

from hilbci.core.events import REST, WATCH
from hilbci.decoding.fit import release_test
from hilbci.decoding.fit.release_test import ReleaseTest
from hilbci.decoding.model.model import Proof


def trials(rng, labels, imagery=0.0, picture=0.0, first=0):
    """Each trial is a rest and then a cue. `imagery` and `picture` are added to the cue's."""
    periods = []
    for trial, label in enumerate(labels, start=first):
        shift = picture + imagery * (label != WATCH)
        periods.append(release_test.TestedPeriod(REST, trial, 2 * trial, rng.normal(size=6)))
        features = rng.normal(shift, size=6)
        periods.append(release_test.TestedPeriod(label, trial, 2 * trial + 1, features, "left"))
    return periods


def with_watching(rng, n_attempts):
    groups = [rng.permutation(["left", "left", WATCH]) for _ in range(n_attempts // 2)]
    return np.hstack(groups).tolist()


def test_all_the_looks_of_a_visit_together_keep_to_the_risk(monkeypatch):
    monkeypatch.setattr(release_test, "_SHUFFLES", 200)
    monkeypatch.setattr(release_test, "RISK", 0.1)
    rng = np.random.default_rng(0)
    released = 0
    for _ in range(500):
        test = ReleaseTest()
        periods = trials(rng, ["left"] * 80)
        released += any(test.look(periods[:end]).shown for end in range(20, 161, 20))
    # 80 attempts spend 9 %. Eight looks that each spent it would release about 130.
    assert 20 <= released <= 55


def test_a_clear_difference_is_shown_at_the_first_look_and_stays_shown():
    rng = np.random.default_rng(1)
    test = ReleaseTest()
    periods = trials(rng, ["left", "right"] * 10, imagery=1.0)
    assert test.look(periods) == Proof(shown=True, attempts=20, against="rest")
    assert test.look(periods + trials(rng, ["left"] * 40, first=20)).shown


def test_evidence_that_comes_later_releases_later():
    rng = np.random.default_rng(2)
    test = ReleaseTest()
    assert not test.look(trials(rng, ["left"] * 20)).shown
    later = test.look(trials(rng, ["left"] * 40, imagery=1.0, first=20))
    assert later == Proof(shown=True, attempts=60, against="rest")


@pytest.mark.parametrize(("imagery", "is_shown"), [(0.0, False), (1.5, True)])
def test_a_response_to_the_picture_alone_shows_no_control(imagery, is_shown):
    rng = np.random.default_rng(3)
    periods = trials(rng, with_watching(rng, 30), imagery, picture=3.0)
    assert ReleaseTest().look(periods) == Proof(shown=is_shown, attempts=30, against="watching")


def test_looking_again_at_the_same_trials_spends_and_gains_nothing():
    periods = trials(np.random.default_rng(4), ["left"] * 20, imagery=0.2)
    test = ReleaseTest()
    first = test.look(periods)
    assert not first.shown
    assert all(test.look(periods) == first for _ in range(5))


def test_a_difference_between_two_recordings_is_not_taken_for_control():
    rng = np.random.default_rng(5)
    one_day = trials(rng, with_watching(rng, 20))
    another_day = trials(rng, ["left"] * 30, picture=4.0)
    assert not ReleaseTest(only_look=True).look(one_day + another_day).shown


@pytest.mark.parametrize("only_sees", [False, True])
def test_cues_with_opposite_effects_count_only_if_watching_lacks_them(only_sees):
    rng = np.random.default_rng(6)
    periods = []
    for index in range(36):
        cue = ("left", "right")[index % 2]
        label = (cue, cue, WATCH)[index % 3]
        shift = {"left": 2, "right": -2}[cue] * (only_sees or label != WATCH)
        periods.append(
            release_test.TestedPeriod(label, index, index, rng.normal(shift, size=6), cue)
        )
    assert ReleaseTest().look(periods).shown != only_sees


def with_earlier_visit(periods):
    return [replace(period, expected={"left": period.features.sum()}) for period in periods]


def test_an_earlier_visit_finds_control_sooner_and_releases_nobody_by_itself(monkeypatch):
    monkeypatch.setattr(release_test, "_SHUFFLES", 200)
    monkeypatch.setattr(release_test, "RISK", 0.1)
    rng = np.random.default_rng(7)

    def n_released(imagery, change):
        visits = (change(trials(rng, ["left"] * 10, imagery)) for _ in range(400))
        return sum(ReleaseTest(only_look=True).look(periods).shown for periods in visits)

    assert 25 <= n_released(0.0, with_earlier_visit) <= 55
    assert n_released(0.4, with_earlier_visit) > 1.3 * n_released(0.4, list)
