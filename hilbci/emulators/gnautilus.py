"""A g.Nautilus as g.tec's LSL connector streams it, worn by the simulated person."""

import threading
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from hilbci.config.settings import must_be, setting
from hilbci.core.signal import Channel, Samples
from hilbci.emulators.amplifier import Amplifier, AmplifierSettings, Sampled
from hilbci.emulators.faults import AMPLIFIER_FAULTS, Fault
from hilbci.transport.liblsl import CUE_SOURCE, EMULATOR_FIELD, load_pylsl
from hilbci.transport.lsl_outlet import Outlet

_BLOCK_SAMPLES = {250: 8, 500: 15}  # by sampling rate
_MAX_OFFSET_UV = 160_000.0
_BATTERY_STEP = 100 / 15  # percent
_STEP_SECONDS = 5.0  # how far the fault "step" sets the time stamps back
_FAULTY_OHMS = {"loose": 320_000.0, "rail": 501_000.0, "flat": np.nan}
_EXTRAS = (
    Channel("ACC X", "Accelerometer", "g"),
    Channel("ACC Y", "Accelerometer", "g"),
    Channel("ACC Z", "Accelerometer", "g"),
    Channel("Counter", "Counter", "samples"),
    Channel("Link Quality", "LinkQuality", "unknown"),
    Channel("Battery Level", "BatteryLevel", "unknown"),
    Channel("Digital IOs", "DigitalIOs", "unknown"),
    Channel("Validation Indicator", "ValidationIndicator", "unknown"),
)

_Serial = Annotated[str, Field(pattern=r"^[\w. -]+$"), must_be("letters, digits, spaces or . - _")]


class NautilusSettings(AmplifierSettings):
    """The settings of the `gnautilus` emulator, with any of its caps."""

    serial: _Serial = setting(
        "NP-2026.05.01",
        "The headset's serial number, which is also the name of its LSL stream.",
    )
    sfreq: int = setting(
        250, "How many samples the headset takes each second: 250 or 500.", unit="Hz"
    )
    labels: Literal["names", "numbers", "headset", "none"] = setting(
        "names",
        "How the stream labels its channels: 'names' for the electrodes' names, 'numbers' for 1, "
        "2, 3, 'headset' for CZ, 2, 3, or 'none'.",
    )
    extras: bool = setting(
        False,
        "Whether the stream also has the headset's eight channels that are not EEG, such as its "
        "accelerometer, counter and battery level.",
    )
    impedances: bool = setting(
        True,
        "Whether the impedances were measured before the stream began. An electrode that is loose, "
        "flat or railing from the start gets a bad one.",
    )
    battery: float = setting(
        87.0,
        "The battery's charge at the start. It is sent with the extras, in steps of 6.7 %.",
        unit="%",
        ge=0,
        le=100,
    )
    battery_drain: float = setting(
        0.0, "How fast the battery runs down. At 0 % the headset falls silent.", unit="%/min", ge=0
    )
    link_quality: float = setting(
        100.0, "The radio link's quality. It is sent with the extras.", unit="%", ge=0, le=100
    )

    @field_validator("sfreq")
    @classmethod
    def _check_rate(cls, sfreq: int) -> int:
        if sfreq not in _BLOCK_SAMPLES:
            raise ValueError("must be 250 or 500")
        return sfreq

    def wiring(self, cap: Sequence[str]) -> list[str]:
        """Return the cap's electrodes in the order in which they are sent.

        With "headset" labels the first channel is labelled CZ, so Cz changes places with the first
        electrode.
        """
        names = list(cap)
        if self.labels == "headset":
            names[names.index("Cz")] = names[0]
            names[0] = "Cz"
        return names


def _measured_ohms(n_channels: int, faults: Sequence[Fault], seed: int) -> dict[int, float]:
    """By column, rounded and clipped as the connector does it."""
    kohms = np.random.default_rng([seed, 4]).integers(4, 45, n_channels)
    ohms = dict(enumerate((1000.0 * kohms).tolist()))
    for fault in faults:
        if fault.kind in _FAULTY_OHMS and not fault.start:
            ohms |= dict.fromkeys(fault.columns, _FAULTY_OHMS[fault.kind])
    return ohms


