"""A simulated robot for the hand, wrist and forearm of either arm."""

import math

from hilbci.actuators.actuator import ActuatorState, Command
from hilbci.actuators.rehab import RehabRobot, RehabSettings
from hilbci.actuators.servo import Servo
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError


class RehabSimSettings(RehabSettings):
    resists_at: float | None = None


class SimulatedRehabRobot(RehabRobot):
    schema = RehabSimSettings
    real = False

    def __init__(self, settings: RehabSimSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._servos = {
            name: Servo(angle, self.limits[name].low, self.limits[name].high)
            for name, angle in self.neutral().items()
        }
        for servo in self._servos.values():
            servo.resists_at = math.inf if settings.resists_at is None else settings.resists_at

    def send(self, command: Command) -> None:
        self.poll()
        for name, target in command.targets.items():
            self._servos[name].move(target, min(command.speed, self.limits[name].speed))

    def stop(self) -> None:
        for servo in self._servos.values():
            servo.advance(self.clock.now())
            servo.stop()

    def poll(self) -> ActuatorState:
        now = self.clock.now()
        for name, servo in self._servos.items():
            servo.advance(now)
            if servo.resisted:
                raise HilbciError(f"{name} met resistance at {servo.angle:.0f}°. Check the limb.")
        angles = {name: servo.angle for name, servo in self._servos.items()}
        return ActuatorState(angles, any(servo.busy for servo in self._servos.values()))

    def reset(self) -> None:
        # Back away from the resistance, not into it again.
        for name, servo in self._servos.items():
            self._rising[name] &= not servo.resisted
            servo.resisted = False
