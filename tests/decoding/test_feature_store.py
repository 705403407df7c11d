"""The features of a large training, which are kept in a temporary file."""

import errno
import mmap
import tempfile

import numpy as np
import pytest

from hilbci.decoding import feature_store
from hilbci.decoding.feature_store import FeatureStore, batches, take_rows

FEATURES = np.random.default_rng(0).normal(size=(300, 4, 50)).astype(np.float32)
KEPT = np.flatnonzero(np.arange(300) % 7)


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(feature_store, "_LARGE_STORE_BYTES", 1000)
    monkeypatch.setattr(feature_store, "_BATCH_BYTES", 10_000)


def stored():
    store = FeatureStore(len(FEATURES), may_round=True)
    for row in FEATURES:
        store.add(row)
    return store.reduced_to(KEPT)


def test_rows_in_a_file_outlast_being_paged_out():
    features = stored()
    assert isinstance(features.base.base, mmap.mmap)
    assert np.array_equal(take_rows(features, np.array([5, 200])), FEATURES[KEPT[[5, 200]]])
    assert np.array_equal(features, FEATURES[KEPT])


def test_batches_give_each_row_once_and_in_order():
    wanted = np.arange(3, 250, 2)
    rows, features = zip(*batches(stored(), wanted), strict=True)
    assert max(map(len, rows)) == 12
    assert np.array_equal(np.hstack(rows), wanted)
    assert np.array_equal(np.vstack(features), FEATURES[KEPT[wanted]])


def test_a_full_disk_loses_no_calibration(monkeypatch):
    def no_room():
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", no_room)
    assert np.array_equal(stored(), FEATURES[KEPT])
