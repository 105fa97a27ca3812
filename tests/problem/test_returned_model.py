"""An audit of the estimators' gaps, on `coef_` and `intercept_` and the columns as given."""

import os
import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import rcd
from rcd import estimators as e
from rcd._solve import targets
from tests.problem.plain_losses import ROWS

N_PROBLEMS = int(os.environ.get("RCD_PROBLEMS", 96))
FIRST = int(os.environ.get("RCD_FIRST_SEED", 0))
pytestmark = pytest.mark.filterwarnings("error")
exact = np.vectorize(Fraction, otypes=[object])


def estimator(name, alpha, total, **options):
    if name == "LeastSquares":
        return e.Lasso(alpha, **options)
    if name == "Poisson":
        return e.PoissonRegressor(alpha=alpha, l1_ratio=1, **options)
    return e.LogisticRegression(C=1 / (alpha * total) if alpha else np.inf, **options)


def validated(name, alpha, total, **options):
    options["cv"] = 2
    if name == "LeastSquares":
        return e.LassoCV(alphas=[alpha], **options)
    if name == "Poisson":
        return e.PoissonRegressorCV(alphas=[alpha], l1_ratio=1, **options)
    return e.LogisticRegressionCV(Cs=[1 / (alpha * total)], **options)


def objective(name, model, X, y, weight, thresholds):
    """The scores cancel, so they are computed exactly."""
    coef = np.atleast_2d(model.coef_)
    z = exact(X.astype(float)) @ exact(coef.T) + exact(model.intercept_)
    z = (z - z[:, :1] if name == "Multinomial" else z).astype(float)
    return weight @ ROWS[name](y).value(z) / weight.sum() + (np.abs(coef) @ thresholds).sum()


def audit(seed):
    """Column 0 has a huge mean and a real spread. Column 1 is constant but for rounding."""
    rng = np.random.default_rng(seed)
    name = list(ROWS)[seed % 4]
    m = rng.choice([80, 300])
    dtype = rng.choice([np.float64, np.float64, np.float32])
    mean = 10.0 ** rng.choice([0, 4] if dtype is np.float32 else [0, 6, 10, 12])
    Z = rng.normal(size=(m, 4))
    total = rng.dirichlet(np.ones(7), m).astype(dtype).sum(axis=1) * rng.choice([1, 0.3, 1e6])
    X = np.c_[Z[:, 0] + mean, total, Z[:, 1:]].astype(dtype)
    K = 3 if name == "Multinomial" else 1
    y = ROWS[name].draw(rng, Z[:, :K] + rng.normal(size=(m, K)))
    weight = rng.choice([0.0, 1, 2.5], m) if rng.random() < 0.5 else np.ones(m)
    alpha = rng.choice([0, 0.01])
    factors = np.array([rng.integers(2), rng.integers(2), 1, 1, 1.0])
    standardize = bool(rng.integers(2))
    form = rng.choice([np.asarray, np.asfortranarray, sparse.csc_array, sparse.csr_matrix])
    options = {"penalty_factor": factors, "standardize": standardize}
    make = validated if alpha and rng.random() < 0.3 else estimator
    model = make(name, alpha, weight.sum(), **options).fit(form(X), y, weight)

    # The same problem without the constant or the mean, which an intercept makes up for.
    plain = (X.astype(float) - [mean, 0, 0, 0, 0]) * [1, 0, 1, 1, 1]
    thresholds = alpha * factors
    if standardize:
        thresholds *= np.sqrt(np.cov(plain.T, aweights=weight, ddof=0).diagonal())
    loss = getattr(rcd, name)(plain, y, weight, True)
    best = rcd.solve(rcd.Problem(loss, rcd.L1(weight.sum(), thresholds)), tol=1e-13)
    if np.atleast_2d(model.coef_)[:, 1].any():
        return "a coefficient on the constant"
    excess = objective(name, model, X, y, weight, thresholds) - best.objective / weight.sum()
    return "a false gap" if not excess <= np.max(model.dual_gap_) + 2e-15 else None


def test_every_gap_is_true_of_the_model_that_is_returned():
    faults = {seed: audit(seed) for seed in range(FIRST, FIRST + N_PROBLEMS)}
    assert {seed: fault for seed, fault in faults.items() if fault} == {}


