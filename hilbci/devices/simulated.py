"""The simulated person as a device."""

from typing import ClassVar

from pydantic import Field

from hilbci.config.settings import Settings
from hilbci.core.scene import Scene
from hilbci.core.signal import MIN_SFREQ, Samples, SignalInfo
from hilbci.devices.paced import PacedDevice
from hilbci.devices.person import Person, PersonSettings
from hilbci.devices.scalp import Electrodes


class SimulatedSettings(PersonSettings):
    channels: Electrodes = Field(min_length=1)
    sfreq: float = Field(default=250.0, ge=MIN_SFREQ, le=10_000)
    block_interval: float = Field(default=0.04, gt=0, le=2)


class SimulatedDevice(PacedDevice):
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
        self._person.see(scene.attempt, round((self._clock.now() - self._origin) * self.info.sfreq))

    def _take(self, start: int, count: int) -> tuple[Samples, int | None]:
        return self._person.read(count), None
