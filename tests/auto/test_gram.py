"""The explicit Gram matrix and its factor, against dense NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import rcd
from rcd._auto import costs
from rcd._auto.backends.gram import cholesky
from rcd._auto.backends.gram.matrix import Gram


def always(_):
    return True


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), density=st.sampled_from([0.05, 0.5]), weighted=st.booleans())
def test_the_matrix_follows_a_set_that_changes(seed, density, weighted):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(40, 400)) * (rng.random((40, 400)) < density)
    weight = rng.random(40) + 0.1 if weighted else np.ones(40)
    loss = rcd.LeastSquares(sparse.csc_array(A), np.ones(40), weight, intercept=True)
    full = np.c_[A, np.ones(40)]
    gram = Gram(loss.inside)
    for size in rng.integers(1, 60, 12):
        members = np.unique(np.append(rng.integers(0, 400, size), 400))
        slots = gram.hold(members, loss.inside.at(np.zeros(401)), always)
        expected = full[:, members].T @ (weight[:, None] * full[:, members])
        np.testing.assert_allclose(gram.H[np.ix_(slots, slots)], expected, atol=1e-8)
        assert len(gram.columns) <= 2 * 61 + 64


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_the_factor_follows_coordinates_that_join_and_leave(seed):
    rng = np.random.default_rng(seed)
    B = rng.normal(size=(15, 10))
    H = B.T @ B
    ridge = rng.random(10)
    factor = cholesky.Factor.empty(10)
    held = []
    for slot in rng.integers(0, 10, 25):
        if slot in held:
            cholesky.leave(factor, held.index(slot), np.empty(10))
            held.remove(slot)
        else:
            cholesky.join(factor, H, slot, ridge[slot], np.empty(10))
            held.append(slot)
    right = rng.normal(size=len(held))
    solved = right.copy()
    cholesky.solve(factor, solved)
    np.testing.assert_allclose((H + np.diag(ridge))[np.ix_(held, held)] @ solved, right, atol=1e-9)


@pytest.mark.parametrize("limit, value", [("MAX_GRAM", 30), ("MOST_DENSE", 30 * 50)])
def test_it_is_never_built_past_its_limits(monkeypatch, limit, value):
    monkeypatch.setattr(costs, limit, value)
    rng = np.random.default_rng(0)
    f = rcd.LeastSquares(rng.normal(size=(50, 100)), np.ones(50)).inside
    gram = Gram(f)
    point = f.at(np.zeros(100))
    assert gram.hold(np.arange(30), point, always) is not None
    assert gram.hold(np.arange(31), point, always) is None
    assert gram.hold(np.arange(50, 80), point, always) is not None
    assert len(gram.columns) == 30
