"""An arm that exists only on the screen."""

from pydantic import Field

from hilbci.actuators.actuator import ActuatorSettings, ActuatorState, Command, Limits
from hilbci.actuators.arm import DIRECTIONS, Arm
from hilbci.actuators.servo import Servo
from hilbci.core.clock import Clock

_WORKSPACE = {"x": (200.0, 250.0), "y": (-150.0, 150.0), "z": (0.0, 180.0)}


class ArmSimSettings(ActuatorSettings):
    step: float = Field(default=15.0, ge=1, le=50)
    speed: float = Field(default=50.0, ge=1, le=200)


class SimulatedArm(Arm):
    schema = ArmSimSettings
    real = False

    def __init__(self, settings: ArmSimSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self.intents = tuple(DIRECTIONS)
        self.limits = {
            axis: Limits(*span, settings.speed, settings.step) for axis, span in _WORKSPACE.items()
        }
        self._servos = {axis: Servo(sum(span) / 2, *span) for axis, span in _WORKSPACE.items()}

    def send(self, command: Command) -> None:
        self.poll()
        for axis, target in command.targets.items():
            self._servos[axis].move(target, command.speed)

    def stop(self) -> None:
        self.poll()
        for servo in self._servos.values():
            servo.stop()

    def poll(self) -> ActuatorState:
        for servo in self._servos.values():
            servo.advance(self.clock.now())
        positions = {axis: servo.angle for axis, servo in self._servos.items()}
        return ActuatorState(positions, any(servo.busy for servo in self._servos.values()))
