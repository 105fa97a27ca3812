"""`rcd.cross_validate`, against folds that are fitted and measured by hand."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.metrics import log_loss, mean_poisson_deviance, mean_squared_error

import rcd
from rcd._solve.deviations import deviations

ROWS = np.arange(90)
FOLDS = [(ROWS[k != ROWS % 3], ROWS[k == ROWS % 3]) for k in range(3)]
GROUPS = [[0, 1, 2], [3, 4], [5]]


def data(seed=0):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(90, 6))
    z = A[:, 0] - A[:, 1] / 2
    targets = {
        rcd.LeastSquares: z + rng.normal(size=90),
        rcd.Logistic: (z + rng.logistic(size=90) > 0).astype(int),
        rcd.Poisson: rng.poisson(np.exp(z / 2)),
    }
    return A * [1, 10, 0.1, 1, 3, 1] + 2, targets, rng.uniform(0.5, 2, 90), rng.normal(size=90) / 3


MEASURES = {
    rcd.LeastSquares: lambda b, z, w: mean_squared_error(b, z, sample_weight=w),
    rcd.Logistic: lambda b, z, w: log_loss(b, 1 / (1 + np.exp(-z)), sample_weight=w),
    rcd.Poisson: lambda b, z, w: mean_poisson_deviance(b, np.exp(z), sample_weight=w),
}
PENALTIES = {
    "lasso": (rcd.L1, False),
    "standardised lasso": (rcd.L1, True),
    "standardised net": (lambda c: rcd.L1L2(c, c / 2, weights=[0, 1, 2, np.inf, 1, 1]), True),
    "fixed ridge": (lambda c: rcd.L1L2(c, 3.0), False),
    "groups": (lambda c: rcd.GroupL2(c, GROUPS), False),
}


@pytest.mark.parametrize("kind", MEASURES)
@pytest.mark.parametrize("name", PENALTIES)
def test_each_error_is_that_of_a_fit_on_the_fold(kind, name):
    penalty, standardize = PENALTIES[name]
    A, targets, w, offset = data()
    b = targets[kind]
    loss = kind(A, b, w, True, offset=offset)
    options = {"penalty": penalty, "standardize": standardize, "tol": 1e-10}
    found = rcd.cross_validate(loss, [1, 8], folds=FOLDS, **options)
    assert found.cs.tolist() == [8, 1]
    assert (found.statuses == "converged").all()
    assert (found.accuracies is None) == (kind is not rcd.Logistic)
    for k, (train, test) in enumerate(FOLDS):
        variances = np.cov(A[train].T, aweights=w[train], ddof=0).diagonal()
        Z = A / np.sqrt(variances) if standardize else A
        part = kind(Z[train], b[train], w[train], True, offset=offset[train])
        for i, c in enumerate(found.cs * w[train].sum() / w.sum()):
            fit = rcd.solve(rcd.Problem(part, penalty(c)), tol=1e-10)
            z = Z[test] @ fit.coef + fit.intercept + offset[test]
            assert found.errors[i, k] == pytest.approx(MEASURES[kind](b[test], z, w[test]), 1e-4)
            if kind is rcd.Logistic:
                right = np.average((z > 0) == b[test], weights=w[test])
                assert found.accuracies[i, k] == pytest.approx(right)


def test_a_users_loss_with_its_own_arguments_is_measured_by_its_phi():
    class Doubled(rcd.LinearLoss):
        def __init__(self, table):
            super().__init__(table[:, 1:], table[:, 0])

        @staticmethod
        def phi(z, b):
            return (z - b) ** 2

        @staticmethod
        def derivatives(z, b):
            return 2 * (z - b), 2.0

    A, targets, *_ = data()
    b = targets[rcd.LeastSquares]
    ours = rcd.cross_validate(Doubled(np.column_stack([b, A])), [20, 2], tol=1e-9)
    same = rcd.cross_validate(rcd.LeastSquares(sparse.coo_array(A), b), [10, 1], tol=1e-9)
    assert (ours.measure, same.measure) == ("loss", "squared error")
    np.testing.assert_allclose(ours.errors, same.errors, rtol=1e-4)


def test_the_grid_goes_on_while_its_last_c_is_the_best():
    A, targets, *_ = data()
    loss = rcd.Logistic(A, targets[rcd.Logistic], intercept=True)
    found = rcd.cross_validate(loss, min_ratio=0.5, n_points=5, n_jobs=2)
    assert len(found.cs) > 5
    assert found.cs[0] == pytest.approx(loss.c_max)
    np.testing.assert_allclose(found.cs[1:] / found.cs[:-1], 0.5 ** (1 / 4))
    assert found.cs[-1] < found.c_min < 0.5 * loss.c_max
    cold = rcd.cross_validate(loss, found.cs)
    np.testing.assert_allclose(found.errors, cold.errors, rtol=1e-2)


def test_the_grid_of_an_exact_fit_ends():
    A, *_ = data()
    found = rcd.cross_validate(rcd.LeastSquares(A, A[:, 0]))
    assert 1e-14 <= found.cs[-1] / found.cs[0] < 1e-3


def test_a_standardised_grid_is_that_of_the_scaled_columns():
    A, targets, *_ = data()
    b = targets[rcd.Logistic]
    found = rcd.cross_validate(rcd.Logistic(A, b, intercept=True), standardize=True)
    assert found.cs[0] == pytest.approx(rcd.Logistic(A / A.std(axis=0), b, intercept=True).c_max)


def test_the_two_choices():
    errors = np.array([[9.0, 9], [3.5, 4.4], [2, 4], [3, 3], [5, 5]])  # the least is 3 ± 1
    statuses = np.full((5, 2), "converged")
    found = rcd.Validation(np.array([5.0, 4, 3, 2, 1]), errors, "loss", None, statuses)
    assert (found.c_min, found.c_1se) == (3, 4)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "folds must be at least 2"),
        ({"folds": 91}, "too few for 91 folds"),
        ({"folds": 2.5}, "folds must be a number of folds"),
        ({"folds": [(ROWS, [90])]}, "fold 1 must be a pair"),
        ({"folds": FOLDS[0]}, "fold 1 must be a pair"),
        ({"folds": [(ROWS[:80], ROWS[80:])]}, "no fold can be scored"),
        ({"cs": []}, "cs is empty"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"penalty": rcd.L1(1)}, "function of c"),
        ({"penalty": PENALTIES["groups"][0], "standardize": True}, "for GroupL2, scale"),
    ],
)
def test_bad_arguments_are_named(options, message):
    loss = rcd.Logistic(data()[0], np.where(ROWS < 80, "a", "b"))
    with pytest.raises((ValueError, TypeError), match=message):
        rcd.cross_validate(loss, **options)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([np.asarray, sparse.csr_array, sparse.csc_matrix]))
def test_deviations_survive_huge_means_constants_and_rows_without_weight(seed, form):
    rng = np.random.default_rng(seed)
    m = rng.choice([20, 30_000])
    A = rng.integers(-3, 4, (m, 5)) * (rng.random((m, 5)) < 0.7) / 4
    A[:, 3:] = 0
    w = rng.random(m) * (np.arange(m) > 0)
    expected = np.sqrt(np.cov(A.T, aweights=w, ddof=0).diagonal()) + np.array([0, 0, 0, 1, 1])
    A += [0, 1e12, 0, 0.1, 0]
    A[0] = 1e300
    np.testing.assert_allclose(deviations(form(A), w), expected, rtol=1e-9)
