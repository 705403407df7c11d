"""The display as an actuator: a large YES or NO."""

from pydantic import Field

from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState, Command
from hilbci.core.clock import Clock

_ANSWERS = {"yes": "yes", "no": "no", "left": "yes", "right": "no"}


class YesNoSettings(ActuatorSettings):
    yes: str = Field(default="YES", min_length=1, max_length=20)
    no: str = Field(default="NO", min_length=1, max_length=20)
    duration: float = Field(default=3.0, gt=0, le=60)


class YesNo(Actuator):
    """The left hand answers yes and the right no. An answer stands until it has been read."""

    schema = YesNoSettings
    real = False
    on_screen = True
    intents = tuple(_ANSWERS)

    def __init__(self, settings: YesNoSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._word, self._until = "", 0.0

    def send(self, command: Command) -> None:
        self._word = getattr(self.settings, _ANSWERS[command.intent])
        self._until = self.clock.now() + self.settings.duration

    def stop(self) -> None:
        self._word = ""

    def poll(self) -> ActuatorState:
        word = self._word if self.clock.now() < self._until else ""
        return ActuatorState(busy=bool(word), text=word)
