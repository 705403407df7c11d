"""False calls on real rest, and true ones on real imagery. `voice.py` prints the table."""

from collections import Counter
from dataclasses import replace

import numpy as np
import protocols

from hilbci import read_recording
from hilbci.config.catalog import find_file
from hilbci.config.overrides import apply_overrides
from hilbci.core.decision import Period
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method
from hilbci.engine.agenda import Trial, call_trial
from hilbci.engine.paradigm import load_paradigm
from hilbci.evidence.choice import rule_for

ORDERS = 20
PARADIGM = apply_overrides(load_paradigm(find_file("paradigms", "choose")), {"call.enabled": True})


def listen(model, decisions, seed):
    """Play decisions through the rule, as a session would. Returns its signals and its calls."""
    rng = np.random.default_rng(seed)
    rule = rule_for(PARADIGM)
    rule.start(model)
    stream = ((each, each.sample / model.sfreq) for each in decisions)
    lead, think = (PARADIGM.phases[name] for name in ("offer", "think"))
    counts = Counter()

    def run(period):
        """Returns when it ended, or None if the signal did first."""
        rule.begin(period)
        for decision, now in stream:
            rule.observe(decision, now)
            if rule.has_heard_enough or now >= period.ends:
                return now
        return None

    while now := run(Period("steer", in_feedback=True, call=True)):
        counts["signals"] += 1
        offers = call_trial(PARADIGM, Trial("feedback", 1, 1, "", (), ()), rng).offers
        turn = 0
        while turn is not None and now:
            began = now + lead.duration
            times = (began, began + think.decode_from, began + think.duration)
            now = run(Period("cue", "select", *times, True, turn=turn, offers=offers, call=True))
            turn = rule.next_turn(was_held=False)
        reply = rule.begin(Period())
        counts["calls"] += bool(reply and reply.answer == "yes")
        rule.trial_ended()
    return counts


def rests_of(parts):
    """Every rest of these recordings, end to end."""
    pieces = [
        part.recording.eeg[epoch.start : epoch.stop]
        for part in parts
        for epoch in part.epochs
        if epoch.label == "rest"
    ]
    eeg = np.vstack([piece - piece.mean(axis=0) for piece in pieces])
    return replace(parts[0].recording, eeg=eeg, gaps={}, other_channels={})


def false_calls(calibration, recordings):
    """Each rest is heard with many orders of the offers, which gives no more hours of it."""
    method = Method(PARADIGM.decoder.name, length=PARADIGM.window, movements={"select": "hand"})
    model = train(calibration, method, ("rest", "select")).model
    counts = Counter()
    for recording in recordings:
        decisions = decode_recording(model, recording, continued=True)
        counts["hours"] += len(recording.eeg) / recording.sfreq / 3600
        for seed in range(ORDERS):
            for key, count in listen(model, decisions, seed).items():
                counts[key] += count / ORDERS
    return counts


def of_physionet(folder):
    """Each run's rests meet a calibration on the other two runs."""
    events = {"T0": "rest", "T1": "select", "T2": "select"}
    parts = protocols.physionet(events, folder.name).parts
    counts = Counter()
    for test in parts:
        recordings = [rests_of([test])]
        if test is parts[0]:
            recordings += map(read_recording, sorted(folder.glob("*R0[12].edf")))
        counts.update(false_calls([part for part in parts if part is not test], recordings))
    return counts
