"""Self-paced steering on real EEG: arm steps per minute of rest, and the attempts that move it."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import protocols
from joblib import Parallel, delayed

from hilbci import read_recording
from hilbci.actuators.timing import Dwell, RateLimit, is_confident
from hilbci.config.catalog import find_file
from hilbci.core.decision import Period
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method
from hilbci.engine.paradigm import load_paradigm
from hilbci.evidence.choice import rule_for


def steps(model, recording, paradigm, released):
    """The sample and class of each step, and the minutes in which one could have come."""
    safety = paradigm.safety_in_force
    rule = rule_for(paradigm)
    rule.start(model)
    rule.begin(Period("steer"))
    dwell = Dwell(safety)
    pace = RateLimit(safety, continuous=False)
    taken = []
    decisions = decode_recording(model, recording, continued=not model.frequencies)
    for decision in decisions:
        now = decision.sample / model.sfreq
        intent = rule.intent(decision, now)
        is_sure = intent and is_confident(intent, safety)
        if not (is_sure and intent.cue in released):
            dwell.clear()
        elif dwell.has_lasted(intent) and not intent.gathering and not pace.objection(now):
            pace.count(now)
            taken.append((decision.sample, intent.cue))
    n_clean = sum(bool(decision.probabilities) for decision in decisions)
    return taken, n_clean * model.hop / model.sfreq / 60


def resting_recordings(test, flickers):
    recording = test.recording
    rests = [epoch for epoch in test.epochs if epoch.label == "rest"]
    if flickers:
        # These sessions begin with their rest trials, one after another.
        eeg = recording.eeg[rests[0].start : rests[-1].stop]
    else:
        pieces = [recording.eeg[epoch.start : epoch.stop] for epoch in rests]
        eeg = np.vstack([piece - piece.mean(axis=0) for piece in pieces])
    yield replace(recording, eeg=eeg, other_channels={})
    eyes_open = protocols.DATA / f"physionet/{test.person}/{test.person}R01.edf"
    if eyes_open.exists():
        yield read_recording(eyes_open)


def measure(calibration, test, cues, frequencies, paradigm):
    """The counts for one test run. They are empty if its calibration releases nothing."""
    method = Method(length=paradigm.window, frequencies=frequencies)
    model = train(calibration, method, ("rest", *cues)).model
    weak = rule_for(paradigm).qualification(model).weak
    released = set(cues) - set(weak)
    counts = Counter()
    if not released:
        return counts
    counts["released"] = 1
    for recording in resting_recordings(test, bool(frequencies)):
        taken, minutes = steps(model, recording, paradigm, released)
        counts.update(false=len(taken), minutes=minutes)
    taken, _ = steps(model, test.recording, paradigm, released)
    for epoch in test.epochs:
        if epoch.label in released:
            own = {label for at, label in taken if epoch.start < at <= epoch.stop + model.window}
            counts.update(attempts=1, right=int(epoch.label in own))
            counts.update(wrong=int(bool(own - {epoch.label})))
    return counts


def folds(parts):
    for test in parts:
        yield [part for part in parts if part.person == test.person and part is not test], test


def false_rate(counts):
    return counts["false"] / counts["minutes"]


def row(name, data, frequencies):
    paradigm = load_paradigm(find_file("paradigms", name))
    cues = [label for label in data.classes if label != "rest"]
    # The recorded targets are named by their rates, and take the places of the paradigm's own.
    own = [name for name in paradigm.cues if name != "rest"] if frequencies else cues
    changes = {
        "mode": "self_paced",
        "cues": {label: paradigm.cues[name] for label, name in zip(cues, own, strict=False)},
    }
    paradigm = paradigm.model_copy(update=changes)
    jobs = (delayed(measure)(*fold, cues, frequencies, paradigm) for fold in folds(data.parts))
    runs = Parallel(-1)(jobs)
    people = defaultdict(Counter)
    for part, counts in zip(data.parts, runs, strict=True):
        people[part.person].update(counts)
    total = sum(runs, Counter())
    cells = (
        f"`{name}`",
        f"{total['released']} of {len(runs)}",
        f"{total['minutes']:.0f}",
        f"{false_rate(total):.2f}",
        f"{max(map(false_rate, filter(None, people.values()))):.1f}",
        f"{max(map(false_rate, filter(None, runs))):.1f}",
        f"{total['right'] / total['attempts']:.2f}",
        f"{total['wrong'] / total['attempts']:.2f}",
    )
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print(
        "| | Calibrations released | Minutes of rest | False steps a minute | The worst person | "
        "The worst run | Attempts with a right step | With a wrong one |"
    )
    print("|---" * 8 + "|")
    print(row("arm_mi", protocols.physionet(protocols.HANDS), {}))
    ssvep = protocols.ssvep({"1": "rest", **protocols.TARGETS}, (1, 5))
    print(row("ssvep", ssvep, protocols.RATES))
