"""Can a signal that comes in long blocks move anything?"""

from hilbci.core.errors import SetUpError
from hilbci.engine.paradigm import Paradigm
from hilbci.session.control.base import Control
from hilbci.session.log.stillness import BURST_REMEDY

_DWELL_MARGIN_SECONDS = 0.08  # two decisions


def check_bursts(
    pause: float, paradigm: Paradigm, control: type[Control], calibrating: bool
) -> list[str]:
    """`pause` is the time between two blocks, in seconds.

    Only the end of a long block is fresh enough to act on, and that is shorter than the dwell.
    With a calibration ahead this raises SetUpError; otherwise it returns a warning.
    """
    safety = paradigm.safety_in_force
    dwell_fits = safety.dwell + _DWELL_MARGIN_SECONDS <= safety.max_age
    if pause <= safety.max_age or dwell_fits:
        return []
    if not control.needs_dwell or not paradigm.has_feedback:
        return []
    problem = (
        f"The signal comes in bursts, {pause:.1f} s apart, and a decision older than "
        f"{safety.max_age:g} s moves nothing. So the robot would never move. {BURST_REMEDY}"
    )
    if calibrating:
        raise SetUpError(problem)
    return [problem]
