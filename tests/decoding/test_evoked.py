"""The decoder of single stimuli keeps what every other decoder's contract asks."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hilbci.analysis.evaluate.metrics import auc
from hilbci.core.events import STIMULUS, STREAM, Epoch
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.fit.examples import Labelled
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method
from hilbci.decoding.model.file import load_model, save_model
from hilbci.devices.simulation.person import Person, PersonSettings
from hilbci.recording.recording import Recording
from support.synthetic import CHANNELS, SFREQ, answers, with_eeg

CLASSES = ("other", "target")
ONSETS = 256 + 40 * np.arange(600)


def flashes(seed, shuffled=False):
    rng = np.random.default_rng(seed)
    is_target = rng.random(len(ONSETS)) < 0.2
    person = Person(PersonSettings(skill=1), CHANNELS, SFREQ, seed)
    for target, onset in zip(is_target, ONSETS, strict=True):
        person.respond(target, onset)
    recording = Recording(f"flashes {seed}", SFREQ, CHANNELS, person.read(ONSETS[-1] + 256))
    labels = rng.permutation(is_target) if shuffled else is_target
    stimuli = [
        Epoch(CLASSES[label], onset, onset + 102, task=STIMULUS)
        for label, onset in zip(labels.tolist(), ONSETS.tolist(), strict=True)
    ]
    streams = [stimuli[first : first + 30] for first in range(0, len(stimuli), 30)]
    trials = [[*own, Epoch(STREAM, own[0].start, own[-1].stop)] for own in streams]
    return Labelled(recording, trials, "P1")


@pytest.mark.parametrize(("shuffled", "least", "most"), [(False, 0.85, 1), (True, 0.4, 0.6)])
def test_only_true_labels_are_told_apart(shuffled, least, most):
    found = answers(flashes(1, shuffled), flashes(2, shuffled), "evoked", CLASSES)
    assert least < auc(found, CLASSES) <= most


def test_poor_channels_any_unit_and_any_chunking():
    part = flashes(1)
    eeg = part.recording.eeg * 1e-6
    eeg[:, 1], eeg[:, 3] = 0, eeg[:, 4]
    part = replace(with_eeg(part, eeg), trials=part.trials[:7])
    trained = train([part], Method("evoked"), CLASSES, validate=False)
    assert trained.warnings[0] == "Trained without Cz (flat)."
    save_model(trained.model, Path("model.json"))

    def decisions(n_pieces):
        stream = Decoder(load_model(Path("model.json")), [0, 2, 3, 4, 5])
        stream.expect(ONSETS[:20].tolist())
        pieces = np.array_split(part.recording.eeg[:1200], n_pieces)
        return [each for piece in pieces for each in stream.push(piece)]

    whole = decisions(1)
    assert len(whole) == 20
    assert sum(whole[-1].probabilities.values()) == pytest.approx(1)
    assert decisions(171) == whole
