"""What the emulated actuators share: bytes in, bytes out, and faults on a timetable."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from hilbci.config.settings import Settings
from hilbci.emulators.faults import Fault

# With these, a request is obeyed, but its reply is missing, cut short, corrupt or late.
REPLY_FAULTS = ("silent", "half", "checksum", "slow")

_SLOW_SECONDS = 0.08


class Machine(ABC):
    """The base class of emulated actuators. It does no I/O: `ports.serve` connects it to a port.

    An emulator implements `_advance` and `_receive`. The times of faults count from the first
    movement that is asked for, so that a fault can be made to happen during a movement.
    """

    schema: ClassVar[type[Settings]] = Settings
    fault_kinds: ClassVar[tuple[str, ...]] = REPLY_FAULTS

    def __init__(self, faults: Sequence[Fault]) -> None:
        self.moves = 0
        self.now = 0.0
        self._faults = faults
        self._first_move = math.inf
        self._replies: list[tuple[float, bytes]] = []  # each with the time when it is due

    def exchange(self, received: bytes, now: float) -> bytes:
        """Let time pass until `now`, in seconds, and take the bytes that have arrived.

        Returns the replies that are due to be sent.
        """
        elapsed = now - self.now
        self.now = now
        self._advance(elapsed)
        self._receive(received)
        due = b"".join(reply for at, reply in self._replies if at <= now)
        self._replies = [(at, reply) for at, reply in self._replies if at > now]
        return due

    @abstractmethod
    def _advance(self, seconds: float) -> None:
        """Move on by this many seconds. `self.now` is already the new time."""

    @abstractmethod
    def _receive(self, received: bytes) -> None:
        """Take bytes, which may be none or part of a request, and answer through `_reply`."""

    def _count_move(self) -> None:
        """Call this for each movement that is asked for. The first starts the faults' clock."""
        self.moves += 1
        self._first_move = min(self._first_move, self.now)

    def _has(self, kind: str) -> bool:
        """Whether a fault of this kind is active now."""
        since = self.now - self._first_move
        for fault in self._faults:
            if fault.kind == kind and fault.start <= since < fault.stop:
                return True
        return False

    def _reply(self, reply: bytes) -> None:
        """Queue a reply, spoilt by whichever of REPLY_FAULTS are active."""
        if self._has("silent"):
            return
        if self._has("half"):
            reply = reply[: len(reply) // 2]
        if self._has("checksum"):
            reply = reply[:3] + bytes([reply[3] ^ 1]) + reply[4:]
        due = self.now
        if self._has("slow"):
            due += _SLOW_SECONDS
        self._replies.append((due, reply))


def part_way(start: Sequence[float], end: Sequence[float], share: float) -> list[float]:
    """The point that lies this share, from 0 to 1, along the straight line from start to end."""
    return [a + share * (b - a) for a, b in zip(start, end, strict=True)]
