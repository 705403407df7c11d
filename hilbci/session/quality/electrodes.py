"""What is wrong with each electrode, and what to do about it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import signal

from hilbci.core.channel_values import size_warnings
from hilbci.core.signal import Floats, Samples, SignalInfo
from hilbci.decoding.stream.bad_electrodes import FLAT, MISSING, NOISY, electrode_problems

RAILING = "railing"
HUM = "mains hum"
BRIDGED = "bridged"

_ADVICE = {
    MISSING: "No values arrive. Check the amplifier's link and its channel settings.",
    FLAT: "The signal is flat. Check that the lead is plugged in and the channel is switched on.",
    RAILING: "The amplifier is at its limit. Reseat the electrode, and check ground and reference.",
    HUM: "Mains hum is strong. Add gel, check the ground, and move power cables away.",
    NOISY: "The signal is noisy. Part the hair and add gel; ask the person to relax jaw and neck.",
    BRIDGED: "These give the same signal. Wipe away the gel that joins them.",
}
_SPAN_SECONDS = 2.0
_UPDATE_SECONDS = 0.5
_FEWEST_SAMPLES = 8
_BAND = (4.0, 30.0)
_CLIPPED_SHARE = 0.05
_NOISY_UV = 150.0
_HUM_RATIO = 10.0
_MUSCLE_RATIO = 5.0
_BRIDGE_RATIO = 0.03


@dataclass(frozen=True)
class ChannelQuality:
    """The fields are the JSON keys of a channel in `hilbci check`."""

    ok: bool
    problem: str | None
    rms_uv: float | None
    hum_uv: float | None
    bridged_with: str | None


class RecentSignal:
    """Judges the last two seconds, twice a second."""

    def __init__(self, info: SignalInfo, calibrated: bool) -> None:
        self.channels: Mapping[str, ChannelQuality] = {}
        self._info = info
        self._calibrated = calibrated
        self._eeg = np.empty((0, len(info.ch_names)), np.float32)
        self._unseen = 0

    def add(self, eeg: Samples) -> bool:
        """Whether there is a new verdict."""
        span = max(_FEWEST_SAMPLES, round(_SPAN_SECONDS * self._info.sfreq))
        self._eeg = np.vstack([self._eeg, eeg])[-span:]
        self._unseen += len(eeg)
        if self._unseen < max(_FEWEST_SAMPLES, _UPDATE_SECONDS * self._info.sfreq):
            return False
        self._unseen = 0
        self.channels = assess(self._eeg, self._info, self._calibrated)
        return True


def assess(eeg: Samples, info: SignalInfo, calibrated: bool) -> dict[str, ChannelQuality]:
    """Unless `calibrated`, the unit may be wrong, and only ratios are trusted."""
    basic = np.array(electrode_problems(eeg, info.sfreq), object)
    values = np.where(basic == MISSING, 0.0, eeg.astype(np.float64))
    hz, spectra = _spectra(values, info.sfreq)
    low, high = _BAND
    band = spectra[(low <= hz) & (hz <= high)]
    size = np.linalg.norm(band, axis=0)
    hums = [np.linalg.norm(spectra[abs(hz - mains) <= 1.5], axis=0) for mains in (50, 60)]
    hum = np.max(hums, axis=0)
    clear_of_mains = (abs(hz - 55) > 8) & (hz < 97)
    muscle = np.linalg.norm(spectra[(hz > high) & clear_of_mains], axis=0)
    partners = _bridges(band, size * (basic == ""))
    alive = basic != FLAT
    usual = np.median(size[alive]) if alive.any() else size
    tense = (muscle > size) & (muscle > _MUSCLE_RATIO * np.median(muscle))
    conditions = {
        MISSING: basic == MISSING,
        RAILING: _railing(values, info.rails),
        FLAT: basic == FLAT,
        HUM: hum > _HUM_RATIO * np.minimum(size, usual),
        NOISY: (basic == NOISY) | tense | (calibrated & (size > _NOISY_UV)),
        BRIDGED: partners >= 0,
    }
    problems = np.select(list(conditions.values()), list(conditions), "").tolist()
    channels = {}
    for column, (name, problem) in enumerate(zip(info.ch_names, problems, strict=True)):
        if problem == MISSING:
            channels[name] = ChannelQuality(False, MISSING, None, None, None)
            continue
        partner = info.ch_names[partners[column]] if problem == BRIDGED else None
        rms_uv = float(f"{size[column]:.3g}")
        hum_uv = float(f"{hum[column]:.3g}")
        channels[name] = ChannelQuality(not problem, problem or None, rms_uv, hum_uv, partner)
    return channels


def advice(channels: Mapping[str, ChannelQuality]) -> list[str]:
    """One line for each kind of problem, with the channels that have it."""
    lines = []
    for problem, text in _ADVICE.items():
        names = [name for name, found in channels.items() if found.problem == problem]
        if len(names) == len(channels) > 2:
            lines.append(f"Every channel: {text}")
        elif names:
            lines.append(f"{', '.join(names)}: {text}")
    return lines


def unit_warnings(channels: Mapping[str, ChannelQuality]) -> list[str]:
    """Return a warning if the usual electrode is far too small or large, as with volts."""
    sizes = [found.rms_uv for found in channels.values() if found.rms_uv]
    if not sizes or all(found.problem == FLAT for found in channels.values()):
        return []
    return size_warnings(float(np.median(sizes)))


def _spectra(values: Floats, sfreq: float) -> tuple[Floats, np.typing.NDArray[np.complex128]]:
    """Scaled so that the norm over a band is the RMS in it."""
    window = signal.windows.hann(len(values), sym=False)
    spectra = np.fft.rfft(signal.detrend(values, axis=0) * window[:, None], axis=0)
    scale = np.sqrt(2 / (len(values) * (window**2).sum()))
    return np.asarray(np.fft.rfftfreq(len(values), 1 / sfreq), np.float64), spectra * scale


def _railing(values: Floats, rails: tuple[float, float]) -> np.typing.NDArray[np.bool_]:
    low = values.min(axis=0)
    high = values.max(axis=0)
    at_edge = np.maximum((values == low).mean(axis=0), (values == high).mean(axis=0))
    # A quiet channel on a coarse converter has few levels, and is often at its extremes too.
    many_levels = np.array([len(np.unique(column)) > 20 for column in values.T])
    beyond = (low <= rails[0]) | (high >= rails[1])
    return np.asarray((at_edge > _CLIPPED_SHARE) & (many_levels | beyond))


def _bridges(band: np.typing.NDArray[np.complex128], size: Floats) -> np.typing.NDArray[np.int64]:
    """For each channel another from which it hardly differs, or -1."""
    products = (band.conj().T @ band).real
    apart = np.sqrt(np.abs(np.diag(products)[:, None] + np.diag(products) - 2 * products))
    usable = np.outer(size > 0, size > 0) & ~np.eye(len(size), dtype=bool)
    # A loud reference makes all channels alike, so the usual difference counts too.
    usual = np.median(apart[usable]) if (size > 0).sum() > 3 else np.inf
    close = usable & (apart <= _BRIDGE_RATIO * np.minimum(size, usual))
    return np.where(close.any(axis=1), close.argmax(axis=1), -1)
