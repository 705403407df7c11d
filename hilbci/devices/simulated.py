"""The simulated person as a device."""

from typing import ClassVar

from hilbci.config.settings import REQUIRED, Settings, setting
from hilbci.core.scene import Scene
from hilbci.core.signal import MIN_SFREQ, Samples, SignalInfo
from hilbci.devices.paced import PacedDevice
from hilbci.devices.person import Person, PersonSettings
from hilbci.devices.scalp import Electrodes


class SimulatedSettings(PersonSettings):
    """The simulated person, and the amplifier that they wear."""

    channels: Electrodes = setting(
        REQUIRED, "The electrodes of the simulated cap, by 10-10 names such as C3.", min_length=1
    )
    sfreq: float = setting(250.0, "The sampling rate.", unit="Hz", ge=MIN_SFREQ, le=10_000)
    block_interval: float = setting(
        0.04, "The time between two blocks of samples.", unit="s", gt=0, le=2
    )


class SimulatedDevice(PacedDevice):
    """Delivers the EEG of a `Person`. The same seed and cues give the same signal."""

    schema: ClassVar[type[Settings]] = SimulatedSettings

    def __init__(self, settings: SimulatedSettings, seed: int) -> None:
        super().__init__(
            SignalInfo(
                "the simulated person",
                settings.sfreq,
                settings.channels,
                block_interval=settings.block_interval,
                simulated=True,
            )
        )
        self._person = Person(settings, settings.channels, settings.sfreq, seed)

    def watch(self, scene: Scene) -> None:
        """Show the person the scene's cue, at the sample that is being taken now."""
        sample = round((self._clock.now() - self._origin) * self.info.sfreq)
        self._person.see(scene.attempt, sample, scene.shown)

    def _take(self, start: int, count: int) -> tuple[Samples, int | None]:
        return self._person.read(count), None
