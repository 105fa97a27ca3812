"""`auto` without a Gram matrix on many classes: short texts, and columns far from zero."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import softmax

import rcd
from rcd._auto.backends.classes.coupled import Coupled
from rcd._auto.backends.pcg.scaled_lasso import ScaledLasso, sweep
from tests.backends import backends


def texts(m=500, n_classes=8, seed=0):
    """Words that follow Zipf's law, and their pairs, so that many columns are nearly the same.

    Half the texts are signed by their class, and so are fitted well. Some appear in two classes.
    """
    rng = np.random.default_rng(seed)
    labels = rng.integers(n_classes, size=m)
    words = rng.zipf(1.2, (m, 6)) % 600 + n_classes
    signed = rng.random(m) < 0.5
    words[signed, 0] = labels[signed]
    words[: m // 25] = words[-(m // 25) :]
    tokens = np.c_[words, 1000 * (1 + words[:, 1:]) + words[:, :-1]]
    present = np.zeros((m, len(np.unique(tokens))))
    np.put_along_axis(present, np.searchsorted(np.unique(tokens), tokens), 1, axis=1)
    present = present[:, present.sum(axis=0) > 1]
    return sparse.csc_array(np.c_[present, present[:, ::10], np.ones(m)]), labels


def solved(A, labels, c, l2=0.0, intercept=True):
    """The inner iterations, once the conditions for a minimum have been checked afresh."""
    problem = rcd.Problem(rcd.Multinomial(A, labels, intercept=intercept), rcd.L1L2(c, l2))
    with backends(most_gram=0, qr=False):
        result = rcd.solve(problem, tol=1e-9, max_iter=60)
    assert result.status == "converged"
    W = result.coef.T
    slopes = softmax(A @ W + result.intercept, axis=1) - np.eye(W.shape[1])[labels]
    gradient = A.T @ slopes + l2 * W
    assert np.abs(gradient).max() < c * (1 + 1e-4)
    np.testing.assert_allclose(gradient[W != 0], -c * np.sign(W[W != 0]), rtol=1e-4)
    assert not intercept or np.abs(slopes.sum(axis=0)).max() < 1e-4
    return result.trace["inner_iterations"][-1]


@pytest.mark.parametrize(
    ("c", "l2", "intercept"), [(0.3, 0, True), (0.1, 0, True), (0.1, 0, False), (0.1, 1e-4, True)]
)
def test_rare_words_and_repeated_columns_take_few_iterations(c, l2, intercept):
    assert solved(*texts(), c, l2, intercept) < 800


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_columns_far_from_zero_take_few_iterations(form):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((200, 30))
    labels = (A[:, :5] + rng.gumbel(size=(200, 5))).argmax(axis=1)
    assert solved(form(A + 100), labels, 1.0) < 150


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("intercept", [False, True])
def test_products_and_sweeps_see_the_true_hessian(form, intercept):
    rng = np.random.default_rng(0)
    A = (3 + rng.standard_normal((40, 4))) * (rng.random((40, 4)) < [0.2, 0.4, 0.8, 1])
    f = rcd.Multinomial(form(A), np.arange(40) % 3, rng.uniform(0.5, 2, 40), intercept).inside
    point = f.at(rng.standard_normal(f.size) / 4)
    block = np.delete(f.everything, [1, 6])
    zeros, t = np.zeros(len(block)), rng.standard_normal(len(block))
    H = Coupled(point, block, zeros)
    np.testing.assert_allclose(H @ t, point.hessian_product(block, t), rtol=1e-8)
    diagonal = [H.square(H.scatter(unit)) for unit in np.eye(len(block))]
    np.testing.assert_allclose(H.own_diagonal, diagonal)

    unbounded = np.array([-np.inf]), np.array([np.inf])
    iterate = zeros.copy(), np.zeros(H.n_rows)
    lasso = ScaledLasso(zeros, t, zeros, zeros, *unbounded, H.own_diagonal, *iterate)
    for j in range(len(block)):
        sweep(H.factors, lasso, np.array([j]))
        assert H.gather(lasso.image)[j] == pytest.approx(-t[j])
    np.testing.assert_allclose(lasso.image, H.scatter(lasso.u), atol=1e-12)
