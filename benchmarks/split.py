"""PhysioNet's people with the back of the head, or all but the back, made deaf to the cues.

The signal is divided between two sets of dipoles in a spherical head, by the estimate with the
least power. One part stays. The other is shuffled out of its own rests. The division is rough, so
each part leaks into the other, and the shuffled part adds noise.
"""

from dataclasses import dataclass, replace
from functools import cache

import mne
import numpy as np

from hilbci import read_recording
from hilbci.core.channels import channel_key, find_channels
from hilbci.core.scalp import Region, region_of

RUNS = ("04", "08", "12")
GNAUTILUS = (
    "Fp1", "Fp2", "F3", "Fz", "F4", "T7", "C3", "Cz",
    "C4", "T8", "P3", "Pz", "P4", "PO7", "PO8", "Oz",
)  # fmt: skip
SFREQ = 160.0
NOISE_SHARE = 0.003
PIECE_SAMPLES = (240, 480)
OVERLAP_SAMPLES = 40
USABLE_REST_SAMPLES = (80, 640)


@dataclass(frozen=True)
class Run:
    """`eeg` is samples x channels in microvolts, and each event is a name and its second."""

    ch_names: tuple
    eeg: np.ndarray
    events: list

    def only(self, names):
        columns, _ = find_channels(names, self.ch_names)
        return Run(tuple(names), self.eeg[:, columns], self.events)

    def save(self, path):
        info = mne.create_info(list(self.ch_names), SFREQ, "eeg")
        raw = mne.io.RawArray(self.eeg.T * 1e-6, info, verbose="error")
        names, onsets = zip(*self.events, strict=True)
        raw.set_annotations(mne.Annotations(onsets, 0.0, names)).save(path, verbose="error")
        return path


def runs_of(folder):
    """A person's three runs, without the zeros that pad them."""
    runs = []
    for number in RUNS:
        recording = read_recording(folder / f"{folder.name}R{number}.edf")
        length = np.flatnonzero(recording.eeg.any(axis=1))[-1] + 1
        events = [(event.name, event.sample / SFREQ) for event in recording.events]
        runs.append(Run(recording.ch_names, recording.eeg[:length], events))
    return runs


def joined(runs):
    starts = np.cumsum([0] + [len(run.eeg) / SFREQ for run in runs])
    pairs = zip(runs, starts, strict=False)
    events = [(name, start + at) for run, start in pairs for name, at in run.events]
    return Run(runs[0].ch_names, np.vstack([run.eeg for run in runs]), events)


def split(run, kept, seed):
    """The run on the g.Nautilus's electrodes. `kept` is "front", "back" or "recorded"."""
    whole = run.only(GNAUTILUS)
    if kept == "recorded":
        return whole
    back = replace(run, eeg=run.eeg @ seen_from_the_back(run.ch_names).T).only(GNAUTILUS).eeg
    parts = {"back": back, "front": whole.eeg - back}
    staying = parts.pop(kept)
    (shuffled,) = parts.values()
    rests = [round(at * SFREQ) for name, at in run.events if name == "T0"]
    return replace(whole, eeg=staying + from_rests(shuffled, rests, np.random.default_rng(seed)))


@cache
def seen_from_the_back(ch_names):
    """Channels x channels, from the whole signal to its part from under the P, PO, O and I rows."""
    fields, places, electrodes = dipole_fields(ch_names)
    under = (places @ (electrodes / np.linalg.norm(electrodes, axis=1)[:, None]).T).argmax(axis=1)
    is_behind = np.array([region_of(name) == Region.BACK for name in ch_names])[under]
    everything = np.einsum("adk,bdk->ab", fields, fields)
    behind = np.einsum("adk,bdk->ab", fields[:, is_behind], fields[:, is_behind])
    identity = np.eye(len(ch_names))
    to_average = identity - identity.mean()
    to_ears = identity - identity[find_channels(("T9", "T10"), ch_names)[0]].mean(axis=0)
    measured = to_average @ everything @ to_average
    measured += NOISE_SHARE * np.trace(measured) / len(ch_names) * identity
    return to_ears @ behind @ to_average @ np.linalg.solve(measured, to_average)


def dipole_fields(ch_names):
    """Electrodes x dipoles x 3 for a shell of the upper head, and the places of both."""
    with mne.use_log_level("error"):
        montage = mne.channels.make_standard_montage("standard_1005")
        spelled = {name.lower(): name for name in montage.ch_names}
        info = mne.create_info([spelled[channel_key(name)] for name in ch_names], SFREQ, "eeg")
        info.set_montage(montage)
        sphere = mne.make_sphere_model("auto", "auto", info)
        shell = mne.setup_volume_source_space(sphere=sphere, pos=10.0, exclude=45.0)
        forward = mne.make_forward_solution(info, None, shell, sphere)
    places = forward["source_rr"] - sphere["r0"]
    fields = forward["sol"]["data"].astype(float).reshape(len(ch_names), -1, 3)
    electrodes = np.array([each["loc"][:3] for each in info["chs"]]) - sphere["r0"]
    is_upper = places[:, 2] > -0.03
    return fields[:, is_upper], places[is_upper], electrodes


def from_rests(eeg, rests, rng):
    """As long as `eeg`. The pieces overlap with weights whose squares add up to 1."""
    result = np.zeros((len(eeg) + PIECE_SAMPLES[1], eeg.shape[1]))
    end = OVERLAP_SAMPLES
    while end - OVERLAP_SAMPLES < len(eeg):
        length = rng.integers(*PIECE_SAMPLES)
        first = rng.choice(rests) + rng.integers(*np.subtract(USABLE_REST_SAMPLES, (0, length)))
        piece = eeg[first : first + length]
        from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
        weights = np.sqrt(np.minimum(from_edge / OVERLAP_SAMPLES, 1))[:, None]
        start = end - OVERLAP_SAMPLES
        end = start + length
        result[start:end] += weights * (piece - piece.mean(axis=0))
    return result[: len(eeg)]
