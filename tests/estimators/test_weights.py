"""Rows of weight zero are as good as absent."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

from rcd.estimators import ElasticNet, Lasso, LogisticRegression

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
X = np.column_stack([RNG.normal(size=(60, 3)) + 5, np.full(60, 0.1)])
Y = 1.0 * (X[:, 0] + RNG.normal(size=60) > 5.5)
WEIGHT = RNG.integers(0, 3, 60) / 2
KEPT = WEIGHT > 0


def assert_same(fit, expected):
    for name in "coef_", "intercept_":
        assert_allclose(getattr(fit, name), getattr(expected, name), rtol=1e-12)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize("code", [2.5, 1e10, 1e308])
@pytest.mark.parametrize(
    "model",
    [
        Lasso(0.01),
        ElasticNet(0.01, fit_intercept=False),
        LogisticRegression(),
        LogisticRegression(class_weight="balanced"),
    ],
    ids=repr,
)
def test_whatever_they_hold(model, code, layout):
    codes = code * (-1) ** np.arange(60)
    coded = np.where(KEPT[:, None], X, codes[:, None])
    fit = clone(model).fit(layout(coded), np.where(KEPT, Y, codes), WEIGHT)
    assert_same(fit, clone(model).fit(layout(X[KEPT]), Y[KEPT], WEIGHT[KEPT]))
    assert_array_equal(getattr(fit, "classes_", [0, 1]), [0, 1])


def test_a_class_of_weight_zero_is_no_class():
    coded = np.where(KEPT[:, None], X, 1e308)
    fit = LogisticRegression(class_weight={-1: 0}).fit(coded, np.where(KEPT, Y, -1))
    assert_same(fit, LogisticRegression().fit(X[KEPT], Y[KEPT]))
    assert fit.classes_.tolist() == [0, 1]


@pytest.mark.parametrize(
    "class_weight, sample_weight", [(None, Y), ({0: 0}, None), ("balanced", Y), ({1: 0}, Y)]
)
def test_weights_must_leave_two_classes(class_weight, sample_weight):
    with pytest.raises(ValueError, match="class of nonzero weight"):
        LogisticRegression(class_weight=class_weight).fit(X, Y, sample_weight)
