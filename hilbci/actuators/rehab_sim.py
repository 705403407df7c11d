"""A simulated robot for the hand, wrist and forearm of either arm."""

from collections.abc import Mapping

from hilbci.actuators.rehab import IDLE, MOVING, RESISTANCE, RehabRobot, RehabSettings
from hilbci.actuators.servo import Servo
from hilbci.config.settings import setting
from hilbci.core.clock import Clock


class RehabSimSettings(RehabSettings):
    """The settings of `rehab_sim`: the joints, and a stiff limb to rehearse with."""

    resists_at: float | None = setting(
        None,
        "The angle above which the simulated limb resists, at every joint. Unless it is set, the "
        "limb does not resist.",
        unit="°",
    )
    resists_below: float | None = setting(
        None,
        "The angle below which the simulated limb resists, at every joint. Unless it is set, the "
        "limb does not resist.",
        unit="°",
    )


class SimulatedRehabRobot(RehabRobot):
    """A rehab robot with all six joints, which start at neutral and move by the session's clock."""

    schema = RehabSimSettings
    section = "rehab_sim"
    real = False

    def __init__(self, settings: RehabSimSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._servos: dict[str, Servo] = {}
        for name, angle in self.neutral().items():
            servo = Servo(angle, self.limits[name].low, self.limits[name].high)
            servo.resists_at = settings.resists_at
            servo.resists_below = settings.resists_below
            self._servos[name] = servo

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
