"""Where a path starts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_diabetes

import rcd

A, B = load_diabetes(return_X_y=True)
WEIGHTS = np.array([0, 0, 0, 1, 2, 3, 0.5, 0.1, 4, 1])


class PositiveL1(rcd.Penalty):
    def __init__(self, c):
        self.c = c

    def value(self, x):
        return self.c * x.sum() if (x >= 0).all() else np.inf

    def prox(self, v, step):
        return np.maximum(v - step * self.c, 0)


def correlations(n_free):
    """Of each column with what a fit on the intercept and the first columns leaves."""
    free = np.column_stack([np.ones(len(B)), A[:, :n_free]])
    return abs(A.T @ (B - free @ np.linalg.lstsq(free, B)[0]))


@pytest.mark.parametrize(
    "penalty, n_free, first",
    [
        (lambda c: rcd.L1(c, np.full(10, 1e3)), 0, correlations(0).max() / 1e3),
        (lambda c: rcd.L1L2(0.1 * c, c), 0, 10 * correlations(0).max()),
        (lambda c: rcd.L1(c**2), 0, correlations(0).max() ** 0.5),
        (lambda c: rcd.L1(c, WEIGHTS), 3, (correlations(3)[3:] / WEIGHTS[3:]).max()),
        (lambda c: rcd.GroupL2(c, [range(4, 10)]), 4, np.linalg.norm(correlations(4))),
    ],
)
def test_it_starts_where_its_own_penalty_lets_go(penalty, n_free, first):
    loss = rcd.LeastSquares(A, B, intercept=True)
    (c, top), (_, below) = rcd.path(loss, penalty=penalty, n_points=2, min_ratio=0.9, tol=1e-10)
    assert c == pytest.approx(first, rel=1e-8) and top.status == "converged"
    assert top.coef[:n_free].all() and not top.coef[n_free:].any() and below.coef[n_free:].any()


def test_a_logistic_path_starts_from_the_fit_on_unpenalised_columns():
    loss = rcd.Logistic(A, B > 140, intercept=True)
    points = rcd.path(loss, penalty=lambda c: rcd.L1(c, WEIGHTS), n_points=2, min_ratio=0.95)
    assert [result.coef[3:].any() for _, result in points] == [False, True]


def test_a_positive_penalty_starts_from_the_largest_positive_correlation():
    [(c, result)] = rcd.path(rcd.LeastSquares(A, -B), penalty=PositiveL1, n_points=1)
    assert c == pytest.approx((A.T @ -B).max()) and not result.x.any()
    assert c < abs(A.T @ B).max()


@pytest.mark.parametrize(
    "penalty",
    [rcd.L1, lambda c: rcd.L1L2(0, c), lambda c: rcd.Box(0, c), lambda c: rcd.L1L2(1, c)],
)
def test_plain_l1_and_penalties_that_never_reach_zero_start_at_c_max(penalty):
    loss = rcd.LeastSquares(A, B)
    assert list(dict(rcd.path(loss, penalty=penalty, n_points=1))) == [loss.c_max]


@pytest.mark.parametrize("level", [0, 0.1, 1e9 / 7])
@pytest.mark.parametrize("penalty", [rcd.L1, lambda c: rcd.L1(c, WEIGHTS + 1)])
def test_a_constant_target_gives_zeros_on_a_usable_grid(level, penalty):
    loss = rcd.LeastSquares(A + 1, np.full(len(B), level), intercept=True)
    points = dict(rcd.path(loss, penalty=penalty, n_points=4))
    assert len(points) == 4 and min(points) > 1e-3
    for result in points.values():
        assert result.status == "converged" and not result.coef.any()
        assert_allclose(result.intercept, level)


def test_a_point_has_the_objective_of_a_cold_solve():
    loss = rcd.Logistic(A, B > 140, intercept=True)
    for c, result in rcd.path(loss, n_points=5):
        cold = rcd.solve(rcd.Problem(loss, rcd.L1(c)))
        assert result.objective == pytest.approx(cold.objective, rel=1e-6)


@pytest.mark.parametrize(
    "penalty, first",
    [
        (lambda c: rcd.L1(c, positive=True), (A.T @ -B).max()),
        (lambda c: rcd.GroupL2(c, [range(10)], [3]), np.linalg.norm(A.T @ B) / 3),
    ],
)
def test_a_penalty_in_proportion_to_c_is_built_only_a_few_times(penalty, first):
    asked = []
    [(c, result)] = rcd.path(
        rcd.LeastSquares(A, -B), penalty=lambda c: asked.append(c) or penalty(c), n_points=1
    )
    assert c == pytest.approx(first, rel=1e-12) and not result.x.any() and len(asked) <= 4
