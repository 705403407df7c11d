"""How often a yes or a no is wrong."""

import numpy as np
import pytest

from hilbci.decoding.model.separation import Separation


@pytest.mark.parametrize("distance", [0, 1, 2, 4, 8])
@pytest.mark.parametrize("classes", [("a", "b"), ("a", "b", "rest")])
def test_the_error_rate_holds_over_many_calibrations(distance, classes):
    rng = np.random.default_rng(distance)

    def period(truth):
        return {k: rng.normal(distance / 2 * (k == truth), 0.5**0.5) for k in classes}

    wrong, at_rest, right = [], [], []
    for _ in range(60):
        found = Separation.fit([(truth, period(truth)) for truth in classes * 15], 5)
        answers = [found.judge([period("a")], 5, 0.05)[0] for _ in range(25)]
        wrong += [answer == "b" for answer in answers if answer]
        right += [answer == "a" for answer in answers]
        at_rest += [bool(found.judge([period("rest")], 5, 0.05)[0]) for _ in range(25)]
    assert sum(wrong) <= 0.05 * len(wrong)
    assert np.mean(at_rest) <= 0.03
    assert np.mean(right) > 0.75 or distance < 8
    once = [period("a")]
    assert found.chances(once * 100, 50) == pytest.approx(found.chances(once, 5)), (
        "overlap proves nothing"
    )
