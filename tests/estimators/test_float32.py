"""A float32 X gives float32 coefficients, and gaps that are bounds for those."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model
from sklearn.base import clone

from rcd.estimators import ElasticNet, GroupLasso, Lasso, LassoCV, enet_path

RNG = np.random.default_rng(0)
X = RNG.normal(size=(40, 6)).astype(np.float32)
WIDENED = X.astype(float)
EXACT_Y = WIDENED @ RNG.normal(size=(6, 2))
Y = EXACT_Y + RNG.normal(size=(40, 2))


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "model, y",
    [
        (Lasso(0.1, tol=1e-12), Y[:, 0]),
        (ElasticNet(0.1, tol=1e-12), Y),
        (GroupLasso(2, 0.1, tol=1e-12), Y[:, 0]),
        (LassoCV(alphas=3, cv=2), Y[:, 0]),
    ],
)
def test_a_regressor_keeps_the_type_of_x(model, y, layout):
    narrow = clone(model).fit(layout(X), y)
    wide = clone(model).fit(WIDENED, y)
    assert narrow.coef_.dtype == narrow.predict(layout(X)).dtype == np.float32
    assert wide.coef_.dtype == wide.predict(X).dtype == narrow.predict(WIDENED).dtype == np.float64
    assert_allclose(narrow.predict(layout(X)), wide.predict(X), atol=1e-5)


@pytest.mark.parametrize("y", [Y[:, 0], Y], ids=["one", "several"])
def test_a_path_keeps_the_type_of_x(y):
    ours = enet_path(X, y, alphas=3, tol=1e-12)[1]
    theirs = linear_model.enet_path(WIDENED, y, alphas=3, tol=1e-12)[1]
    assert ours.dtype == np.float32
    assert_allclose(ours, theirs, atol=1e-5)


def test_the_intercept_stays_a_float_and_makes_up_for_the_rounding():
    far = X + np.float32(1e4)
    model = Lasso(0.1).fit(far, Y[:, 0])
    assert json.loads(json.dumps(model.intercept_)) == model.intercept_
    assert model.predict(far.astype(float)).mean() == pytest.approx(Y[:, 0].mean(), abs=1e-9)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_gap_covers_the_rounding():
    # The minimum is 0, so all of the objective is error.
    model = Lasso(0, fit_intercept=False).fit(X, EXACT_Y)
    errors = np.mean((EXACT_Y - WIDENED @ model.coef_.T) ** 2, axis=0) / 2
    assert errors.min() > 1e-18
    assert_allclose(model.dual_gap_, errors, rtol=1e-3)
    _, coefs, gaps = enet_path(X, EXACT_Y[:, 0], alphas=[0])
    assert_allclose(gaps, np.mean((EXACT_Y[:, :1] - WIDENED @ coefs) ** 2) / 2, rtol=1e-3)


def test_coefficients_that_overflow_are_refused():
    with pytest.raises(ValueError, match="pass X as float64"):
        Lasso().fit(X, 1e45 * Y[:, 0])
