"""The display as an actuator: a large YES or NO."""

from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState, Command
from hilbci.config.settings import setting
from hilbci.core.clock import Clock

# For each intent, the setting that holds its word.
_ANSWERS = {"yes": "yes", "no": "no", "left": "yes", "right": "no"}


class YesNoSettings(ActuatorSettings):
    """The settings of `yes_no`."""

    yes: str = setting(
        "YES", "The word that is shown for the answer yes.", min_length=1, max_length=20
    )
    no: str = setting(
        "NO", "The word that is shown for the answer no.", min_length=1, max_length=20
    )
    duration: float = setting(
        3.0,
        "How long an answer stays on the screen, unless the next cue comes first.",
        unit="s",
        gt=0,
        le=60,
    )


class YesNo(Actuator):
    """Shows an answer on the screen. The left hand answers yes, and the right no.

    It is busy while the word is shown, so that no other answer replaces it before it is read.
    """

    schema = YesNoSettings
    real = False
    on_screen = True
    intents = tuple(_ANSWERS)

    def __init__(self, settings: YesNoSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._word = ""
        self._until = 0.0

    def send(self, command: Command) -> None:
        self._word = getattr(self.settings, _ANSWERS[command.intent])
        self._until = self.clock.now() + self.settings.duration

    def stop(self) -> None:
        self._word = ""

    def poll(self) -> ActuatorState:
        if self.clock.now() < self._until:
            return ActuatorState(busy=bool(self._word), text=self._word)
        return ActuatorState()
