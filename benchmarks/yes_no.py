"""How often is a question answered, and how often wrongly? On real EEG, left hand against right."""

import math
from collections import Counter

import numpy as np
import protocols
from joblib import Parallel, delayed
from self_paced import folds

from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.method import Method
from hilbci.decoding.scores import clean_inside
from hilbci.decoding.training import train
from hilbci.engine.sections import Answer


def tally(calibration, test):
    """With the chance hold overridden, so that only the evidence guards the answer."""
    model = train(calibration, Method(length=1.5), ("rest", "left", "right")).model
    decisions, counts = decode_recording(model, test.recording, continued=True), Counter()
    for epoch in test.epochs:
        windows = [
            {k: math.log(p + 1e-300) for k, p in w.items()}
            for w in clean_inside(decisions, epoch, model.window)
        ]
        seconds = (model.window + model.hop * len(windows)) / model.sfreq
        label, _ = model.validation.separation.judge(windows, seconds, Answer().error_rate)
        kind = "rest" if epoch.label == "rest" else "question"
        counts[kind] += 1
        counts[
            f"{kind} {'undecided' if not label else 'right' if label == epoch.label else 'wrong'}"
        ] += 1
    return counts


if __name__ == "__main__":
    (graz,) = protocols.graz()
    studies = {
        "PhysioNet": list(folds(protocols.physionet(protocols.HANDS).parts)),
        "Graz": [(graz.fold.train, graz.fold.test[0])],
    }
    print(
        "| | Questions | Right | Wrong | Undecided | Rest periods | Taken for an answer |\n"
        + "|---" * 7
        + "|"
    )
    for name, pairs in studies.items():
        counts = np.sum(Parallel(-1)(delayed(tally)(*pair) for pair in pairs))
        keys = (
            "question",
            "question right",
            "question wrong",
            "question undecided",
            "rest",
            "rest wrong",
        )
        print(f"| {name} | {' | '.join(str(counts[key]) for key in keys)} |")
