"""What the emulated actuators share: bytes in, bytes out, and faults on a timetable."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from hilbci.config.settings import Settings
from hilbci.emulators.faults import Fault

REPLY_FAULTS = ("silent", "half", "checksum", "slow")

_SLOW_SECONDS = 0.08


class Machine(ABC):
    """Fault times count from the first movement that is asked for, so that one can hit it."""

    schema: ClassVar[type[Settings]] = Settings
    fault_kinds: ClassVar[tuple[str, ...]] = REPLY_FAULTS

    def __init__(self, faults: Sequence[Fault]) -> None:
        self.moves = 0
        self.now = 0.0
        self._faults = faults
        self._first_move = math.inf
        self._replies: list[tuple[float, bytes]] = []

    def exchange(self, received: bytes, now: float) -> bytes:
        """Let time pass until `now`, take what has arrived, and give what is due to be sent."""
        elapsed, self.now = now - self.now, now
        self._advance(elapsed)
        self._receive(received)
        due = b"".join(reply for at, reply in self._replies if at <= now)
        self._replies = [(at, reply) for at, reply in self._replies if at > now]
        return due

    @abstractmethod
    def _advance(self, seconds: float) -> None: ...

    @abstractmethod
    def _receive(self, received: bytes) -> None: ...

    def _count_move(self) -> None:
        self.moves += 1
        self._first_move = min(self._first_move, self.now)

    def _has(self, kind: str) -> bool:
        since = self.now - self._first_move
        return any(f.kind == kind and f.start <= since < f.stop for f in self._faults)

    def _reply(self, reply: bytes) -> None:
        if self._has("silent"):
            return
        if self._has("half"):
            reply = reply[: len(reply) // 2]
        if self._has("checksum"):
            reply = reply[:3] + bytes([reply[3] ^ 1]) + reply[4:]
        self._replies.append((self.now + _SLOW_SECONDS * self._has("slow"), reply))
