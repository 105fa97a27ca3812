"""Tall least squares from moments gives what the rows give, in little memory."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.model_selection import KFold, LeaveOneOut, RepeatedKFold, ShuffleSplit, TimeSeriesSplit

from rcd._solve import tall
from rcd._solve.samples import Samples
from rcd.estimators import ElasticNet, ElasticNetCV, Lasso, LassoCV, lasso_path

SPLITTERS = [
    KFold(3),
    KFold(4, shuffle=True, random_state=0),
    RepeatedKFold(n_splits=2, n_repeats=2, random_state=0),
    ShuffleSplit(2, train_size=0.5, test_size=0.2, random_state=0),
    TimeSeriesSplit(2),
    [(np.r_[0:100, 0:50], np.r_[100:140, 100:110]), (np.arange(150), np.arange(-50, 0))],
]


def data(seed=0, m=200, n=6, noise=1.0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(m, n))
    return X, X @ rng.normal(size=n) + noise * rng.normal(size=m) + 3


def on_rows(fit):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tall, "whole_pays", lambda *_: False)
        return fit()


@pytest.fixture
def no_rows(monkeypatch):
    monkeypatch.delattr(Samples, "centred")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    cv=st.sampled_from(SPLITTERS),
    form=st.sampled_from([np.asarray, np.asfortranarray, sparse.csr_array, sparse.csc_matrix]),
    weighted=st.booleans(),
    positive=st.booleans(),
    intercept=st.booleans(),
)
def test_moments_and_rows_validate_alike(seed, cv, form, weighted, positive, intercept):
    X, y = data(seed)
    X[:, 0] = 0.1 * intercept
    X[1:, 1] = 0  # so it is empty in some folds
    weight = None
    if weighted:
        weight = np.random.default_rng(seed).choice([0, 0.5, 3], len(y))
        X[weight == 0] = 1e300

    def fit():
        options = {"cv": cv, "positive": positive, "fit_intercept": intercept, "tol": 1e-9}
        return ElasticNetCV(l1_ratio=[0.3, 1], alphas=4, **options).fit(form(X), y, weight)

    ours, theirs = fit(), on_rows(fit)
    assert_allclose(ours.alphas_, theirs.alphas_, rtol=1e-7)
    assert_allclose(ours.mse_path_, theirs.mse_path_, rtol=1e-3)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-2)


@pytest.mark.usefixtures("no_rows")
@pytest.mark.parametrize("model", [Lasso(0), ElasticNet(1e-9, l1_ratio=0), LassoCV(alphas=[0])])
def test_huge_means_a_constant_column_and_no_penalty_need_no_rows(model):
    X, y = data()
    X = (X + 1e8) - 1e8
    best = np.linalg.lstsq(np.c_[X, np.ones(len(y))], y)[0]
    model.fit(np.c_[X + 1e8, np.full(len(y), 0.1)], y)
    assert_allclose(model.coef_, [*best[:-1], 0], atol=1e-7)


@pytest.mark.usefixtures("no_rows")
def test_paths_many_targets_and_many_folds_need_no_rows():
    X, y = data(m=40)
    alphas, coefs, _ = lasso_path(X, y, alphas=5, tol=1e-9)
    assert not coefs[:, 0].any() and coefs[:, 1].any()
    both = Lasso(alphas[2], fit_intercept=False).fit(X, np.c_[y, -y])
    assert_allclose(both.coef_, [coefs[:, 2], -coefs[:, 2]], atol=1e-6)
    assert LassoCV(alphas=3, cv=LeaveOneOut()).fit(X, y).mse_path_.shape == (3, 40)


def test_errors_that_rounding_hides_from_the_moments_come_from_the_rows():
    X, y = data(noise=1e-9)
    errors = LassoCV(alphas=[1, 1e-12]).fit(X, y).mse_path_
    assert_allclose(errors[1].mean(), 1e-18, rtol=0.5)


def test_a_fold_that_trains_on_a_vanishing_share_of_the_weight():
    X, y = data()
    weight = np.where(np.arange(200) < 100, 1e-20, 1.0)

    def fit():
        return LassoCV(alphas=3, cv=2, tol=1e-9).fit(X, y, weight).mse_path_

    assert_allclose(fit(), on_rows(fit), rtol=1e-3)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize("cv", [5, KFold(40, shuffle=True, random_state=0)])
def test_cross_validation_takes_less_than_half_the_memory_of_x(dtype, form, cv):
    X, y = data(m=40_000, n=40)
    X = form(X.astype(dtype))
    size = X.data.nbytes + X.indices.nbytes if sparse.issparse(X) else X.nbytes
    LassoCV(alphas=2).fit(*data())  # compiling takes memory too
    tracemalloc.start()
    try:
        LassoCV(alphas=20, cv=cv).fit(X, y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < size / 2


@pytest.mark.parametrize("scale", [1e-200, 1e-70, 1e70, 1e200])
def test_data_out_of_range_is_refused_as_on_the_rows(scale):
    X, y = data()
    for model in Lasso(), LassoCV(alphas=3):
        with pytest.raises(ValueError, match="rescale A"):
            model.fit(scale * X, y)
        with pytest.raises(ValueError, match="rescale b"):
            model.fit(X, scale * y)


def test_targets_that_are_numbers_as_text():
    X, y = data()
    assert_allclose(Lasso(0.1).fit(X, y.astype(str)).coef_, Lasso(0.1).fit(X, y).coef_, atol=1e-2)
