"""When the known questions stop the answers, and when they bring them back."""

import pytest

from hilbci.decoding.forecast import Forecast
from hilbci.session.training.known_checks import KnownChecks


@pytest.mark.parametrize(
    ("outcomes", "share_forecast", "has_failed"),
    [
        ("correct wrong", 0.9, True),
        ("wrong correct", 0.9, True),
        ("wrong correct undecided correct", 0.9, True),
        ("wrong correct correct", 0.9, False),
        ("undecided undecided", 1.0, False),
        ("undecided undecided undecided", 0.9, True),
        ("undecided undecided correct undecided", 0.9, False),
        ("undecided undecided undecided", 0.5, False),
        ("undecided " * 6, 0.5, True),
    ],
)
def test_the_known_questions_fail_and_recover(outcomes, share_forecast, has_failed):
    checks = KnownChecks()
    for outcome in outcomes.split():
        checks.add(outcome, Forecast(share_forecast, 60))
    assert bool(checks.failure) == has_failed
