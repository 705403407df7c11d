"""The live decoder: causal, the same for any chunking, and silent on a spoiled signal."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hilbci.core.decision import Quality
from hilbci.decoding.decoder import Decoder
from hilbci.emulators.faults import parse_fault, spoil
from hilbci.emulators.gnautilus import NautilusEmulator


def decode(model, eeg):
    return Decoder(model, range(eeg.shape[1]), continued=True).push(eeg)


@settings(max_examples=60)
@given(
    st.lists(st.integers(0, 3000), max_size=60),
    st.integers(0, 3000),
    st.integers(0, 2999),
    st.integers(0, 25),
)
def test_decisions_are_identical_for_any_chunking(model, labelled, cuts, gap, missing, start):
    eeg = labelled.recording.eeg[:3000].copy()
    eeg[missing, 2] = np.nan

    def decisions(edges):
        decoder = Decoder(model, range(9), start)
        edges = sorted({0, gap, *edges, len(eeg)})
        return [d for a, b in pairwise(edges) for d in decoder.push(eeg[a:b], a == gap)]

    whole = decisions([])
    assert any(decision.probabilities for decision in whole)
    assert decisions(cuts) == whole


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
