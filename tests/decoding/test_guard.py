"""The measures with which the guard notices a changed electrode."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hilbci
from hilbci.decoding.guard.baseline import against_others
from hilbci.decoding.guard.spectra import Spectra
from hilbci.decoding.model.file import load_model


@settings(max_examples=25)
@given(st.lists(st.integers(1, 300), min_size=1, max_size=12))
def test_snapshots_do_not_depend_on_the_chunks(sizes):
    eeg = np.random.default_rng(0).normal(size=(1000, 3)).astype(np.float32)
    spectra = Spectra(125, 3)
    parts = np.split(eeg, np.cumsum(sizes))
    in_parts = [snapshot for part in parts for snapshot in spectra.push(part)]
    at_once = Spectra(125, 3).push(eeg)
    assert [each.start for each in in_parts] == list(range(0, 876, 62))
    assert np.array_equal([each.levels for each in in_parts], [each.levels for each in at_once])


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=9))
def test_each_electrode_is_measured_against_the_median_of_the_others(changes):
    expected = [own - np.median(np.delete(changes, i)) for i, own in enumerate(changes)]
    assert against_others(np.array(changes, float)).tolist() == expected


def test_a_baseline_that_does_not_fit_its_model_is_refused(visit):
    values = json.loads((visit.folder / "model.json").read_text("utf-8"))
    values["baseline"]["channels"].reverse()
    Path("m.json").write_text(json.dumps(values), "utf-8")
    with pytest.raises(hilbci.HilbciError, match="Train it again"):
        load_model(Path("m.json"))
