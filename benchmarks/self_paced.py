"""Self-paced steering on real EEG: arm steps per minute of rest, and the attempts that move it."""

from dataclasses import replace

import numpy as np
import protocols
from joblib import Parallel, delayed

from hilbci import read_recording
from hilbci.actuators.timing import Dwell, RateLimit
from hilbci.config.catalog import find_file
from hilbci.core.decision import Intent
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.method import Method
from hilbci.decoding.training import train
from hilbci.engine.paradigm import load_paradigm


def steps(model, recording, paradigm, continued):
    """The sample and class of each step, and the minutes in which one could have come."""
    safety = paradigm.model_copy(update={"mode": "self_paced"}).safety_in_force
    dwell, pace, taken = Dwell(safety), RateLimit(safety, continuous=False), []
    decisions = decode_recording(model, recording, continued=continued)
    for decision in decisions:
        label, now = decision.label, decision.sample / model.sfreq
        if (
            label in (None, "rest")
            or not model.has_control(label)
            or decision.probabilities[label] < safety.confidence
        ):
            dwell.clear()
        elif dwell.has_lasted(Intent(label, 1.0, now)) and not pace.objection(now):
            pace.count(now)
            taken.append((decision.sample, label))
    return taken, sum(bool(d.probabilities) for d in decisions) * model.hop / model.sfreq / 60


def measure(calibration, test, classes, frequencies, paradigm):
    """Steps in rest, its minutes, and for each attempt whether the right step came."""
    model = train(
        calibration, Method(length=paradigm.window, frequencies=frequencies), classes
    ).model
    if not (released := [label for label in classes if model.has_control(label)]):
        return None
    recording, rests = test.recording, [e for e in test.epochs if e.label == "rest"]
    if frequencies:
        # These sessions begin with their rest trials, one after another.
        spans = [recording.eeg[rests[0].start : rests[-1].stop]]
    else:
        pieces = [recording.eeg[e.start : e.stop] for e in rests]
        spans = [np.vstack([piece - piece.mean(axis=0) for piece in pieces])]
    resting = [replace(recording, eeg=eeg, other_channels={}) for eeg in spans]
    baseline = protocols.DATA / f"physionet/{test.person}/{test.person}R01.edf"
    resting += [read_recording(baseline)] if baseline.exists() else []
    false = [steps(model, each, paradigm, not frequencies) for each in resting]
    taken, extra = steps(model, recording, paradigm, not frequencies)[0], model.window
    hits = [
        any(label == e.label and e.start < at <= e.stop + extra for at, label in taken)
        for e in test.epochs
        if e.label in released
    ]
    return sum(len(found) for found, _ in false), sum(minutes for _, minutes in false), hits


def folds(parts):
    for test in parts:
        yield [part for part in parts if part.person == test.person and part is not test], test


def row(name, data, frequencies, paradigm):
    classes = ("rest", *(label for label in data.classes if label != "rest"))
    jobs = (delayed(measure)(*fold, classes, frequencies, paradigm) for fold in folds(data.parts))
    found = [result for result in Parallel(-1)(jobs) if result]
    false, minutes, hits = zip(*found, strict=True)
    worst = max(count / time for count, time in zip(false, minutes, strict=True))
    return (
        f"| {name} | {len(found)} of {len(data.parts)} | {sum(minutes):.0f} | "
        f"{sum(false) / sum(minutes):.2f} | {worst:.1f} | {np.mean(np.hstack(hits)):.2f} |"
    )


def tasks():
    yield "arm_mi", protocols.physionet(protocols.HANDS), {}
    yield (
        "ssvep",
        protocols.ssvep({"1": "rest", "2": "a", "4": "b", "3": "c"}, (1, 5)),
        protocols.RATES,
    )


if __name__ == "__main__":
    print(
        "| | Calibrations released | Minutes of rest | False steps a minute | In the worst | "
        "Attempts that moved the arm |"
    )
    print("|---" * 6 + "|")
    for name, data, frequencies in tasks():
        print(row(f"`{name}`", data, frequencies, load_paradigm(find_file("paradigms", name))))
