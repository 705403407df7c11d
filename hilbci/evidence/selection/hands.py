"""The forecast for questions that are answered with the left or the right hand."""

import math

import numpy as np

from hilbci.core.events import REST
from hilbci.decoding.model.rests import RestScores
from hilbci.decoding.model.separation import LASTING_SHARE, Separation
from hilbci.evidence.selection.forecast import QUESTIONS_TRIED, Forecast


def forecast_hands(
    separation: Separation,
    rests: RestScores | None,
    error_rate: float,
    most_attempts: int,
    seconds: float,
) -> Forecast:
    """Try many questions with scores like the calibration's. One attempt takes `seconds`."""
    rng = np.random.default_rng(0)
    first, second = separation.classes
    usual_at_rest, _ = separation.at_rest.get(first, (0.0, 0.0))
    likely_reach = separation.likely_reach
    counts = np.arange(1, most_attempts + 1)
    answered = 0
    attempts = 0
    for _ in range(QUESTIONS_TRIED):
        passing = np.cumsum(rng.normal(size=(2, most_attempts)), axis=1) / counts
        lasting = rng.normal(size=(2, 1))
        noise = math.sqrt(LASTING_SHARE) * lasting + math.sqrt(1 - LASTING_SHARE) * passing
        reach = rng.normal(likely_reach, separation.reach_error)
        margins = separation.middle + reach + separation.spread * noise[0]
        # A model that does not know the person's rests is supposed to rule them out.
        against_rest = np.full(most_attempts, math.inf)
        if rests:
            gain = rests.attempts + np.abs(reach) / 2
            against_rest = usual_at_rest + gain + rests.period_spread * noise[1]
        for count, margin, odds in zip(counts.tolist(), margins, against_rest, strict=True):
            attempts += 1
            window = {first: 0.0, second: -margin, REST: -odds}
            if separation.judge([window], count * separation.seconds, error_rate, count)[0]:
                answered += 1
                break
    return Forecast.of(answered, attempts * seconds)