class NautilusEmulator:
    """Publishes the simulated person as an LSL stream, with large electrode offsets.

    The stream can be found as soon as this is made, and `run` sends its samples.
    """

    fault_kinds = (*AMPLIFIER_FAULTS, "nan", "step")

    def __init__(
        self,
        settings: NautilusSettings,
        ch_names: Sequence[str],
        faults: Sequence[Fault],
        seed: int,
    ) -> None:
        self.amplifier = Amplifier(settings, ch_names, settings.sfreq, faults, seed)
        self._pylsl = load_pylsl(loopback=True)
        self._settings = settings
        self._rng = np.random.default_rng([seed, 3])
        self.amplifier.offsets[:] = self._rng.uniform(
            -_MAX_OFFSET_UV, _MAX_OFFSET_UV / 4, len(ch_names)
        )
        self.amplifier.offsets[-1] = -_MAX_OFFSET_UV
        self._ohms = _measured_ohms(len(ch_names), faults, seed) if settings.impedances else {}
        self._outlet = Outlet(self._describe(ch_names))

    def run(self, seconds: float) -> None:
        """Stream in real time, and return after `seconds` of signal. The stream then ends.

        Like g.tec's connector, it stamps a block when it pushes it, and not when it was sampled.
        """
        ended = threading.Event()
        threading.Thread(target=self._watch_cues, args=(ended,), name="cues", daemon=True).start()
        try:
            self._stream(seconds)
        finally:
            ended.set()
            self._outlet.close()

    def before_push(self) -> None:
        """Called just before each block is pushed. A subclass can note the time here."""

    def _stream(self, seconds: float) -> None:
        for block in self.amplifier.blocks(_BLOCK_SAMPLES[self._settings.sfreq], seconds):
            if "restart" not in block.faults and self._charge() > 0:
                stamp = self._pylsl.local_clock()
                if "step" in block.faults:
                    stamp -= _STEP_SECONDS
                values = self._with_extras(block)
                self.before_push()
                self._outlet.push_block(values, stamp)

    def _charge(self) -> float:
        settings = self._settings
        minutes = self.amplifier.sent / settings.sfreq / 60
        return settings.battery - settings.battery_drain * minutes

    def _with_extras(self, block: Sampled) -> Samples:
        if not self._settings.extras:
            return block.eeg
        size = len(block.eeg)
        link = self._settings.link_quality
        battery = round(self._charge() / _BATTERY_STEP) * _BATTERY_STEP
        at_rest = np.array([0, 0, 1, 0, link, battery, 0, 1], np.float32)  # as in _EXTRAS
        extras = np.tile(at_rest, (size, 1))
        extras[:, :3] += self._rng.normal(0, 0.005, (size, 3))  # the accelerometer
        extras[:, 3] = block.count + 1 + np.arange(size)  # the counter
        return np.hstack([block.eeg, extras])

    def _describe(self, ch_names: Sequence[str]) -> Any:
        settings = self._settings
        labels = [str(number) for number in range(1, len(ch_names) + 1)]
        if settings.labels == "names":
            labels = list(ch_names)
        elif settings.labels == "headset":
            labels[0] = ch_names[0].upper()
        channels = [Channel(label, "EEG", "uV") for label in labels]
        if settings.extras:
            channels.extend(_EXTRAS)
        info = self._pylsl.StreamInfo(
            settings.serial, "EEG", len(channels), settings.sfreq, "float32", settings.serial
        )
        info.desc().append_child_value(EMULATOR_FIELD, "true")
        info.desc().append_child("acquisition").append_child_value("manufacturer", "g.Tec")
        listing = info.desc().append_child("channels")
        if settings.labels == "none":
            return info
        for column, channel in enumerate(channels):
            entry = listing.append_child("channel")
            entry.append_child_value("label", channel.name)
            entry.append_child_value("type", channel.kind)
            entry.append_child_value("unit", channel.unit)
            entry.append_child_value("impedance", f"{self._ohms.get(column, -1):f}")
        return info

    def _watch_cues(self, ended: threading.Event) -> None:
        """Show the simulated person each cue, which a session sends to any emulator it finds."""
        pylsl = self._pylsl
        source = CUE_SOURCE.format(self._settings.serial)
        while not ended.is_set():
            for stream in pylsl.resolve_byprop("source_id", source, timeout=1.0):
                inlet = pylsl.StreamInlet(stream, recover=False)
                try:
                    while not ended.is_set():
                        sample, _ = inlet.pull_sample(1.0)
                        if sample is not None:
                            self.amplifier.cue = sample[0]
                except pylsl.util.LostError:
                    self.amplifier.cue = ""
