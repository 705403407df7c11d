"""The live decoder decides the same however its signal is cut into chunks."""

from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hilbci.decoding.decoder import Decoder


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
