"""A trigger box, whose outputs hold the last byte that it was sent."""

from collections.abc import Sequence
from dataclasses import dataclass

from hilbci.config.settings import Settings
from hilbci.emulators.faults import Fault
from hilbci.emulators.machine import Machine


@dataclass
class Pulse:
    """Times are in seconds since the emulator started. `ended` is None while the pulse lasts."""

    byte: int
    began: float
    ended: float | None = None


class TriggerEmulator(Machine):
    """It never answers, and never goes low by itself."""

    fault_kinds = ()

    def __init__(self, settings: Settings, faults: Sequence[Fault] = ()) -> None:
        super().__init__(faults)
        self.level = 0
        self.pulses: list[Pulse] = []

    def _advance(self, seconds: float) -> None:
        pass

    def _receive(self, received: bytes) -> None:
        for byte in received:
            if byte == self.level:
                continue
            if self.level:
                self.pulses[-1].ended = self.now
            if byte:
                self.pulses.append(Pulse(byte, self.now))
                self._count_move()
            self.level = byte
