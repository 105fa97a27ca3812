"""What a run claims where a small gradient proves nothing, or where nothing can be proven."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import nnls

import rcd
from rcd._matrix import copies
from tests.reference import LOSSES, METHODS, PAPER_METHODS, Dense, data, named

A, b = data()
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def cubic_in_years():
    """The problem, and F* from the same cubic in a variable that is centred without rounding."""
    years = np.arange(1990.0, 2021)
    y = ((years - 2005) / 15) ** 3 + 0.1 * np.random.default_rng(0).normal(size=31)
    least = np.linalg.lstsq(np.vander(years - 2005, 4), y)[1][0] / 2
    return rcd.LeastSquares(np.vander(years, 4)[:, :3], y, intercept=True), least


@pytest.mark.parametrize(
    "penalty",
    [rcd.L1(0), rcd.L1(1e-18), rcd.GroupL2(1e-18, [[0, 1, 2]]), rcd.Box(-1e30, np.inf)],
    ids=repr,
)
@pytest.mark.parametrize("name", METHODS)
def test_a_small_gradient_is_not_taken_for_convergence(name, penalty):
    loss, least = cubic_in_years()
    if name == "ucdc-v1" and isinstance(penalty, rcd.GroupL2):
        name = "ucdc-v2"
    result = rcd.solve(rcd.Problem(loss, penalty), named(name, 3), max_iter=100)
    assert result.objective - least <= result.gap + 1e-12 * least
    assert result.status != "converged" or result.objective <= least * (1 + 1e-6)
    assert result.status == "converged" or name != "auto"


@pytest.mark.parametrize("name", METHODS)
def test_a_box_open_on_one_side_has_a_gap(name):
    problem = Dense("squared", A, b).problem(rcd.Box(0, np.inf))
    result = rcd.solve(problem, named(name, 2), tol=1e-10)
    assert result.status == "converged"
    assert result.objective - nnls(A, b)[1] ** 2 / 2 - 1e-14 <= result.gap == problem.gap(result.x)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("columns", [8, 60], ids=["tall", "wide"])
def test_an_exact_fit_converges(name, columns):
    X, _ = data(30, columns)
    y = X @ np.arange(columns)
    result = rcd.solve(rcd.Problem(rcd.LeastSquares(X, y), rcd.L1(0)), named(name, 2))
    assert result.status == "converged"
    assert result.gap == result.objective < 1e-23 * y @ y


@pytest.mark.parametrize(
    "penalty", [rcd.L1(0), rcd.L1(1, [0] + 7 * [1]), rcd.Box(0, np.inf)], ids=repr
)
def test_separable_classes_are_named(penalty):
    result = rcd.solve(rcd.Problem(rcd.Logistic(A, A[:, 0] > 0), penalty))
    assert result.status == "separable" and "no minimiser" in result.message
    assert ((A @ result.x > 0) == (A[:, 0] > 0)).all()


def test_a_column_that_separates_some_rows_leaves_the_optimum_of_the_others():
    rare = np.where((np.arange(30) < 9) & (b > 0), np.arange(1.0, 31), 0)
    least = Dense("logistic", A[rare == 0, :3], b[rare == 0], 0.0).optimum()
    result = rcd.solve(Dense("logistic", np.c_[A[:, :3], rare], b, 0.0).problem())
    assert result.status == "converged"
    assert 0 < result.objective - least <= result.gap


@pytest.mark.parametrize("loss", LOSSES)
def test_exactly_dependent_columns_are_proven_and_nearly_exact_ones_are_not(loss):
    dummies = np.eye(3)[np.arange(30) % 3]
    dummies = (dummies - dummies.mean(axis=0)) / dummies.std(axis=0)  # they still span the ones
    least = Dense(loss, np.c_[A, dummies[:, :2]], b, 0.0, intercept=True).optimum()
    for extra, status in (A[:, 0], "converged"), (0.1 * A[:, 0], "unproven"):
        result = rcd.solve(Dense(loss, np.c_[A, dummies, extra], b, 0.0, intercept=True).problem())
        assert result.status == status
        assert result.objective == pytest.approx(least, rel=1e-6)
    assert "dependent up to rounding" in result.message


@pytest.mark.parametrize("penalty", [rcd.L1(0), rcd.Box(0, np.inf)], ids=repr)
def test_past_the_limit_of_size_only_good_sparse_columns_are_proven(monkeypatch, penalty):
    monkeypatch.setattr(copies, "MOST_DENSE", 100)
    X, y = data(200, 40, density=0.2)
    proven = rcd.solve(rcd.Problem(rcd.LeastSquares(sparse.csc_array(X), y), penalty))
    unproven = rcd.solve(rcd.Problem(rcd.LeastSquares(X, y), penalty))
    assert (proven.status, unproven.status) == ("converged", "unproven")
    assert np.isnan(unproven.gap) and "too many" in unproven.message
    assert unproven.objective == pytest.approx(proven.objective, rel=1e-6)


def test_without_a_conjugate_the_message_claims_only_stationarity():
    loss = rcd.Smooth(2, lambda x: (x - 3) @ (x - 3), lambda x: 2 * (x - 3))
    result = rcd.solve(rcd.Problem(loss, rcd.L1(1.0)))
    assert result.status == "converged" and "Only stationarity" in result.message


@pytest.mark.parametrize("name", [*PAPER_METHODS, "auto"])
@pytest.mark.parametrize("kind", [rcd.LeastSquares, rcd.Logistic])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_rows_of_weight_zero_have_no_effect_at_all(name, kind, form):
    weight, X, y = np.arange(30.0) % 3, A.copy(), np.sign(b)
    X[weight == 0], y[weight == 0] = -1e308, 9e307
    kept = weight > 0
    losses = kind(form(X), y, weight, True), kind(form(X[kept]), y[kept], weight[kept], True)
    coded, clean = (rcd.solve(rcd.Problem(loss, rcd.L1(1.0)), name, max_iter=20) for loss in losses)
    assert np.array_equal(coded.x, clean.x) and coded.gap == clean.gap
    assert losses[0].c_max == losses[1].c_max


STEEPNESS = 1.0


class Steep(rcd.LinearLoss):
    max_curvature = 2.0

    @staticmethod
    def phi(z, b):
        return STEEPNESS * (z - b) ** 2 / 2

    @staticmethod
    def derivatives(z, b):
        return STEEPNESS * (z - b), STEEPNESS


def test_a_conjugate_that_is_too_low_proves_nothing():
    class Wrong(Steep):
        @staticmethod
        def conjugate(u, b):
            return u * (u / 8 + b)

    class Ridge(rcd.Penalty):
        def value(self, x):
            return x @ x / 2

        def prox(self, v, step):
            return v / (1 + step)

        def conjugate(self, v):
            return v @ v / 8

    with pytest.raises(ValueError, match="loss's conjugate is wrong"):
        rcd.solve(rcd.Problem(Wrong(A, b), rcd.L1(1.0)))
    with pytest.raises(ValueError, match="penalty's conjugate is wrong"):
        rcd.solve(rcd.Problem(rcd.LeastSquares(A, b), Ridge()), tol=1e-9)
