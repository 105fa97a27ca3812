"""Products by panels of rows, against SciPy's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import rcd
from rcd._matrix import panels
from rcd._matrix.matrix import Matrix
from rcd._matrix.products import Products


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 90), st.sampled_from(["i4", "i8"]))
def test_short_and_long_columns_give_scipys_products(seed, height, index):
    rng = np.random.default_rng(seed)
    dense = rng.normal(size=(200, 12)) * (rng.random((200, 12)) < rng.random(12) ** 2)
    A = sparse.csc_array(dense)
    A.indices, A.indptr = A.indices.astype(index), A.indptr.astype(index)
    block = np.flatnonzero(rng.random(12) < 0.7)
    t = rng.normal(size=len(block)) * (rng.random(len(block)) < 0.8)
    v = rng.normal(size=200)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(panels, "HEIGHT", height)
        patch.setattr(panels, "_LONG", 2)
        products = Products(Matrix(A))
        assert products._kernels is panels._BY_PANELS
        np.testing.assert_allclose(products.gather(block, v), v @ dense[:, block], atol=1e-12)
        np.testing.assert_allclose(products.scatter(block, t), dense[:, block] @ t, atol=1e-12)
    assert products.entries_read == A[:, block].nnz + A[:, block[t != 0]].nnz


def test_a_lasso_of_over_a_million_rows_reaches_its_known_optimum():
    lasso = rcd.datasets.nesterov(6000, 1_100_000, 8e-5, 2500)
    result = rcd.solve(rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(1.0)), tol=1e-9)
    assert result.status == "converged"
    assert result.objective == pytest.approx(lasso.f_star, rel=1e-9)