def test_the_gap_covers_the_balancing_of_the_classes_on_a_free_column_with_a_huge_mean():
    rng = np.random.default_rng(0)
    for _ in range(40):
        X = rng.normal(size=(60, 3)) + np.array([1e12, 0, 0])
        plain = X - [1e12, 0, 0]
        y = ROWS["Multinomial"].draw(rng, plain)
        best = rcd.solve(rcd.Problem(rcd.Multinomial(plain, y, None, True), rcd.L1(0)), tol=1e-13)
        model = e.LogisticRegression(C=np.inf, tol=1e-11, warm_start=True)
        model.fit(plain, y).coef_[:, 0] += 1 / 3
        model.intercept_ -= 1e12 * model.coef_[:, 0]
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(X, y)
        found = objective("Multinomial", model, X, y, np.ones(60), np.zeros(3))
        assert found - best.objective / 60 <= model.dual_gap_ + 2e-15


def shares(m=300):
    rng = np.random.default_rng(4)
    Z = rng.normal(size=(m, 3))
    return Z, rng.dirichlet(np.ones(5), m).sum(axis=1), Z[:, 0] + rng.normal(size=m)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("tol", [1e-4, 1e-13], ids=["from the moments", "on the rows"])
def test_a_column_that_is_constant_in_one_folds_training_rows(form, tol):
    Z, total, y = shares()
    total[:10] = 2
    model = e.LassoCV(alphas=[0.1, 0.01], cv=[(np.arange(50, 300), np.arange(50))], tol=tol)
    model.set_params(standardize=True)
    without = clone(model).fit(Z, y).mse_path_
    np.testing.assert_allclose(model.fit(form(np.c_[Z, total]), y).mse_path_, without, rtol=1e-3)


def test_an_intercept_that_cannot_be_stored_to_tol_is_not_called_converged():
    Z, _, y = shares()
    X = Z + np.array([1e13, 0, 0])
    with pytest.warns(ConvergenceWarning):
        model = e.Lasso(0.01, tol=1e-12).fit(X, y)
    residuals = exact(y) - exact(X) @ exact(model.coef_) - Fraction(model.intercept_)
    assert 1e-12 < residuals.mean() ** 2 / 2 <= model.dual_gap_


def test_the_rounding_of_centring_does_not_hide_in_the_gap_of_raw_powers():
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 1, (60, 1)) ** np.arange(1, 17)
    y = rng.normal(size=60)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model = e.Lasso(0, tol=1e-8).fit(X, y)
    A, residuals = exact(np.c_[X, np.ones(60)]).T, exact(y)
    for k, column in enumerate(A):  # Gram and Schmidt, in exact fractions
        residuals = residuals - column * (column @ residuals / (column @ column))
        A[k + 1 :] -= np.outer(A[k + 1 :] @ column / (column @ column), column)
    found = exact(y) - exact(X) @ exact(model.coef_) - Fraction(model.intercept_)
    assert (found @ found - residuals @ residuals) / 120 <= model.dual_gap_


@pytest.mark.parametrize("verbose", [0, 1])
@pytest.mark.parametrize("name", ROWS)
def test_a_warm_start_that_overflows_gives_the_cold_fit(name, verbose):
    Z, _, _ = shares(100)
    rng = np.random.default_rng(0)
    y = ROWS[name].draw(rng, Z if name == "Multinomial" else Z[:, :1])
    model = estimator(name, 0.01, 100, warm_start=True, tol=1e-10).fit(Z, y)
    cold = model.coef_.copy()
    model.coef_ = cold * 1e3 if name == "Poisson" else np.sign(cold) * 1e307
    model.verbose = verbose
    np.testing.assert_allclose(model.fit(Z, y).coef_, cold, atol=1e-4)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("free", [[0, 1], [0, 6, 7, 8]], ids=["covariates", "every level"])
def test_the_moments_prove_free_columns_beside_dependent_ones(free, positive, monkeypatch):
    rng = np.random.default_rng(1)
    X = np.c_[rng.normal(size=(300, 6)), np.eye(3)[np.arange(300) % 3]]
    y = X @ rng.normal(size=9) + rng.normal(size=300)
    factors = np.where(np.isin(np.arange(9), free), 0.0, 1.0)
    penalty = rcd.L1(15.0, factors, positive=positive)
    problem = rcd.Problem(rcd.LeastSquares(X, y, intercept=True), penalty)
    best = rcd.solve(problem, tol=1e-13).objective
    monkeypatch.setattr(targets, "_on_the_rows", None)
    model = e.Lasso(0.05, penalty_factor=factors, positive=positive, tol=1e-2, warm_start=True)
    model.coef_ = model.fit(X, y).coef_ * (1 + 1e-4 * rng.normal(size=9))
    model.fit(X, y)
    excess = problem.objective(np.append(model.coef_, model.intercept_)) - best
    assert 1e-10 < excess <= 300 * model.dual_gap_
