"""When just-watch trials hold the robot, and what the verdict makes of them."""

from functools import reduce
from types import SimpleNamespace

import numpy as np
import pytest

from hilbci.session.safety.events import TrialJudged
from hilbci.session.safety.watch_checks import WatchChecks
from hilbci.session.verdict import Findings


def after(checks, *trials):
    """Each trial is a letter: w for watching and a for an attempt, in upper case if it passed."""
    events = [TrialJudged(watch=each in "wW", passed=each.isupper()) for each in "".join(trials)]
    return reduce(WatchChecks.after, events, checks)


def test_one_pass_asks_for_more_trials_and_three_in_a_row_hold():
    assert not after(WatchChecks(), "AAww").needs_more
    assert after(WatchChecks(), "W").needs_more
    assert not after(WatchChecks(), "Wwww").needs_more
    assert not after(WatchChecks(), "WAW").has_failed
    assert after(WatchChecks(), "WAWaW").has_failed


def test_only_attempts_that_beat_watching_end_the_hold():
    held = WatchChecks(has_failed=True)
    assert after(held, "aw" * 30).has_failed
    assert after(held, "AW" * 30).has_failed
    assert not after(held, "Aw" * 5).has_failed


@pytest.mark.parametrize(("share", "least", "most"), [(0.08, 0, 0.04), (0.5, 0.9, 1)])
def test_it_seldom_holds_a_person_whose_watching_is_like_rest(share, least, most):
    rng = np.random.default_rng(0)
    visits = ["".join(rng.choice(["W", "w"], 25, p=[share, 1 - share])) for _ in range(500)]
    assert least <= np.mean([after(WatchChecks(), each).has_failed for each in visits]) <= most


def trial(passed):
    common = {"cue": "left", "signal_changed": False, "repeated": False, "why_still": None}
    return SimpleNamespace(**common, would_move=passed, rest_would_move=False, answer=None)


@pytest.mark.parametrize(("watch_passes", "verdict"), [(1, "shown"), (5, "uncertain")])
def test_the_verdict_compares_attempts_with_just_watching(watch_passes, verdict):
    attempts = [trial(index < 37) for index in range(60)]
    watched = [trial(index < watch_passes) for index in range(12)]
    findings = Findings(["left"], attempts, None, False, None, watched=watched)
    assert findings.control == verdict
    assert f"37 of 60 attempts, and in {watch_passes} of 12" in " ".join(findings.sentences())
