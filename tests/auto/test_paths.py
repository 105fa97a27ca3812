"""What `auto` keeps along a path must never reach the answer: checked by dense NumPy."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, special

import rcd
from rcd._auto.predictor import Predictor
from rcd.estimators import Lasso
from tests.backends import backends

TOL = 1e-7


def draw(rng, m, n, density, kind):
    A = rng.normal(size=(m, n)) + rng.normal(size=(m, 1))
    A *= (rng.random((m, n)) < density) * rng.lognormal(size=n)
    b = A @ (rng.normal(size=n) * (rng.random(n) < 0.2)) + rng.normal(size=m)
    return A, np.where(b > np.median(b), 1.0, -1.0) if kind is rcd.Logistic else b


def full_gap(A, b, kind, c, result, intercept):
    """The lasso's duality gap, from one pass over all of A."""
    z = A @ result.coef + result.intercept
    logistic = kind is rcd.Logistic
    u = -b * special.expit(-b * z) if logistic else z - b
    if intercept:
        curvature = special.expit(z) * special.expit(-z) if logistic else np.ones(len(z))
        u -= curvature * u.sum() / curvature.sum()
    u *= min(1, c / np.abs(A.T @ u).max())
    penalty = c * np.abs(result.coef).sum()
    if logistic:
        entropy = special.entr(-b * u) + special.entr(1 + b * u)
        return np.logaddexp(0, -b * z).sum() + penalty - entropy.sum()
    return (z - b) @ (z - b) / 2 + penalty + u @ (u / 2 + b)


def check_path(A, b, kind, points, intercept=False):
    loss = kind(A, b, intercept=intercept)
    for c, result in points:
        assert result.status == "converged"
        gap = full_gap(A, b, kind, c, result, intercept)
        assert gap <= result.gap + 1e-10 * result.objective
        assert result.gap <= TOL * result.objective
        cold = rcd.solve(rcd.Problem(loss, rcd.L1(c)), tol=TOL)
        assert result.objective == pytest.approx(cold.objective, rel=TOL)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(20, 300), (150, 12), (60, 80)]),
    density=st.sampled_from([0.1, 1.0]),
    kind=st.sampled_from([rcd.LeastSquares, rcd.Logistic]),
    intercept=st.booleans(),
    n_points=st.sampled_from([4, 40]),
    most_gram=st.sampled_from([0, 15, np.inf]),
    corrector=st.booleans(),
)
def test_each_point_has_a_gap_that_a_full_pass_confirms(
    seed, shape, density, kind, intercept, n_points, most_gram, corrector
):
    A, b = draw(np.random.default_rng(seed), *shape, density, kind)
    loss = kind(A if density == 1 else sparse.csc_array(A), b, intercept=intercept)
    with backends(most_gram, corrector=corrector):
        points = list(rcd.path(loss, n_points=n_points, tol=TOL))
    check_path(A, b, kind, points, intercept)


def test_the_predictor_continues_a_parabola():
    def solution(c):
        x, gradient = np.array([[c**2, 1 - c], [3 * c, 2 - c**2]])
        point = SimpleNamespace(x=x)
        return SimpleNamespace(point=point, gradient=gradient, columns=np.arange(2), u=None)

    predictor = Predictor()
    for c, following in pairwise([1.0, 0.8, 0.7, 0.55]):
        last = solution(c)
        prediction = predictor.after(c, last, following)
    change, slope_change = prediction.changes(last.columns, last.point.x, last.gradient, None)
    np.testing.assert_allclose(last.point.x + change, solution(0.55).point.x)
    np.testing.assert_allclose(last.gradient + slope_change, solution(0.55).gradient)


def test_a_column_that_the_strong_rule_discards_is_found():
    """The last column is the difference of two near twins, so its pull outruns c once both join."""
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(30, 3)))[0]
    A = basis @ np.array([[1, 1, 0], [0.1, -0.1, 1], [0, 0, 0.2]])
    b = basis @ np.array([0.1, 1, -4.9])
    A = np.c_[A, np.zeros((30, 40))]  # or all the columns would be taken
    points = list(rcd.path(rcd.LeastSquares(A, b), n_points=60, min_ratio=1e-3, tol=TOL))
    wrongly_discarded = [
        (np.abs(A.T @ (A @ before.x - b)) < 2 * c - last_c) & (after.x != 0)
        for (last_c, before), (c, after) in pairwise(points)
    ]
    assert np.any(wrongly_discarded)
    check_path(A, b, rcd.LeastSquares, points)


@pytest.mark.parametrize("kind", [rcd.LeastSquares, rcd.Logistic])
def test_a_path_reads_few_of_the_columns(kind):
    A, b = draw(np.random.default_rng(0), 30, 3000, 1.0, kind)
    points = list(rcd.path(kind(A, b), n_points=100, tol=1e-4))
    assert sum(result.trace["passes"][-1] for _, result in points) < 30


def test_changing_a_result_does_not_reach_the_next_point():
    A, b = draw(np.random.default_rng(1), 40, 60, 1.0, rcd.Logistic)
    loss = rcd.Logistic(A, b, intercept=True)
    untouched = [result.x for _, result in rcd.path(loss)]
    for x, (_, result) in zip(untouched, rcd.path(loss), strict=True):
        np.testing.assert_array_equal(result.x, x)
        result.x[:] = np.nan


def test_a_callback_sees_steps_that_meet_the_papers_conditions_and_changes_none():
    A, b = draw(np.random.default_rng(2), 40, 60, 1.0, rcd.Logistic)
    problem = rcd.Problem(rcd.Logistic(A, b), rcd.L1(0.5))

    def check(state, step):
        model, t = step.model, step.direction
        assert model.change(t, model.H @ t) < 0
        assert model.residual(t, model.H @ t) <= 0.1 * model.stationarity

    watched = rcd.solve(problem, callback=check)
    np.testing.assert_array_equal(watched.x, rcd.solve(problem).x)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("n", [10, 70])
def test_targets_that_share_their_work_get_the_fits_of_their_own(form, n):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(50, n)) * (rng.random((50, n)) < 0.15)
    Y = X @ (rng.normal(size=(n, 6)) * (rng.random((n, 6)) < 0.1)) + rng.normal(size=(50, 6))
    weight = rng.integers(0, 3, 50)
    together = Lasso(0.02, tol=1e-9).fit(form(X), Y, weight)
    for k, y in enumerate(Y.T):
        alone = Lasso(0.02, tol=1e-12).fit(form(X), y, weight)
        np.testing.assert_allclose(together.coef_[k], alone.coef_, atol=1e-8)
        assert together.intercept_[k] == pytest.approx(alone.intercept_, abs=1e-8)
