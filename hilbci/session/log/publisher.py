"""The session's markers and decisions on LSL, for LabRecorder and other machines."""

import math
import socket
from collections.abc import Sequence

from hilbci.core.clock import Clock
from hilbci.core.decision import Decision
from hilbci.transport.liblsl import OWN_SOURCES, load_pylsl
from hilbci.transport.lsl_outlet import Outlet


class Publisher:
    """Both streams exist from the start, since LabRecorder takes only those that it can see."""

    def __init__(self, classes: Sequence[str], clock: Clock) -> None:
        self._pylsl = load_pylsl()
        self._classes = classes
        self._clock = clock
        self._markers = self._outlet("markers", "Markers", "string", ["marker"])
        self._decisions = self._outlet(
            "decisions", "Decisions", "double64", ["sample", "quality", *classes]
        )

    def mark(self, name: str, at: float) -> None:
        self._markers.push([name], self._stamp(at))

    def decide(self, decision: Decision, at: float) -> None:
        chances = [decision.probabilities.get(label, math.nan) for label in self._classes]
        self._decisions.push([decision.sample, int(decision.quality), *chances], self._stamp(at))

    def close(self) -> None:
        self._markers.close()
        self._decisions.close()

    def _stamp(self, at: float) -> float:
        """From the session's clock to LSL's."""
        age = self._clock.now() - at
        return float(self._pylsl.local_clock() - age)

    def _outlet(self, name: str, kind: str, channel_format: str, labels: list[str]) -> Outlet:
        name = OWN_SOURCES + name
        info = self._pylsl.StreamInfo(
            name, kind, len(labels), 0, channel_format, f"{name}-{socket.gethostname()}"
        )
        info.set_channel_labels(labels)
        return Outlet(info)
