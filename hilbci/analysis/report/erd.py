"""Band power around the cues, as event-related desynchronisation (ERD).

Imagining a movement weakens the rhythms over the motor cortex. ERD% = 100 (A - R) / R, where A is
the power during the task and R the power just before the cue, so a weakening is negative.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from scipy import ndimage, signal

from hilbci.analysis.report.visit import Visit
from hilbci.core.channels import find_channels
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats
from hilbci.recording.recording import RecordingFile

BANDS = {"mu": (8.0, 13.0), "beta": (13.0, 30.0)}
RHYTHMS = (8.0, 30.0)

_REFERENCE_SECONDS = (0.75, 2.0)  # at least, and at most
_PAD_SECONDS = 0.5
_SMOOTH_SECONDS = 0.25
_STEP_SECONDS = 0.05
_LONGEST_SECONDS = 8.0
_OUTLIER = 10.0
_TOP_HZ = 40.0
_MAX_CHANNELS = 4
_VALUES_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Rhythms:
    """The power around each usable trial's cue.

    `labels`, `before`, `during`, `curves` and `maps` have a first axis of trials, which the shapes
    below leave out. `sites` are the few electrodes for which curves and maps are made.
    """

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
        """One class's ERD in percent in one of BANDS, as seconds x sites."""
        power = self.curves[band][self.labels == label].mean(axis=0)
        return _percent(power, power[self.seconds <= -_SMOOTH_SECONDS / 2].mean(axis=0))

    def map(self, label: str) -> Floats:
        """One class's ERD in percent, as frequencies x sites x seconds."""
        power = self.maps[self.labels == label].mean(axis=0)
        early = self.map_seconds <= max(-_PAD_SECONDS, self.map_seconds[0])
        return _percent(power, power[..., early].mean(axis=-1, keepdims=True))

    def power(self, spectra: Floats, band: tuple[float, float]) -> Floats:
        """Sum `before` or `during` over a band in Hz, giving trials x channels."""
        return np.asarray(spectra[:, (band[0] <= self.hz) & (self.hz <= band[1])].sum(axis=1))

    def erd(self, label: str, band: tuple[float, float] = RHYTHMS) -> Floats:
        """Trials x channels, in a band in Hz, against the class's mean reference."""
        own = self.labels == label
        before = self.power(self.before[own], band)
        during = self.power(self.during[own], band)
        return _percent(during, before.mean(axis=0))


def _percent(active: Floats, reference: Floats) -> Floats:
    return np.asarray(100 * (active - reference) / np.where(reference > 0, reference, np.nan))


