"""Just-watch trials, and the looks at which a calibration may end."""

from collections import Counter

from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from hilbci.config.catalog import find_file
from hilbci.config.overrides import apply_overrides
from hilbci.engine.agenda import Interlude, Trial, count_trials, plan
from hilbci.engine.paradigm import load_paradigm

REHAB = load_paradigm(find_file("paradigms", "rehab_hand"))


def trials_of(seed=0, **changes):
    overrides = {key.replace("_", ".", 1): value for key, value in changes.items()}
    agenda = plan(apply_overrides(REHAB, overrides), True, seed)
    return [item for item in agenda if isinstance(item, Trial)]


@hypothesis_settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(6, 45), st.integers(0, 45))
def test_just_watch_trials_come_on_top_and_change_no_other_trial(seed, calibration, feedback):
    counts = {"calibration_trials": calibration, "feedback_trials": feedback}
    watched = trials_of(seed, **counts)
    plain = trials_of(seed, **counts, watch_calibration=0, watch_feedback=0)
    assert [trial for trial in watched if not trial.watch] == plain
    assert count_trials(watched) == calibration + feedback
    stages = Counter(trial.stage for trial in watched if trial.watch)
    assert stages == Counter(calibration=calibration // 2, feedback=feedback // 5)


def test_a_just_watch_trial_is_as_likely_in_each_place_of_its_group():
    trials = trials_of(calibration_trials=1200, feedback_trials=0)
    places = Counter(index % 3 for index, trial in enumerate(trials) if trial.watch)
    assert all(165 < count < 235 for count in places.values())


def test_another_way_of_acting_has_no_just_watch_trials():
    assert not any(trial.watch for trial in trials_of(control="switch"))


def test_calibration_may_end_after_every_10_trials():
    agenda = plan(REHAB, True, 0)
    looks = [i for i, item in enumerate(agenda) if isinstance(item, Interlude) and item.early]
    assert [count_trials(agenda[:index]) for index in looks] == [10, 20, 30, 40, 50]
