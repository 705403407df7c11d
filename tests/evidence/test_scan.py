"""A scan keeps to its error rate whatever the signal does, and answers where there is control."""

import numpy as np
import pytest

from hilbci.decoding.model.rests import RestScores
from hilbci.evidence.selection.scan import Scan, forecast_scan

RESTS = RestScores(level=0, spread=1.2, period_spread=1, watching=0, attempts=1.5, periods=30)
ERROR_RATE = 0.05
# Each gives the scores of a person who only rests, for the offers of one question in order of time.
SIGNALS = {
    "as calibrated": lambda rng, n: rng.normal(size=n),
    "far noisier": lambda rng, n: 20 * rng.normal(size=n),
    "drifting": lambda rng, n: np.arange(n) + rng.normal(size=n),
    "a sudden step": lambda rng, n: 50 * (np.arange(n) > rng.integers(8)) + rng.normal(size=n),
    "spiky": lambda rng, n: rng.standard_cauchy(n),
    "every other one": lambda rng, n: 5.0 * (np.arange(n) % 2),
}


def ask(rng, n_options, signal, gain=0.0, rounds=15):
    """The person means the option "0", and adds `gain` to its score."""
    scan = Scan([str(number) for number in range(n_options)], RESTS, ERROR_RATE, rounds)
    scores = iter(signal(rng, rounds * n_options).tolist())
    while not scan.is_over:
        order = rng.permutation(scan.remaining).tolist()
        scan.add_round({option: next(scores) + gain * (option == "0") for option in order})
    return scan


@pytest.mark.parametrize("n_options", [2, 8])
@pytest.mark.parametrize("signal", SIGNALS)
def test_a_person_who_only_rests_is_answered_for_within_the_error_rate(signal, n_options):
    rng = np.random.default_rng(0)
    answered = [ask(rng, n_options, SIGNALS[signal]).answer is not None for _ in range(1000)]
    assert np.mean(answered) <= ERROR_RATE


@pytest.mark.parametrize("n_options", [2, 4])
def test_a_person_with_control_gets_what_the_forecast_says_and_no_wrong_answer(n_options):
    rng = np.random.default_rng(1)
    scans = [ask(rng, n_options, SIGNALS["as calibrated"], gain=1.5) for _ in range(300)]
    answers = [scan.answer for scan in scans]
    forecast = forecast_scan([str(n) for n in range(n_options)], RESTS, ERROR_RATE, 15, 5.0)
    assert set(answers) == {"0", None}
    assert answers.count("0") / 300 == pytest.approx(forecast.answered, abs=0.08)
    assert all(scan.certainty >= 1 - ERROR_RATE for scan in scans if scan.answer)


def test_perfect_control_needs_a_few_rounds_and_hopeless_options_are_dropped():
    for n_options, rounds in ((2, 6), (8, 4)):
        scan = ask(np.random.default_rng(2), n_options, SIGNALS["as calibrated"], gain=100)
        assert (scan.answer, scan.rounds, len(scan.remaining)) == ("0", rounds, 2)


def test_rounds_without_clean_signal_give_nothing_and_end_the_question_early():
    scan = Scan(["yes", "no"], RESTS, ERROR_RATE, 15)
    while not scan.is_over:
        scan.add_round({"yes": 9.0})
    assert (scan.answer, scan.leader, scan.rounds) == (None, None, 10)


def test_one_lapse_of_a_strong_person_costs_rounds_and_not_the_answer():
    scan = Scan(["yes", "no"], RESTS.model_copy(update={"attempts": 12}), ERROR_RATE, 15)
    scan.add_round({"yes": 0.0, "no": 2.0})
    while not scan.is_over:
        scan.add_round({"yes": 12.0, "no": 0.0})
    assert scan.answer == "yes"
