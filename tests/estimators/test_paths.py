"""Paths for several targets, against scikit-learn's and against the objective written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning

from rcd.estimators import enet_path, lasso_path

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
X = RNG.normal(size=(30, 7)) + 0.3
Y = X[:, :2] @ RNG.normal(size=(2, 3)) + RNG.normal(size=(30, 3))
TIGHT = {"tol": 1e-12, "max_iter": 10**5}


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("l1_ratio", [1, 0.4])
@pytest.mark.parametrize("n_targets, alphas", [(3, 5), (3, [0.1, 1, 0.1]), (1, 3)])
def test_several_targets_match(n_targets, alphas, l1_ratio, layout):
    options = TIGHT | {"alphas": alphas, "l1_ratio": l1_ratio, "return_n_iter": True}
    ours = enet_path(layout(X), layout(Y[:, :n_targets]), **options)
    theirs = linear_model.enet_path(X, Y[:, :n_targets], **options)
    assert_allclose(ours[0], theirs[0])
    assert_allclose(ours[1], theirs[1], atol=1e-5, strict=True)
    assert ours[2].shape == theirs[2].shape and len(ours[3]) == len(theirs[3])


def test_without_l1_several_targets_are_ridge_regressions():
    _, coefs, _ = enet_path(X, Y, l1_ratio=0, alphas=[0.5], **TIGHT)
    expected = np.linalg.solve(X.T @ X + 30 * 0.5 * np.eye(7), X.T @ Y)
    assert_allclose(coefs[..., 0], expected.T, atol=1e-6)


@pytest.mark.parametrize("path", [lasso_path, enet_path])
def test_whole_weights_are_repeated_rows(path):
    counts = np.arange(30) % 3
    weighted = path(X, Y, alphas=4, sample_weight=counts, **TIGHT)
    repeated = path(X.repeat(counts, axis=0), Y.repeat(counts, axis=0), alphas=4, **TIGHT)
    assert_allclose(weighted[0], repeated[0])
    assert_allclose(weighted[1], repeated[1], atol=1e-5)


@pytest.mark.parametrize("l1_ratio", [1, 0.4])
def test_the_gap_of_coef_init_is_in_the_objectives_units(l1_ratio):
    def objective(W):
        penalty = l1_ratio * np.linalg.norm(W, axis=0).sum() + (1 - l1_ratio) * np.sum(W**2) / 2
        return np.sum((Y - X @ W.T) ** 2) / 60 + 0.2 * penalty

    options = {"alphas": [0.2], "l1_ratio": l1_ratio}
    best = linear_model.enet_path(X, Y, **options, **TIGHT)[1][..., 0]
    start = 0.9 * best
    with pytest.warns(ConvergenceWarning):
        _, coefs, gaps = enet_path(X, Y, coef_init=start, max_iter=0, **options)
    assert_allclose(coefs[..., 0], start)
    assert objective(start) - objective(best) <= gaps[0] <= objective(start)


def test_zero_targets_give_zeros():
    alphas, coefs, _ = enet_path(X, 0 * Y, alphas=3)
    assert alphas.all() and not coefs.any()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"positive": True}, "needs a vector y"),
        ({"coef_init": np.zeros((7, 3))}, r"coef_init must have shape \(3, 7\)"),
        ({"l1_ratio": 2, "alphas": [1]}, "l1_ratio"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        enet_path(X, Y, **options)
