"""The live decoder's shortcuts, against SciPy's filters and whole windows."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, special

from hilbci.analysis.evaluate.dataset import Selection, load_dataset
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method
from hilbci.decoding.stream.filters import band_pass
from hilbci.decoding.stream.windows import WindowStream


@pytest.fixture(scope="module")
def data(visit):
    return load_dataset([visit.folder], Selection(channels=["F3", "C3", "Cz", "C4", "Pz"]))


def filtered(eeg, bands):
    eeg = eeg.astype(float)
    return np.array([signal.sosfilt(band_pass(band, 250), eeg - eeg[0], axis=0) for band in bands])


@pytest.mark.parametrize("name", ["csp", "fbcsp", "auto"])
def test_decisions_equal_the_plain_ones_also_after_a_gap(data, name):
    model = train(data.parts, Method(name, 1.5), data.classes).model
    eeg = data.parts[0].recording.eeg
    decoder = Decoder(model, range(5))
    decisions = decoder.push(eeg[:9000]) + decoder.push(eeg[9000:18_000], after_gap=True)
    # The hop that holds the gap is dropped, and the filters start again after it.
    signals = np.hstack(
        [filtered(eeg[:9010], model.bands), filtered(eeg[9010:18_000], model.bands)]
    )
    extractor = model.recipe.extractor(model.task)
    classifier = model.recipe.classifier(model.task, model.fitted)
    clean = [decision for decision in decisions if decision.quality.name in ("CLEAN", "ARTIFACT")]
    assert len(clean) > 1500
    for decision in clean:
        window = signals[:, decision.sample - model.window : decision.sample]
        if decision.sample % model.task.grid.stride == 0:
            extractor.learn(window)
        plain = special.log_softmax(
            model.score_scale * classifier.scores(extractor.features(window))
        )
        if decision.probabilities:
            np.testing.assert_allclose(
                np.log(list(decision.probabilities.values())), plain, atol=1e-9, rtol=0
            )


def test_the_gate_s_peaks_equal_the_plain_ones(data):
    model = train(data.parts, Method("fbcsp", 1.5), data.classes).model
    eeg = data.parts[0].recording.eeg[:3000]
    stream = WindowStream(model.task, model.cleaning, model.recipe.extractor(model.task))
    power = np.array(
        [
            (filtered(eeg, bands) ** 2).sum(axis=0)
            for bands in (model.bands, [(32, 45)], [(45, np.inf)])
        ]
    )
    peaks = {end: stream.peaks() for end, quality in stream.push(eeg) if quality.name == "CLEAN"}
    assert len(peaks) > 200
    for end, found in peaks.items():
        bursts = sliding_window_view(power[:, end - model.window : end], 50, axis=1)[:, ::10]
        np.testing.assert_allclose(found, np.sqrt(bursts.mean(axis=-1).max(axis=1)), rtol=1e-9)
