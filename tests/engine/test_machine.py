"""The order and timing of a paradigm's trials, and what the operator can do to them."""

import math
from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.config.overrides import apply_overrides
from hilbci.core.clock import VirtualClock
from hilbci.core.decision import Decision, Quality
from hilbci.engine.agenda import Interlude, State, Trial, plan
from hilbci.engine.machine import Engine
from hilbci.engine.paradigm import load_paradigm
from hilbci.engine.recorded_agenda import follow
from hilbci.evidence.windows import WindowRule
from support.environment import REHAB_HAND

# Just-watch trials come on top, and have tests of their own.
VISIT = apply_overrides(load_paradigm(REHAB_HAND), {"watch.calibration": 0, "watch.feedback": 0})
SHORT = apply_overrides(VISIT, {"calibration.trials": 6, "feedback.trials": 4, "runs.trials": 3})
PHASES = ["phase_rest", "phase_imagery", "phase_relax"]
RUNNING = [*PHASES, "signal_check", "intro", "break", "training", "result"]


class Bench:
    def __init__(self, paradigm=SHORT, agenda=None):
        self.clock = VirtualClock()
        self.entered, self.started, self.ended = [], [], []
        self.engine = Engine(paradigm, agenda or plan(paradigm, True, 1), self.clock, self)
        self.engine.start()

    def trial_before(self, trial):
        return None

    def trial_started(self, trial, at):
        assert len(self.started) == len(self.ended)
        self.started.append(trial)

    def trial_ended(self, void, at):
        self.ended.append((self.started[-1], void))

    def state_entered(self, state, phase, at):
        self.entered.append((state, at))

    def step(self, late=0.0):
        if self.engine.state == "training":
            self.engine.proceed()
        else:
            assert math.isfinite(self.engine.deadline)
            self.clock.wait_until(self.engine.deadline + late)
            self.engine.update()

    def run_to(self, state, late=0.0):
        while self.engine.state != state:
            self.step(late)
        return self.engine

    @property
    def valid(self):
        return [trial for trial, void in self.ended if not void]


def trials(agenda):
    return [item for item in agenda if isinstance(item, Trial)]


def test_the_default_is_a_visit_of_eight_runs_of_twenty():
    agenda = plan(VISIT, True, 1)
    assert Counter(trial.run for trial in trials(agenda)) == dict.fromkeys(range(1, 9), 20)
    assert sum(isinstance(item, Interlude) and item.state == State.BREAK for item in agenda) == 7
    assert {trial.durations[:2] for trial in trials(agenda)} == {(3.0, 4.0)}
    pauses = [trial.durations[2] for trial in trials(agenda)]
    assert 1 <= min(pauses) < 1.1
    assert 1.9 < max(pauses) <= 2


@given(st.integers(1, 70), st.integers(1, 25), st.integers(0, 2**31))
def test_cues_are_balanced_in_every_run_and_overall(total, per_run, seed):
    paradigm = apply_overrides(VISIT, {"feedback.trials": total, "runs.trials": per_run})
    planned = trials(plan(paradigm, False, seed))
    assert [trial.number for trial in planned] == list(range(1, total + 1))
    for group in [planned, *(planned[i : i + per_run] for i in range(0, total, per_run))]:
        counts = Counter(trial.cue for trial in group)
        assert abs(counts["left"] - counts["right"]) <= 1


def test_the_seed_decides_the_order():
    orders = [[trial.cue for trial in trials(plan(VISIT, True, seed))] for seed in (1, 1, 2)]
    assert orders[0] == orders[1] != orders[2]
    assert 50 < sum(a != b for a, b in pairwise(orders[0])) < 110


def test_a_late_loop_does_not_make_the_schedule_drift():
    punctual, late = Bench(), Bench()
    punctual.run_to("training")
    late.run_to("training", late=0.01)
    assert late.clock.now() == pytest.approx(punctual.clock.now() + 0.01)


def test_a_stall_voids_the_trial_and_gives_it_again():
    bench = Bench()
    bench.run_to("phase_imagery")
    bench.step(late=30)
    assert bench.ended == [(bench.started[0], "the computer stalled")]
    assert (bench.engine.state, bench.engine.trial) == ("phase_rest", bench.started[0])


