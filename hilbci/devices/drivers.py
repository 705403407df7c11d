"""Loads a driver by its name, and gives a researcher's plugin what built-in drivers have."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from hilbci.config.catalog import check_complete, load_plugin
from hilbci.config.settings import Settings
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.gaps import Counter
from hilbci.core.signal import SignalInfo
from hilbci.devices.channel_list import replacement_warnings
from hilbci.devices.intake import Block, RepeatDetector
from hilbci.devices.live import LinkLostError, LiveDevice
from hilbci.devices.plugin import Device, DeviceSettings

_BUILT_IN_WAY = ("schema", "live", "start", "read", "silence", "close")
_IDLE_SECONDS = 0.002
_STUCK_SECONDS = 0.5


def driver_class(name: str) -> Any:
    """A class that is made with `(settings, seed)`. Raises HilbciError for a broken plugin."""
    return as_driver(name, load_plugin("devices", name))


def as_driver(name: str, plugin: Any) -> Any:
    is_public_kind = isinstance(plugin, type) and issubclass(plugin, Device)
    if not (is_public_kind or all(hasattr(plugin, member) for member in _BUILT_IN_WAY)):
        raise HilbciError(f"The plugin '{name}' is not a subclass of hilbci.Device. Mend it.")
    if not is_public_kind:
        check_complete(name, plugin, Settings)
        return plugin
    check_complete(name, plugin, DeviceSettings)
    return type(
        plugin.__name__, (_Adapter,), {"name": name, "kind": plugin, "schema": plugin.schema}
    )


class _Adapter(LiveDevice):
    name: ClassVar[str]
    kind: ClassVar[type[Device]]

    def __init__(self, settings: DeviceSettings, seed: int) -> None:
        with self._blamed("connecting"):
            self._plugin = self.kind(settings)
        try:
            info = self._describe(settings)
        except HilbciError:
            self._release()
            raise
        self._reading_since = math.inf
        self._patience = _STUCK_SECONDS + settings.block_interval
        super().__init__(
            info, settings, Counter(), RepeatDetector(info.sfreq, len(info.ch_names), 0)
        )

    def silence(self) -> str | None:
        if time.perf_counter() - self._reading_since > self._patience:
            return f"The plugin '{self.name}' does not return from read()."
        return super().silence()

    def _describe(self, settings: DeviceSettings) -> SignalInfo:
        sfreq = getattr(self._plugin, "sfreq", None)
        names = getattr(self._plugin, "ch_names", ())
        if not (isinstance(sfreq, Real) and 0 < float(sfreq) < 1e6):
            raise self._lacks("sfreq, its sampling rate in Hz")
        is_list = not isinstance(names, str) and np.iterable(names)
        if not (is_list and all(isinstance(each, str) for each in names)):
            names = ()
        own = tuple(map(str, names))
        if not own or len(set(own)) < len(own):
            raise self._lacks("ch_names, a list with one name of its own for each electrode")
        used = settings.channels or own
        if len(used) != len(own):
            raise HilbciError(
                f"device.channels has {len(used)} names, and {self.name} has {len(own)} channels. "
                "Name each of them."
            )
        warnings = tuple(replacement_warnings(self.name, own, used))
        interval = settings.block_interval
        return SignalInfo(self.name, float(sfreq), used, (), interval, warnings=warnings)

    def _lacks(self, what: str) -> HilbciError:
        return HilbciError(f"The plugin '{self.name}' lacks {what}. Set that in its __init__.")

    def _begin(self) -> None:
        with self._blamed("starting"), _os_error_as_lost_link():
            self._plugin.start()

    def _pull(self) -> Block | None:
        self._reading_since = time.perf_counter()
        try:
            with self._blamed("reading"), _os_error_as_lost_link():
                samples = self._plugin.read()
                # A copy, since a plugin may fill the same array again.
                eeg = np.array([] if samples is None else samples, np.float32)
        finally:
            self._reading_since = math.inf
        if not eeg.size:
            time.sleep(_IDLE_SECONDS)
            return None
        if eeg.shape[1:] != (len(self.info.all_names),):
            raise FaultError(
                f"The plugin '{self.name}' returned the shape {eeg.shape} from read(), and must "
                f"return samples x {len(self.info.all_names)} channels. Mend it."
            )
        return Block(eeg)

    def _rejoin(self, lost: bool) -> bool:
        with self._blamed("connecting again"), suppress(OSError):
            return bool(self._plugin.reconnect())
        return False

    def _release(self) -> None:
        with suppress(Exception):  # the recording is whole, whatever a plugin does now
            self._plugin.close()

    @contextmanager
    def _blamed(self, doing: str) -> Iterator[None]:
        try:
            yield
        except (HilbciError, LinkLostError):
            raise
        except Exception as error:
            raise FaultError(f"The plugin '{self.name}' raised {error!r} while {doing}.") from None


@contextmanager
def _os_error_as_lost_link() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise LinkLostError from None
