"""Ordinary data on which iterative solvers crawl. Work is counted, not timed."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog, lsq_linear

import rcd
from tests.backends import backends
from tests.reference import Dense, data


def solved(loss, penalty, most_work=1500, **options):
    result = rcd.solve(rcd.Problem(loss, penalty), max_iter=100, **options)
    assert result.status == "converged"
    assert result.trace["inner_iterations"][-1] < most_work
    return result


@pytest.mark.parametrize("c", [0, 1e-9])
def test_raw_powers_fit_as_well_as_an_orthogonal_basis(c):
    t = np.linspace(0, 20, 80)
    y = np.sin(t / 2) + 0.1 * np.random.default_rng(0).normal(size=80)
    least = np.sum((np.polynomial.Chebyshev.fit(t, y, 11)(t) - y) ** 2) / 2
    result = solved(rcd.LeastSquares(np.vander(t, 12)[:, :-1], y, intercept=True), rcd.L1(c))
    assert result.objective == pytest.approx(least, rel=2e-6)


@pytest.mark.parametrize("loss", ["squared", "logistic"])
@pytest.mark.parametrize(
    "penalty", [rcd.L1(1.0), rcd.GroupL2(1.0, [[0, 1], [2, 3]]), rcd.Box(-0.1, 1)], ids=repr
)
def test_timestamps_in_a_sparse_matrix_give_the_optimum_of_centred_ones(loss, penalty):
    A, b = data(100, 4)
    A[:, 0] = np.round(1e3 * A[:, 0])
    centred = solved(Dense(loss, A, b, intercept=True).problem().loss, penalty, tol=1e-9)
    A[:, 0] += 1.7e12
    result = solved(Dense(loss, A, b, intercept=True).problem().loss, penalty)
    assert result.objective == pytest.approx(centred.objective, rel=1e-6)


@pytest.mark.parametrize("penalty", [rcd.L1(1.0), rcd.GroupL2(1.0, np.c_[:20])], ids=repr)
@backends(qr=False)
def test_timestamps_in_a_matrix_too_large_to_factorise(penalty):
    A, b = data(300, 20, density=0.1)
    A[:, 0] = np.round(1e3 * (b + np.random.default_rng(1).normal(size=300)))
    least = Dense("squared", A, b, intercept=True).optimum()
    A[:, 0] += 1.7e12
    loss = rcd.LeastSquares(sparse.csc_array(A), b, intercept=True)
    assert solved(loss, penalty, 200).objective == pytest.approx(least, rel=1e-6)


def test_bounds_on_columns_far_from_zero():
    A, b = data(60, 12)
    A += 1e4
    b += A @ np.linspace(-0.5, 1.5, 12)
    least = lsq_linear(A, b, (0, 1), method="bvls", tol=1e-14).cost
    result = solved(rcd.LeastSquares(A, b), rcd.Box(0, 1))
    assert result.objective == pytest.approx(least, rel=1e-6)
    assert {0.0, 1.0} <= set(result.x)


def test_groups_that_mix_units_have_exact_zeros():
    A, b = data(60, 12)
    A *= np.tile([1e-4, 1, 1e5], 4) * np.repeat([1, 1, 1, 1e-9], 3)
    penalty = rcd.GroupL2(1.0, np.arange(12).reshape(4, 3))
    result = solved(rcd.LeastSquares(A, b), penalty, tol=1e-12)  # the pulls need more than F does
    pull = np.linalg.norm((A.T @ (A @ result.x - b)).reshape(4, 3), axis=1)
    np.testing.assert_allclose(pull[:3], 1, rtol=1e-3)
    assert pull[3] < 1 and not result.x[9:].any()


def test_wide_data_with_a_tiny_c_gives_basis_pursuit():
    A, b = data(30, 600)
    least = linprog(np.ones(1200), A_eq=np.c_[A, -A], b_eq=b).fun
    result = solved(rcd.LeastSquares(A, b), rcd.L1(1e-8), 600, tol=1e-4)
    assert result.objective == pytest.approx(1e-8 * least, rel=1e-4)
