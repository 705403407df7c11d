"""A simulated robot for the hand, wrist and forearm of either arm."""

from collections.abc import Mapping

from hilbci.actuators.rehab import IDLE, MOVING, RESISTANCE, RehabRobot, RehabSettings
from hilbci.actuators.servo import Servo
from hilbci.core.clock import Clock


class RehabSimSettings(RehabSettings):
    resists_at: float | None = None  # the limb goes no higher
    resists_below: float | None = None  # the limb goes no lower


class SimulatedRehabRobot(RehabRobot):
    schema = RehabSimSettings
    section = "rehab_sim"
    real = False

    def __init__(self, settings: RehabSimSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._servos = {
            name: Servo(angle, self.limits[name].low, self.limits[name].high)
            for name, angle in self.neutral().items()
        }
        for servo in self._servos.values():
            servo.resists_at = settings.resists_at
            servo.resists_below = settings.resists_below

    def stop(self) -> None:
        for servo in self._servos.values():
            servo.advance(self.clock.now())
            servo.stop()

    def _move(self, joint: str, target: float, speed: float) -> None:
        self.poll()
        self._servos[joint].move(target, min(speed, self.limits[joint].speed))

    def _read(self) -> tuple[str, Mapping[str, float]]:
        servos = self._servos.values()
        for servo in servos:
            servo.advance(self.clock.now())
        angles = {name: servo.angle for name, servo in self._servos.items()}
        if any(servo.resisted for servo in servos):
            return RESISTANCE, angles
        if any(servo.busy for servo in servos):
            return MOVING, angles
        return IDLE, angles

    def _clear_fault(self) -> None:
        for servo in self._servos.values():
            servo.resisted = False
