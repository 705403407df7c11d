"""How a session ended."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Ending:
    """The JSON keys `status` and `reason`. Only a session that was completed has no reason."""

    status: Literal["completed", "stopped", "fault"]
    reason: str | None = None


COMPLETED = Ending("completed")
STOPPED_BY_OPERATOR = Ending("stopped", "Stopped by the operator.")
