"""A trial's rest and cue periods, each summed up from its snapshots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilbci.core.events import REST, STIMULUS, Epoch
from hilbci.core.signal import Floats
from hilbci.decoding.guard.spectra import Snapshot, Spectra, median
from hilbci.recording.recording import RecordingFile

# The label of the time just before a cue, in a trial that has no rest period.
BEFORE_CUE = "before the cue"

_LONGEST_SNAPSHOTS = 12  # a longer period counts as several
_LEAD_SECONDS = (2.5, 0.5)  # before the start of a period, which lies a little after its cue


@dataclass(frozen=True, eq=False)
class MeasuredPeriod:
    """A few seconds in which the person did `label`. Arrays are shaped as in a snapshot."""

    label: str
    levels: Floats
    distances: Floats
    mean_levels: Floats  # unlike the median, the mean shows a single blink or glance
    slow_distances: Floats
    muscle: Floats
    shift: Floats | None  # of each electrode's offset since just before the period


def periods_of(
    trial: Sequence[Epoch], snapshots: Sequence[Snapshot], sfreq: float
) -> list[MeasuredPeriod]:
    """Sum up one trial's periods. `snapshots` are in order, and may reach beyond the trial."""
    periods = []
    has_rest = any(epoch.label == REST for epoch in trial)
    for epoch in trial:
        if epoch.task == STIMULUS:
            continue
        earliest, latest = (epoch.start - round(seconds * sfreq) for seconds in _LEAD_SECONDS)
        lead = _between(snapshots, earliest, latest)
        inside = _between(snapshots, epoch.start, epoch.stop)
        if lead and inside and not has_rest:
            periods.append(summed_up(BEFORE_CUE, lead))
        for first in range(0, len(inside), _LONGEST_SNAPSHOTS):
            piece = inside[first : first + _LONGEST_SNAPSHOTS]
            if first == 0:
                periods.append(summed_up(epoch.label, piece, lead))
            elif len(piece) > _LONGEST_SNAPSHOTS / 2:
                periods.append(summed_up(epoch.label, piece))
    return periods


def periods_in_file(
    file: RecordingFile, trials: Sequence[Sequence[Epoch]], columns: Sequence[int]
) -> list[MeasuredPeriod]:
    """Sum up the trials' periods in these columns of a file, reading one trial at a time."""
    periods = []
    breaks = file.breaks()
    for trial in filter(None, trials):
        start = max(0, trial[0].start - round(_LEAD_SECONDS[0] * file.sfreq))
        stop = min(trial[-1].stop, file.n_samples)
        start = max([start, *(at for at in breaks if at < stop)])
        if start < stop:
            signals = file.read(start, stop)[:, list(columns)]
            snapshots = Spectra(file.sfreq, len(columns), start).push(signals)
            periods += periods_of(trial, snapshots, file.sfreq)
    return periods


def summed_up(
    label: str, inside: Sequence[Snapshot], lead: Sequence[Snapshot] = ()
) -> MeasuredPeriod:
    """Make one period of the snapshots `inside` it. `lead` are those from just before it."""
    levels = np.array([snapshot.levels for snapshot in inside])
    shift = inside[0].offsets - lead[-1].offsets if lead else None
    return MeasuredPeriod(
        label,
        median(levels),
        median(np.array([snapshot.distances for snapshot in inside])),
        levels.mean(axis=0),
        np.mean([snapshot.slow_distances for snapshot in inside], axis=0),
        np.mean([snapshot.muscle for snapshot in inside], axis=0),
        shift,
    )


def _between(snapshots: Sequence[Snapshot], start: int, stop: int) -> list[Snapshot]:
    return [each for each in snapshots if start <= each.start and each.stop <= stop]
