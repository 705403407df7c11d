"""The live decoder: causal, and silent on a spoiled signal."""

import numpy as np
import pytest

from hilbci.core.decision import Quality
from hilbci.emulators.faults import parse_fault, spoil
from hilbci.emulators.gnautilus import NautilusEmulator
from support.decoding import decode


def test_no_decision_sees_the_future(model, labelled):
    eeg = labelled.recording.eeg[:2000].copy()
    before = decode(model, eeg)
    eeg[1000:] *= 1.5
    after = decode(model, eeg)
    assert after[:100] == before[:100]
    assert after[100] != before[100]


def test_an_electrode_offset_changes_no_decision(model, labelled):
    eeg = labelled.recording.eeg[:3000]
    for plain, offset in zip(decode(model, eeg), decode(model, eeg - 160_000), strict=True):
        assert offset.quality == plain.quality
        assert offset.probabilities == pytest.approx(plain.probabilities, abs=0.01)


@pytest.mark.parametrize("fault", ["nan:C3", "nan", "rail:C4", "flat:Cz", "loose:C3", "clench"])
def test_spoiled_windows_give_no_decision_and_the_filters_recover(model, labelled, fault):
    clean = labelled.recording.eeg[:5000] + np.float32(5000)
    eeg = clean.copy()
    spoil(
        eeg,
        0,
        250,
        parse_fault(f"{fault}@6+2", model.channels, NautilusEmulator.fault_kinds),
        np.random.default_rng(0),
    )
    for spoiled, plain in zip(decode(model, eeg), decode(model, clean), strict=True):
        if 1510 <= spoiled.sample < 2000 + model.window - 10:
            assert not spoiled.probabilities
        elif spoiled.sample > 3000:
            assert spoiled.probabilities == pytest.approx(plain.probabilities, abs=0.05)


def test_a_signal_in_another_unit_gives_no_decision(model, labelled):
    for factor in (1e-3, 1e3):
        qualities = {d.quality for d in decode(model, labelled.recording.eeg[:2000] * factor)}
        assert qualities == {Quality.SETTLING, Quality.ARTIFACT}
