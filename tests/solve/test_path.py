"""The regularisation path."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.datasets import load_diabetes
from sklearn.linear_model import enet_path

import rcd
from rcd._problem.certificate.moments import Columns

A, B = load_diabetes(return_X_y=True)


@pytest.mark.parametrize("l2", [0, 0.5])
def test_matches_scikit_learn(l2):
    points = rcd.path(
        rcd.LeastSquares(A, B), n_points=6, penalty=lambda c: rcd.L1L2(c, l2 * c), tol=1e-12
    )
    cs, results = zip(*points, strict=True)
    assert_allclose(cs, abs(A.T @ B).max() * np.geomspace(1, 0.01, 6))
    alphas = np.array(cs) * (1 + l2) / len(B)
    expected = enet_path(A, B, l1_ratio=1 / (1 + l2), alphas=alphas, tol=1e-14, max_iter=10**5)[1]
    assert_allclose([result.x for result in results], expected.T, atol=1e-2)


def test_each_point_is_certified_and_starts_from_the_last():
    loss, last = rcd.Logistic(A, B > 250, intercept=True), None
    for c, result in rcd.path(loss, n_points=5):
        problem = rcd.Problem(loss, rcd.L1(c))
        assert result.status == "converged"
        assert problem.gap(result.x) <= 1e-6 * result.objective
        assert result.coef.any() == (last is not None)
        if last is not None:
            assert result.trace["objective"][0] == pytest.approx(problem.objective(last))
        last = result.x.copy()
        result.x[:] = np.nan


def test_given_values_fall_and_options_reach_the_solver():
    points = dict(rcd.path(rcd.LeastSquares(A, B), [1, 100, 10], method="rcd-v1", max_iter=1))
    assert list(points) == [100, 10, 1]
    assert {(r.method, r.status) for r in points.values()} == {("rcd-v1", "max_iter")}


@pytest.mark.parametrize(
    "name, value", [("cs", [1, -1]), ("n_points", 0), ("min_ratio", 0), ("penalty", rcd.L1(1))]
)
def test_bad_arguments_fail_before_the_first_point(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        rcd.path(rcd.LeastSquares(A, B), **{name: value})


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("penalty", [rcd.L1, lambda c: rcd.L1L2(c, 0.1, positive=True)])
@pytest.mark.parametrize("intercept", [False, True])
def test_tall_least_squares_reads_the_rows_once(form, penalty, intercept):
    rng = np.random.default_rng(0)
    weight, offset = rng.integers(3, size=len(B)), rng.normal(size=len(B))
    loss = rcd.LeastSquares(form(A + 0.1), B, weight, intercept, offset=offset)
    points = list(rcd.path(loss, n_points=30, penalty=penalty))
    assert sum(result.trace["passes"][-1] for _, result in points) == pytest.approx(1)
    for c, result in points:
        problem = rcd.Problem(loss, penalty(c))
        objective = problem.objective(result.x)
        assert result.objective == result.trace["objective"][-1] == pytest.approx(objective, 1e-10)
        assert objective - rcd.solve(problem, tol=1e-12).objective <= result.gap + 1e-12 * objective
        assert result.gap <= 1e-6 * objective and "converged" in repr(result)


def test_a_column_that_varies_only_in_its_last_digits_is_still_data_to_a_loss():
    """The moments would take it for a constant."""
    loss = rcd.LeastSquares(np.c_[A, 1e15 + 4 * (B > 150)], B, intercept=True)
    *_, (c, result) = rcd.path(loss, np.geomspace(1e3, 10, 30))
    without = rcd.solve(rcd.Problem(rcd.LeastSquares(A, B, intercept=True), rcd.L1(c)))
    assert result.status != "converged" or result.objective < 0.9 * without.objective


def test_groups_take_no_moments(monkeypatch):
    taken = []
    monkeypatch.setattr(Columns, "moments", taken.append)
    points = rcd.path(rcd.LeastSquares(A, B), penalty=lambda c: rcd.GroupL2(c, [range(10)]))
    assert {result.status for _, result in points} == {"converged"} and not taken
