import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import rcd
from rcd.datasets import nesterov
from tests.reference import METHODS, named


@settings(max_examples=60)
@given(
    n=st.integers(1, 60),
    m=st.integers(1, 40),
    density=st.floats(1e-6, 1),
    share=st.floats(0, 0.5),
    c=st.floats(0.01, 100),
    hard=st.booleans(),
    seed=st.integers(0, 10**6),
    coupling=st.sampled_from([0, 0.5, 0.999]),
)
def test_x_star_is_optimal(n, m, density, share, c, hard, seed, coupling):
    lasso = nesterov(n, m, density, int(share * n), c, hard, seed, coupling=coupling)
    lasso.A.check_format(full_check=True)
    A, x = lasso.A.toarray(), lasso.x_star
    residual = lasso.b - A @ x
    pull = A.T @ residual
    assert lasso.A.has_canonical_format
    assert A.any(axis=0).all()
    assert np.count_nonzero(x) == int(share * n)
    assert np.abs(x).max() <= 1
    assert_allclose(pull[x != 0], c * np.sign(x[x != 0]), rtol=1e-7)
    assert np.abs(pull).max() <= c * (1 + 1e-7)
    assert lasso.f_star == pytest.approx(residual @ residual / 2 + c * np.abs(x).sum(), rel=1e-10)


@pytest.mark.parametrize("name", METHODS)
def test_methods_find_x_star(name):
    lasso = nesterov(60, 120, 0.1, 4)
    problem = rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(lasso.c))
    result = rcd.solve(problem, named(name, 4), tol=1e-11)
    assert problem.gap(lasso.x_star) < 1e-13 * lasso.f_star
    assert result.objective == pytest.approx(lasso.f_star, rel=1e-11)
    assert_allclose(result.x, lasso.x_star, atol=1e-6)


def test_entries_are_spread_evenly_at_the_given_density():
    A = nesterov(4000, 50, 0.2, 10).A
    assert_allclose(np.bincount(A.indices) / 4000, 0.2, rtol=0.25)
    assert A.nnz == pytest.approx(0.2 * 4000 * 50, rel=0.02)


@pytest.mark.parametrize("coupling", [0, 0.3, 0.95])
def test_coupling_is_the_cosine_within_a_cluster(coupling):
    A = nesterov(64, 2000, 0.2, 4, coupling=coupling).A.toarray()
    A /= np.linalg.norm(A, axis=0)
    assert np.mean(np.sum(A[:, ::8] * A[:, 7::8], axis=0)) == pytest.approx(coupling, abs=0.04)


@pytest.mark.parametrize("positive", [False, True])
def test_a_rescaled_instance_keeps_its_solution(positive):
    lasso = nesterov(200, 80, 0.1, 20, residual=0.03, magnitude=0.2, positive=positive)
    A, x = lasso.A.toarray(), lasso.x_star
    residual = lasso.b - A @ x
    assert np.linalg.norm(residual) == pytest.approx(0.03)
    assert 0.1 < np.abs(x).max() <= 0.2
    assert (A >= 0).all() == positive
    assert_allclose((A.T @ residual)[x != 0], np.sign(x[x != 0]), rtol=1e-7)
    assert np.abs(A.T @ residual).max() <= 1 + 1e-7
    assert lasso.f_star == pytest.approx(residual @ residual / 2 + np.abs(x).sum(), rel=1e-10)


def test_positive_columns_cannot_be_coupled():
    with pytest.raises(ValueError, match="coupling must be 0"):
        nesterov(8, 4, 1, 1, positive=True, coupling=0.5)


def test_the_seed_decides_the_instance():
    first, again, other = (nesterov(30, 20, 0.3, 3, seed=seed).b for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).any()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_samples", 0),
        ("density", 0),
        ("density", 2),
        ("n_nonzero", 9),
        ("c", 0),
        ("coupling", 1),
        ("residual", 0),
        ("magnitude", -1),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        nesterov(**{"n_features": 8, "n_samples": 4, "density": 1, "n_nonzero": 1, name: value})
