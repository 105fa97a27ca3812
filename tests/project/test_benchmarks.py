"""The benchmarks' data are what they claim to be."""

import numpy as np
import pytest

import rcd
from benchmarks import skewed


def test_skewed_data_have_kddas_traits(tmp_path, monkeypatch):
    monkeypatch.setattr(skewed, "PIECE", 3000)  # less than the fullest column
    skewed.write(tmp_path / "s.rcd", n_samples=8000, n_features=100_000, nnz=288_000)
    A, b = rcd.datasets.open_store(tmp_path / "s.rcd")
    A.check_format()
    assert A.has_canonical_format and A.dtype == np.float32 and (A.data == 1).all()
    assert A.shape == (8000, 100_000) and A.nnz == pytest.approx(288_000, rel=1e-3)
    counts = np.diff(A.indptr)
    assert counts.max() > 3900 and np.median(counts) <= 2
    assert np.mean(b == 1) == pytest.approx(0.85, abs=0.02)