def measure_rhythms(visit: Visit) -> Rhythms | None:
    """Measure the session's cued trials, or return None if none is whole and long enough."""
    file = visit.stored.file
    sfreq = file.sfreq
    cued = []
    for trial in visit.trials:
        if trial.cue in visit.cues and not trial.offers:
            cued += [(trial, epoch) for epoch in trial.epochs if epoch.task == "cue"][:1]
    if not cued:
        return None
    leads = [trial.cued_at - trial.start_sample for trial, _ in cued]
    spans = [epoch.stop - trial.cued_at for trial, epoch in cued]
    reference = min(float(np.median(leads)) / sfreq, _REFERENCE_SECONDS[1])
    length = min(float(np.median(spans)) / sfreq, _LONGEST_SECONDS)
    lead, span, pad = (round(seconds * sfreq) for seconds in (reference, length, _PAD_SECONDS))
    first_trial, first_epoch = cued[0]
    delay = first_epoch.start - first_trial.cued_at
    if reference < _REFERENCE_SECONDS[0] or span - delay < sfreq / 2:
        return None
    sites = _sites(visit)
    columns = [file.all_names.index(site) for site in sites]

    labels: list[str] = []
    measured = []
    spans_by_cue = [(str(t.cue), t.cued_at - lead - pad, t.cued_at + span + pad) for t, _ in cued]
    trials = _whole(file, spans_by_cue, columns)
    at_once = 1 + _VALUES_AT_ONCE // ((lead + span) * len(file.all_names))
    while batch := list(islice(trials, at_once)):
        labels += [label for label, _ in batch]
        values = np.array([values for _, values in batch])
        measured.append(_measure(values, columns, sfreq, (pad, lead, delay)))
    if not measured:
        return None
    parts = [np.concatenate(each) for each in zip(*measured, strict=True)]
    loudness = parts[2].sum(axis=1).mean(axis=1)
    kept = (loudness <= _OUTLIER * np.median(loudness, axis=0)).all(axis=1)
    if not kept.any():
        return None
    before, during, curves, maps = (part[kept] for part in parts)
    step = _step(sfreq)
    half = round(sfreq / 2)
    map_hz = np.arange(half + 1, dtype=np.float64) * (sfreq / 2 / half)
    return Rhythms(
        labels=np.array(labels)[kept],
        sites=sites,
        hz=np.arange(half // 2 + 1, dtype=np.float64) * (sfreq / half),
        before=before,
        during=during,
        seconds=(np.arange(curves.shape[2]) * step - lead) / sfreq,
        reference=reference,
        curves=dict(zip(BANDS, curves.swapaxes(0, 1), strict=True)),
        map_seconds=(np.arange(maps.shape[-1]) * 2 * step + half - pad - lead) / sfreq,
        map_hz=map_hz[map_hz <= _TOP_HZ],
        maps=maps,
    )


def _whole(
    file: RecordingFile, spans: Sequence[tuple[str, int, int]], columns: Sequence[int]
) -> Iterator[tuple[str, Floats]]:
    """The label and the channels x samples of each span that is unbroken in these `columns`."""
    breaks = file.breaks()
    for label, start, stop in spans:
        if start < 0 or stop > file.n_samples or any(start < at < stop for at in breaks):
            continue
        values = file.read(start, stop).astype(np.float64).T
        is_finite = np.asarray(np.isfinite(values).all(axis=1))
        if is_finite[columns].all():
            yield label, np.where(is_finite[:, None], values, 0.0)


def _step(sfreq: float) -> int:
    return round(_STEP_SECONDS * sfreq)


def _sites(visit: Visit) -> list[str]:
    names = visit.stored.file.ch_names
    try:
        found = [names[index] for index in find_channels(["C3", "C4"], names)[0]]
    except HilbciError:
        found = []
    return found or list(visit.stored.start.decoded_channels[:_MAX_CHANNELS])


def _measure(
    values: Floats, columns: Sequence[int], sfreq: float, layout: tuple[int, int, int]
) -> list[Floats]:
    """Each trial's spectra before and during the task, its band curves, and its map.

    `values` is trials x channels x samples. `layout` is in samples: the padding at each end, the
    time before the cue, and the delay from the cue to the task.
    """
    pad, lead, delay = layout
    half = round(sfreq / 2)
    own = values[:, columns]
    before = signal.welch(values[..., pad : pad + lead], sfreq, nperseg=half)[1]
    during = signal.welch(values[..., pad + lead + delay : -pad], sfreq, nperseg=half)[1]
    filters = [
        signal.butter(4, band, "bandpass", fs=sfreq, output="sos") for band in BANDS.values()
    ]
    powers = np.stack([signal.sosfiltfilt(sos, own) ** 2 for sos in filters], axis=1)
    smooth = ndimage.uniform_filter1d(powers, round(_SMOOTH_SECONDS * sfreq))
    curves = smooth[..., pad : -pad : _step(sfreq)].swapaxes(2, 3)
    hz, _, maps = signal.spectrogram(own, sfreq, "hann", 2 * half, 2 * half - 2 * _step(sfreq))
    before, during, maps = (part.swapaxes(1, 2) for part in (before, during, maps))
    # Single precision halves the memory that a session of hours takes.
    parts: list[Any] = [before, during, curves, maps[:, hz <= _TOP_HZ]]
    return [part.astype(np.float32) for part in parts]
