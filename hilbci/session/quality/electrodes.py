"""What is wrong with each electrode, and what to do about it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import signal

from hilbci.core.signal import Floats, Samples, SignalInfo
from hilbci.decoding.electrodes import FLAT, MISSING, NOISY, electrode_problems

RAILING, HUM, BRIDGED = "railing", "mains hum", "bridged"

_ADVICE = {
    MISSING: "No values arrive. Check the amplifier's link and its channel settings.",
    FLAT: "The signal is flat. Check that the lead is plugged in and the channel is switched on.",
    RAILING: "The amplifier is at its limit. Reseat the electrode, and check ground and reference.",
    HUM: "Mains hum is strong. Add gel, check the ground, and move power cables away.",
    NOISY: "The signal is noisy. Part the hair and add gel; ask the person to relax jaw and neck.",
    BRIDGED: "These give the same signal. Wipe away the gel that joins them.",
}
_SPAN_SECONDS, _UPDATE_SECONDS = 2.0, 0.5
_BAND = (4.0, 30.0)
_CLIPPED_SHARE = 0.05
_NOISY_UV = 150.0
_HUM_RATIO, _MUSCLE_RATIO = 10.0, 5.0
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
        self._info, self._calibrated = info, calibrated
        self._eeg = np.empty((0, len(info.ch_names)), np.float32)
        self._unseen = 0

    def add(self, eeg: Samples) -> bool:
        """Whether there is a new verdict."""
        self._eeg = np.vstack([self._eeg, eeg])[-max(8, round(_SPAN_SECONDS * self._info.sfreq)) :]
        self._unseen += len(eeg)
        if self._unseen < max(8, _UPDATE_SECONDS * self._info.sfreq):
            return False
        self._unseen = 0
        self.channels = assess(self._eeg, self._info, self._calibrated)
        return True


def assess(eeg: Samples, info: SignalInfo, calibrated: bool) -> dict[str, ChannelQuality]:
    """Unless `calibrated`, the unit may be wrong, and only ratios are trusted."""
    basic = np.array(electrode_problems(eeg, info.sfreq), object)
    values = np.where(basic == MISSING, 0.0, eeg.astype(np.float64))
    hz, spectra = _spectra(values, info.sfreq)
    band = spectra[(_BAND[0] <= hz) & (hz <= _BAND[1])]
    size = np.linalg.norm(band, axis=0)
    hum = np.max(
        [np.linalg.norm(spectra[abs(hz - mains) <= 1.5], axis=0) for mains in (50, 60)], axis=0
    )
    muscle = np.linalg.norm(spectra[(hz > _BAND[1]) & (abs(hz - 55) > 8) & (hz < 97)], axis=0)
    partners = _bridges(band, size * (basic == ""))
    usual = np.median(size[basic != FLAT]) if (basic != FLAT).any() else size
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
    return {
        name: ChannelQuality(
            not problem,
            problem or None,
            None if problem == MISSING else float(f"{size[i]:.3g}"),
            None if problem == MISSING else float(f"{hum[i]:.3g}"),
            info.ch_names[partners[i]] if problem == BRIDGED else None,
        )
        for i, (name, problem) in enumerate(zip(info.ch_names, problems, strict=True))
    }


def advice(channels: Mapping[str, ChannelQuality]) -> list[str]:
    lines = []
    for problem, text in _ADVICE.items():
        if names := [name for name, found in channels.items() if found.problem == problem]:
            everywhere = len(names) == len(channels) > 2
            lines.append(f"{'Every channel' if everywhere else ', '.join(names)}: {text}")
    return lines


def _spectra(values: Floats, sfreq: float) -> tuple[Floats, np.typing.NDArray[np.complex128]]:
    """Scaled so that the norm over a band is the RMS in it."""
    window = signal.windows.hann(len(values), sym=False)
    spectra = np.fft.rfft(signal.detrend(values, axis=0) * window[:, None], axis=0)
    scale = np.sqrt(2 / (len(values) * (window**2).sum()))
    return np.asarray(np.fft.rfftfreq(len(values), 1 / sfreq), np.float64), spectra * scale


def _railing(values: Floats, rails: tuple[float, float]) -> np.typing.NDArray[np.bool_]:
    low, high = values.min(axis=0), values.max(axis=0)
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
