"""The shared visit's model, and the trials that it was trained on."""

import pytest

from hilbci.analysis.dataset import narrow
from hilbci.core.events import Epoch
from hilbci.decoding.examples import Labelled
from hilbci.decoding.model_file import load_model


@pytest.fixture(scope="module")
def model(visit):
    return load_model(visit.folder)


@pytest.fixture(scope="module")
def labelled(visit, model):
    recording = visit.stored.file.load()
    trials = [
        [Epoch(e["label"], e["start"], e["stop"]) for e in t["epochs"]]
        for t in visit.stored.entries("trial")
    ]
    return narrow(Labelled(recording, trials), model.channels)
