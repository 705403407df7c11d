"""Fits the built-in decoder's weights to PhysioNet's recordings, and writes them into hilbci.

Each person gets a ridge regression of their own, and the decoder uses the mean. So anyone can be
left out later. The signal is that of `split.py` in which the back of the head says nothing of the
cue, on three caps, and in mirror image too.
"""

import json
from pathlib import Path

import numpy as np
import protocols
import split
from joblib import Parallel, delayed

import hilbci
from hilbci.core.channels import channel_key, twin_of
from hilbci.core.events import REST, Epoch
from hilbci.decoding.fit.examples import Labelled, collect_examples
from hilbci.decoding.recipes.riemann import RIEMANN
from hilbci.decoding.sensorimotor.makers import MARK_SAMPLES, MARKED_PAIRS, rises
from hilbci.decoding.sensorimotor.patterns import BANK, SITES, motor_electrodes, site_shares
from hilbci.decoding.stream.cleaning import Cleaning
from hilbci.decoding.task import Grid, Task
from hilbci.recording.recording import Recording

OUT = Path(hilbci.__file__).parent / "decoding/sensorimotor/weights.json"
CREDIT = (
    "Fitted to the EEG Motor Movement/Imagery Dataset (Schalk, McFarland, Hinterberger, Birbaumer "
    "and Wolpaw, 2004) on PhysioNet (Goldberger and others, 2000), which is made available under "
    "the Open Data Commons Attribution License 1.0."
)
CAPS = (("C3", "Cz", "C4"), SITES, split.GNAUTILUS)
# Each event's class, and the seconds after it that are used. A rest's start has the rebound.
PERIODS = {"T0": (REST, 1.2, 4.0), "T1": ("left", 0.4, 4.0), "T2": ("right", 0.4, 4.0)}
PENALTY = 0.03  # times the features' whole variance
MARKED_SECONDS = (10, 70)
MIRROR = [[channel_key(site) for site in SITES].index(twin_of(channel_key(site))) for site in SITES]


def period_means(run, cap):
    """Periods x bands x sites x sites by the path that decodes, and the periods' classes."""
    trials = []
    for name, at in run.events:
        label, *seconds = PERIODS[name]
        trials.append([Epoch(label, *(round((at + each) * split.SFREQ) for each in seconds))])
    recording = Recording("", split.SFREQ, cap, run.only(cap).eeg.astype(np.float32))
    task = Task(Grid.of(split.SFREQ, 0.8), cap, (REST, "left", "right"), BANK)
    found = collect_examples([Labelled(recording, trials)], RIEMANN, task, Cleaning(cap))
    epochs, first = np.unique(found.epochs, return_index=True)
    means = np.array([found.features[found.epochs == epoch, 0].mean(axis=0) for epoch in epochs])
    shares = site_shares(cap)
    return shares.T @ means @ shares, np.array(found.labels)[first]


def regression(per_cap, targets, mirror_sign):
    is_read = motor_electrodes(SITES)
    may_weigh = is_read[:, None] | is_read
    rows = []
    wanted = []
    for means, labels in per_cap:
        used = np.isin(labels, list(targets))
        own = may_weigh * (means + mirror_sign * means[..., MIRROR, :][..., MIRROR])[used] / 2
        rows.append((own - own.mean(axis=0)).reshape(len(own), -1))
        wanted += [targets[label] for label in labels[used]]
    X = np.vstack(rows)
    spread = X.T @ X
    weights = np.linalg.solve(
        spread + PENALTY * np.trace(spread) * np.eye(len(spread)), X.T @ wanted
    )
    return (weights.reshape(len(BANK), len(SITES), len(SITES)).round(3) + 0.0).tolist()


def marks(runs, pair):
    starts = [round(seconds * split.SFREQ) for seconds in MARKED_SECONDS]
    pieces = [rises(run.only(pair).eeg[at:])[:MARK_SAMPLES] for run in runs for at in starts]
    return [np.packbits(piece > 0).tobytes().hex() for piece in pieces]


def fit_person(folder):
    runs = split.runs_of(folder)
    front = split.split(split.joined(runs), "front", [0, int(folder.name[1:])])
    per_cap = [period_means(front, cap) for cap in CAPS]
    return {
        "imagery": regression(per_cap, {REST: -1, "left": 1, "right": 1}, 1),
        "side": regression(per_cap, {"left": 1, "right": -1}, -1),
        "marks": [marks(runs, pair) for pair in MARKED_PAIRS],
    }


if __name__ == "__main__":
    folders = protocols.people()
    fitted = Parallel(-1)(delayed(fit_person)(folder) for folder in folders)
    people = {folder.name: person for folder, person in zip(folders, fitted, strict=True)}
    contents = {"credit": CREDIT, "sfreq": split.SFREQ, "people": people}
    OUT.write_text(json.dumps(contents, separators=(",", ":")) + "\n", "utf-8")
    print(f"Wrote the weights of {len(people)} people to {OUT}")
