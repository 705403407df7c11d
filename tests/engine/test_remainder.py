from hypothesis import given, settings
from hypothesis import strategies as st

from hilbci.config.catalog import find_file
from hilbci.config.overrides import apply_overrides
from hilbci.engine.agenda import Interlude, State, Trial, plan
from hilbci.engine.paradigm import load_paradigm
from hilbci.engine.remainder import Progress, remainder

HAND = load_paradigm(find_file("paradigms", "rehab_hand"))


def set_trials(agenda):
    return [item for item in agenda if isinstance(item, Trial) and not item.is_extra]


@settings(max_examples=60)
@given(st.integers(0, 2**31), st.integers(0, 160), st.booleans())
def test_what_was_done_and_what_is_left_make_the_plan(seed, n_done, is_trained):
    planned = set_trials(plan(HAND, True, seed))
    calibration = n_done if n_done < 60 or (n_done == 60 and not is_trained) else None
    left = remainder(HAND, Progress(seed, True, calibration, max(n_done - 60, 0), 0))
    assert planned[:n_done] + set_trials(left) == planned
    states = [item.state if isinstance(item, Interlude) else None for item in left]
    assert (State.RESULT in states) == (calibration is not None)
    if left:
        assert states[0] == State.SIGNAL_CHECK
        assert states[states.index(None) - 1] == State.INTRO


def test_free_steering_goes_on_for_the_time_that_was_left():
    steering = apply_overrides(HAND, {"mode": "self_paced"})
    assert remainder(steering, Progress(1, True, None, 0, 50))[-1].duration == 130
    assert remainder(steering, Progress(1, True, None, 0, 180)) == []
