"""A rehab robot that notes every move which reaches it."""

from dataclasses import dataclass

from hilbci.emulators.rehab_serial import RehabEmulator


@dataclass(frozen=True)
class Move:
    joint: str
    target: float
    speed: float


class WatchedRobot(RehabEmulator):
    def __init__(self):
        super().__init__(RehabEmulator.schema())
        self.heard = []

    def _move(self, joint, target, speed):
        self.heard.append(Move(joint, float(target), float(speed)))
        return super()._move(joint, target, speed)

    def highest(self, since=0):
        return max(move.target for move in self.heard[since:])
