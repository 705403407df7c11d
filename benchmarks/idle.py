"""How often would the robot move when it should, and when it should not? On real EEG."""

from dataclasses import replace

import numpy as np
import protocols
from joblib import Parallel, delayed

from hilbci.config.preferences import DecoderSettings, SafetySettings
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.method import Method
from hilbci.decoding.scores import clean_inside
from hilbci.decoding.training import train

HANDS = ("left", "right")


def share_moving(windows, hands):
    needed = SafetySettings().confidence
    return np.mean(
        [
            max(p, key=p.get) == h and p[h] / (p[h] + p["rest"]) >= needed
            for p in windows
            for h in hands
        ]
    )


def shares(parts, decoder):
    """Two runs calibrate and the third is the feedback. None where no hand would be released."""
    model = train(parts[:2], Method(decoder, DecoderSettings().window), ("rest", *HANDS)).model
    if not (released := [hand for hand in HANDS if model.has_control(hand)]):
        return None
    last = parts[2]
    decisions = decode_recording(model, last.recording, continued=True)

    def during(label):
        return [
            p
            for e in last.epochs
            if e.label == label
            for p in clean_inside(decisions, e, model.window)
        ]

    # A person who has given up: the run's rest periods end to end, for five minutes.
    pieces = [last.recording.eeg[e.start : e.stop] for e in last.epochs if e.label == "rest"]
    resting = replace(
        last.recording, eeg=np.vstack([p - p.mean(axis=0) for p in pieces] * 7), other_channels={}
    )
    idle = [
        d.probabilities for d in decode_recording(model, resting, continued=True) if d.probabilities
    ]
    return [
        np.mean([share_moving(during(hand), [hand]) for hand in released]),
        share_moving(during("rest"), released),
        share_moving(idle[len(idle) * 3 // 4 :], released),
    ]


if __name__ == "__main__":
    parts = protocols.physionet(protocols.HANDS).parts
    people = [parts[i : i + 3] for i in range(0, len(parts), 3)]
    print(
        "| | People released | During imagery | At rest | After minutes of rest |\n"
        + "|---" * 5
        + "|"
    )
    for decoder in ("auto", "fbcsp"):
        found = [
            row for row in Parallel(-1)(delayed(shares)(own, decoder) for own in people) if row
        ]
        cells = " | ".join(f"{share:.3f}" for share in np.mean(found, axis=0))
        print(f"| {decoder} | {len(found)} of {len(people)} | {cells} |")
