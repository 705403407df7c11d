"""Band power around the cues: ERD% = 100 (A - R) / R, against the time just before each cue."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from hilbci.analysis.report.visit import Visit
from hilbci.core.channels import find_channels
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats

BANDS = {"mu": (8.0, 13.0), "beta": (13.0, 30.0)}
RHYTHMS = (8.0, 30.0)

_REFERENCE_SECONDS = (0.75, 2.0)  # at least, and at most
_PAD_SECONDS, _SMOOTH_SECONDS, _STEP_SECONDS = 0.5, 0.25, 0.05
_LONGEST_SECONDS = 8.0
_OUTLIER = 10.0
_TOP_HZ = 40.0
_MAX_CHANNELS = 4


@dataclass(frozen=True, eq=False)
class Rhythms:
    """Arrays have one row for each usable trial."""

    labels: np.typing.NDArray[np.str_]
    sites: list[str]
    hz: Floats
    before: Floats  # power density: frequencies x all channels
    during: Floats
    seconds: Floats
    reference: float  # seconds before the cue
    curves: dict[str, Floats]  # band: power over seconds x sites
    map_seconds: Floats
    map_hz: Floats
    maps: Floats  # frequencies x sites x seconds

    @property
    def classes(self) -> list[str]:
        return sorted(set(self.labels.tolist()))

    def curve(self, band: str, label: str) -> Floats:
        power = self.curves[band][self.labels == label].mean(axis=0)
        return _percent(power, power[self.seconds <= -_SMOOTH_SECONDS / 2].mean(axis=0))

    def map(self, label: str) -> Floats:
        power = self.maps[self.labels == label].mean(axis=0)
        early = self.map_seconds <= max(-_PAD_SECONDS, self.map_seconds[0])
        return _percent(power, power[..., early].mean(axis=-1, keepdims=True))

    def power(self, spectra: Floats, band: tuple[float, float]) -> Floats:
        return np.asarray(spectra[:, (band[0] <= self.hz) & (self.hz <= band[1])].sum(axis=1))

    def erd(self, label: str) -> Floats:
        """Trials x channels, from 8 to 30 Hz, against the class's mean reference."""
        before, during = (
            self.power(part[self.labels == label], RHYTHMS) for part in (self.before, self.during)
        )
        return _percent(during, before.mean(axis=0))


def _percent(active: Floats, reference: Floats) -> Floats:
    return np.asarray(100 * (active - reference) / np.where(reference > 0, reference, np.nan))


def measure_rhythms(visit: Visit) -> Rhythms | None:
    """None where no trial has a whole reference period and a cue."""
    file, sfreq = visit.stored.file, visit.stored.file.sfreq
    cued = [(t, e) for t in visit.trials for e in t["epochs"] if t["cue"] and e["task"] == "cue"]
    if not cued:
        return None
    reference = min(
        float(np.median([t["cue_sample"] - t["start_sample"] for t, _ in cued])) / sfreq,
        _REFERENCE_SECONDS[1],
    )
    length = min(
        float(np.median([e["stop"] - t["cue_sample"] for t, e in cued])) / sfreq, _LONGEST_SECONDS
    )
    lead, span, pad = (round(seconds * sfreq) for seconds in (reference, length, _PAD_SECONDS))
    delay = cued[0][1]["start"] - cued[0][0]["cue_sample"]
    if reference < _REFERENCE_SECONDS[0] or span - delay < sfreq / 2:
        return None
    sites, breaks, labels, rows = _sites(visit), file.breaks(), [], []
    columns = [file.all_names.index(site) for site in sites]
    filters = [
        signal.butter(4, band, "bandpass", fs=sfreq, output="sos") for band in BANDS.values()
    ]
    for trial, _ in cued:
        start, stop = trial["cue_sample"] - lead - pad, trial["cue_sample"] + span + pad
        if start < 0 or stop > file.n_samples or any(start < at < stop for at in breaks):
            continue
        values = file.read(start, stop).astype(np.float64)
        if np.isfinite(values[:, columns]).all():
            values = np.where(np.isfinite(values).all(axis=0), values, 0.0)
            labels.append(trial["cue"])
            rows.append(_measure(values, columns, filters, sfreq, (pad, lead, delay)))
    if not rows:
        return None
    before, during, curves, maps = (np.array(part) for part in zip(*rows, strict=True))
    loudness = curves.sum(axis=1).mean(axis=1)
    kept = (loudness <= _OUTLIER * np.median(loudness, axis=0)).all(axis=1)
    step, half = _step(sfreq), round(sfreq / 2)
    map_hz = np.arange(half + 1, dtype=np.float64) * (sfreq / 2 / half)
    return Rhythms(
        np.array(labels)[kept],
        sites,
        np.arange(half // 2 + 1, dtype=np.float64) * (sfreq / half),
        before[kept],
        during[kept],
        (np.arange(curves.shape[2]) * step - lead) / sfreq,
        reference,
        dict(zip(BANDS, curves[kept].swapaxes(0, 1), strict=True)),
        (np.arange(maps.shape[-1]) * 2 * step + half - pad - lead) / sfreq,
        map_hz[map_hz <= _TOP_HZ],
        maps[kept],
    )


def _step(sfreq: float) -> int:
    return round(_STEP_SECONDS * sfreq)


def _sites(visit: Visit) -> list[str]:
    names = visit.stored.file.ch_names
    try:
        found = [names[index] for index in find_channels(["C3", "C4"], names)[0]]
    except HilbciError:
        found = []
    return found or list(visit.stored.start["decoded_channels"][:_MAX_CHANNELS])


def _measure(
    values: Floats,
    columns: Sequence[int],
    filters: Sequence[Floats],
    sfreq: float,
    layout: tuple[int, int, int],
) -> tuple[Floats, ...]:
    pad, lead, delay = layout
    before, during = values[pad : pad + lead], values[pad + lead + delay : -pad]
    half, own = round(sfreq / 2), values[:, columns]
    spectra = [signal.welch(part, sfreq, nperseg=half, axis=0)[1] for part in (before, during)]
    powers = np.array([signal.sosfiltfilt(sos, own, axis=0) ** 2 for sos in filters])
    smooth = ndimage.uniform_filter1d(powers, round(_SMOOTH_SECONDS * sfreq), axis=1)
    curves = smooth[:, pad : -pad : _step(sfreq)]
    hz, _, maps = signal.spectrogram(
        own, sfreq, "hann", 2 * half, 2 * half - 2 * _step(sfreq), axis=0
    )
    return (*spectra, curves, maps[hz <= _TOP_HZ])
