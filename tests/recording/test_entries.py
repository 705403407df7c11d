"""The log's entries, as every release has stored them."""

import json

import pytest
import pyxdf

from hilbci.core.events import Epoch
from hilbci.recording import entries
from support.environment import ROOT

SAMPLES = sorted((ROOT / "tests/samples").rglob("session.xdf"))


@pytest.mark.parametrize("file", SAMPLES, ids=lambda file: "-".join(file.parts[-3:-1]))
def test_no_stored_kind_or_key_is_lost(file):
    (log,), _ = pyxdf.load_xdf(file, select_streams=[{"name": "Log"}])
    for (text,) in log["time_series"]:
        stored = json.loads(text)
        entry = entries.upgrade(stored)
        again = {"kind": entry.kind, "sample": entry.sample, **entry.details}
        for epoch in stored.get("epochs", ()):
            epoch.setdefault("picture", "")
        assert stored.items() <= again.items()


def test_a_kind_or_key_of_a_later_release_is_passed_over():
    assert entries.upgrade({"kind": "impedance", "sample": 3}) == entries.Entry(sample=3)
    later = {"kind": "warning", "sample": 3, "text": "Hum.", "colour": "red"}
    assert entries.upgrade(later, 1.5) == entries.Warned(sample=3, at=1.5, text="Hum.")


def test_a_trial_of_the_first_release_gets_what_was_true_of_it():
    epoch = {"label": "left", "start": 5, "stop": 9, "task": "cue"}
    names = ("cue", "cue_sample", "decoded", "decoded_at_rest", "answer", "void_reason")
    stored = {"kind": "trial", "sample": 9, "stage": "feedback", "run": 1, "trial": 1}
    stored |= {"start_sample": 0, "outcome": "correct", "commands": 0, "epochs": [epoch]}
    trial = entries.upgrade(stored | dict.fromkeys(names))
    assert trial.epochs == [Epoch("left", 5, 9, task="cue")]
    assert trial.would_move is None
    assert not trial.signal_changed
