"""Linear algebra in blocks, against NumPy's in one piece."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rcd._matrix import blocked
from rcd._support.deadline import OutOfTime, hurried

cases = given(
    seed=st.integers(0, 10**6),
    m=st.integers(1, 40),
    k=st.integers(1, 40),
    work=st.sampled_from([50, 8000, blocked._WORK]),
)


@settings(max_examples=60)
@cases
def test_products_and_triangles(seed, m, k, work):
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(m, k)) * (rng.random((m, k)) < 0.5)
    H = Z.T @ Z + np.eye(k)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocked, "_WORK", work)
        assert_allclose(blocked.gram(Z), Z.T @ Z, atol=1e-12)
        assert_allclose(blocked.product(Z, H), Z @ H, atol=1e-11)
        R = blocked.cholesky(H)
        assert_allclose(R, np.linalg.cholesky(H).T, atol=1e-12)
        assert_allclose(R @ blocked.solve_triangular(R, Z.T), Z.T, atol=1e-12)
        H[-1, -1] = -1
        assert blocked.cholesky(H) is None


@settings(max_examples=80)
@cases
def test_qr_rebuilds_its_matrix_and_with_pivoting_reveals_the_rank(seed, m, k, work):
    rng = np.random.default_rng(seed)
    rank = rng.integers(1, min(m, k) + 1)
    A = rng.normal(size=(m, rank)) @ rng.normal(size=(rank, k))
    A[:, rng.random(k) < 0.3] = A[:, :1]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocked, "_WORK", work)
        for pivoting in False, True:
            found = blocked.qr(A, pivoting)
            Q = found.Q(m)
            assert_allclose(Q.T @ Q, np.eye(m), atol=1e-13)
            assert_allclose(Q[:, : min(m, k)] @ np.triu(found.R), A[:, found.order], atol=1e-11)
    large = np.abs(found.R.diagonal()) > 1e-11
    assert large.sum() == np.linalg.matrix_rank(A, 1e-11) and large[: large.sum()].all()


def test_only_work_of_several_blocks_is_given_up(monkeypatch):
    H = np.eye(30)
    with hurried():
        assert_allclose(blocked.cholesky(H), H)
        monkeypatch.setattr(blocked, "_WORK", 1000)
        for compute in blocked.cholesky, blocked.gram, blocked.qr:
            with pytest.raises(OutOfTime):
                compute(H)
