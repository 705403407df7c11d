"""Waits only so long for a researcher's decoder, so that it cannot halt the recording."""

import time
from collections.abc import Callable

from hilbci.core.decision import Decision
from hilbci.core.errors import HilbciError
from hilbci.decoding.own.recipe import OwnRecipe
from hilbci.session.training.background import in_background

_MOST_LAG_SECONDS = 2.0

_Work = Callable[[], list[Decision]]


class TimedDecoder:
    """It may fall two seconds behind the signal. Decisions that come late move nothing anyway."""

    def __init__(self, recipe: OwnRecipe, allowance: float) -> None:
        """`allowance` is how many seconds it may take for each second of signal."""
        self._recipe = recipe
        self._allowance = allowance
        self._lag = 0.0

    def run(self, work: _Work, seconds_of_signal: float) -> list[Decision]:
        """Raises HilbciError if the work fails or is too slow. Do not call it again after that."""
        allowed = self._allowance * seconds_of_signal
        began = time.perf_counter()
        try:
            decisions = in_background(work).result(_MOST_LAG_SECONDS - self._lag + allowed)
        except TimeoutError:
            self._recipe.give_up()
            raise HilbciError(
                f"The decoder {self._recipe.name} has fallen {_MOST_LAG_SECONDS:g} s behind the "
                "signal. Make it quicker."
            ) from None
        except HilbciError:
            self._recipe.give_up()
            raise
        self._lag = max(0.0, self._lag + time.perf_counter() - began - allowed)
        return decisions