@pytest.mark.parametrize("state", RUNNING)
def test_pause_and_resume_lose_no_trial(state):
    bench = Bench()
    engine = bench.run_to(state)
    engine.pause()
    bench.clock.wait_until(bench.clock.now() + 1000)
    engine.update()
    assert engine.state == "paused"
    engine.resume()
    assert engine.state == ("phase_rest" if state in PHASES else state)
    bench.run_to("finished")
    assert bench.valid == trials(plan(SHORT, True, 1))


@pytest.mark.parametrize("paused_first", [False, True])
@pytest.mark.parametrize("state", RUNNING)
def test_skip_drops_one_step_and_never_the_training(state, paused_first):
    bench = Bench()
    engine = bench.run_to(state)
    if paused_first:
        engine.pause()
    engine.skip()
    engine.resume()
    bench.run_to("finished")
    drops_a_trial = state in PHASES[:2] or (state == "phase_relax" and paused_first)
    assert len(bench.valid) == 10 - drops_a_trial
    assert engine.trials_done == 10
    states = [name for name, _ in bench.entered]
    assert "training" in states
    assert ("result" in states) == (state != "training")


@pytest.mark.parametrize("state", [*RUNNING, "paused", "no_signal"])
def test_stop_is_final(state):
    bench = Bench()
    engine = bench.run_to(state if state in RUNNING else "phase_imagery")
    {"paused": engine.pause, "no_signal": engine.lose_signal}.get(state, engine.update)()
    engine.stop("stopped")
    for action in (engine.resume, engine.skip, engine.pause, engine.proceed, engine.lose_signal):
        action()
    assert engine.state == "finished"
    assert len(bench.started) == len(bench.ended)


def test_only_the_operator_resumes_after_a_lost_signal():
    bench = Bench()
    engine = bench.run_to("phase_imagery")
    engine.lose_signal()
    engine.resume()
    assert engine.state == "no_signal"
    engine.regain_signal()
    assert engine.state == "paused"
    assert bench.ended[0][1] == "signal lost"


@given(
    st.lists(
        st.sampled_from(["pause", "resume", "skip", "lose_signal", "regain_signal", *["step"] * 6]),
        max_size=80,
    ),
    st.booleans(),
)
def test_any_series_of_actions_ends_in_order(actions, recorded):
    cues = [("left", 5.0 + 8.2 * i) for i in range(10)]
    bench = Bench(agenda=follow(SHORT, cues, 6, 90.0) if recorded else None)
    engine = bench.engine
    for action in actions:
        if action != "step":
            getattr(engine, action)()
        elif engine.state not in ("paused", "no_signal", "finished"):
            bench.step()
    engine.regain_signal()
    engine.resume()
    bench.run_to("finished")
    assert len(bench.started) == len(bench.ended)
    assert len(set(bench.valid)) == len(bench.valid)
    assert engine.trials_done == 10
    states = [name for name, _ in bench.entered]
    assert "training" in states


@given(st.lists(st.floats(0.5, 15), min_size=1, max_size=12))
def test_recorded_cues_are_given_at_their_own_times(spacings):
    times = [sum(spacings[: i + 1]) for i in range(len(spacings))]
    bench = Bench(agenda=follow(VISIT, [("left", at) for at in times], 1, times[-1] + 5))
    bench.run_to("finished")
    assert [at for state, at in bench.entered if state == "phase_imagery"] == pytest.approx(times)


def test_an_intent_needs_the_cued_hand_in_a_feedback_trial():
    bench = Bench()
    engine = bench.run_to("phase_imagery")
    rule = WindowRule(engine.paradigm)

    def intent(cued, other, rest, after=1.0):
        cue = engine.trial.cue
        probabilities = {cue: cued, {"left": "right", "right": "left"}[cue]: other, "rest": rest}
        rule.begin(engine.period)
        return rule.intent(Decision(0, Quality.CLEAN, probabilities), engine.began + after)

    assert intent(0.9, 0.05, 0.05) is None, "calibration"
    bench.run_to("result")
    bench.run_to("phase_rest")
    assert intent(0.9, 0.05, 0.05) is None, "rest"
    bench.run_to("phase_imagery")
    assert intent(0.6, 0.2, 0.2).name == f"{engine.trial.cue}_hand"
    assert intent(0.6, 0.2, 0.2).confidence == pytest.approx(0.75)
    assert intent(0.09, 0.9, 0.01) is None, "the other hand"
    assert intent(0.3, 0.1, 0.6) is None, "resting"
    assert intent(0.9, 0.05, 0.05, after=0.2) is None, "before anyone could react"
    assert rule.intent(Decision(0, Quality.ARTIFACT, {}), engine.began + 1) is None
