"""An arm that exists only on the screen."""

from hilbci.actuators.actuator import ActuatorSettings, ActuatorState, Command, Limits
from hilbci.actuators.arm import GRIP, RELEASE
from hilbci.actuators.servo import Servo
from hilbci.actuators.tasks import TaskArm
from hilbci.config.settings import setting
from hilbci.core.clock import Clock

_WORKSPACE = {"x": (200.0, 250.0), "y": (-150.0, 150.0), "z": (0.0, 180.0)}
_PLACES = {"a": (225.0, 60.0, 40.0), "b": (225.0, -60.0, 40.0)}


class ArmSimSettings(ActuatorSettings):
    """The settings of `arm_sim`."""

    step: float = setting(15.0, "How far the arm moves for each intent.", unit="mm", ge=1, le=50)
    speed: float = setting(50.0, "How fast the arm moves.", unit="mm/s", ge=1, le=200)


class SimulatedArm(TaskArm):
    """It starts in the middle of its workspace, and knows two places."""

    schema = ArmSimSettings
    real = False

    def __init__(self, settings: ArmSimSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self.learn(_PLACES)
        self.limits = {
            axis: Limits(low, high, settings.speed, settings.step)
            for axis, (low, high) in _WORKSPACE.items()
        }
        self._servos: dict[str, Servo] = {}
        for axis, (low, high) in _WORKSPACE.items():
            middle = (low + high) / 2
            self._servos[axis] = Servo(middle, low, high)

    def send(self, command: Command) -> None:
        self.poll()
        if command.intent in (GRIP, RELEASE):
            self.is_gripping = command.intent == GRIP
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
        busy = any(servo.busy for servo in self._servos.values())
        return ActuatorState(positions, busy)
