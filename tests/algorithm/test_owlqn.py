"""Plain OWL-QN, against the same method with a dense inverse Hessian."""

from itertools import islice, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rcd
from rcd import parts
from rcd._matrix.products import Products
from tests.reference import LOSSES, Dense, data

PLAIN = parts.OWLQN(preconditioned=False)


def cubic_minimiser(end, values, slopes):
    """On [0, end], by solving for the cubic's coefficients."""
    conditions = [[1, 0, 0, 0], [1, end, end**2, end**3], [0, 1, 0, 0], [0, 1, 2 * end, 3 * end**2]]
    cubic = np.polynomial.Polynomial(np.linalg.solve(conditions, [*values, *slopes]))
    roots = cubic.deriv().roots()
    return max(roots, key=cubic.deriv(2)) if np.isreal(roots).all() else end / 2


def dense_owlqn(x, gradient, H, c):
    """Each t on the way to min ⟨gradient, t⟩ + ½ tᵀHt + c‖x + t‖₁."""

    def Q(z):
        return gradient @ (z - x) + (z - x) @ H @ (z - x) / 2 + c * np.abs(z).sum()

    def pseudo_gradient(z):
        slope = gradient + H @ (z - x)
        left = slope + np.where(z > 0, c, -c)
        right = slope + np.where(z < 0, -c, c)
        return np.maximum(left, 0) + np.minimum(right, 0)

    identity = np.eye(len(x))
    points = [x]
    while True:
        z = points[-1]
        g = pseudo_gradient(z)
        changes = [(b - a, pseudo_gradient(b) - pseudo_gradient(a)) for a, b in pairwise(points)]
        pairs = [(s, y) for s, y in changes if s @ y > 1e-10]
        inverse = identity * next(((s @ y) / (y @ y) for s, y in reversed(pairs)), 1)
        for s, y in pairs:  # the BFGS update, as a matrix
            V = identity - np.outer(y, s) / (s @ y)
            inverse = V.T @ inverse @ V + np.outer(s, s) / (s @ y)
        d = -inverse @ g
        d[np.sign(d) != -np.sign(g)] = 0
        orthant = np.where(z == 0, -np.sign(g), np.sign(z))
        size = min(1, 2 * (Q(z) - Q(points[-2])) / (g @ d) if changes else 1 / np.abs(g).sum())
        while True:
            new = np.where(np.sign(z + size * d) == orthant, z + size * d, 0)
            if Q(new) <= Q(z) + 1e-4 * g @ (new - z):
                break
            best = cubic_minimiser(size, (Q(z), Q(new)), (g @ d, pseudo_gradient(new) @ d))
            size = np.clip(best, 1e-3 * size, 0.6 * size)
        points.append(new)
        yield new - x


@pytest.mark.parametrize("scale", [30, 1, 0.01], ids=["backtracks", "‖g‖₁ > 1", "‖g‖₁ < 1"])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_iterates_are_those_of_dense_bfgs(loss, scale):
    n_iterates = 14  # more than the preconditioned solver has pairs
    A, b = data(30, 20)
    dense = Dense(loss, scale * (A + A[:, :1]), b, 0.3 * scale)
    x0 = np.random.default_rng(1).standard_normal(20) * (np.arange(20) % 2) / 10
    seen = []

    class Watched(parts.OWLQN):
        def iterates(self, model):
            for t, Ht in super().iterates(model):
                seen.append(t)
                yield t, Ht

    solver = Watched(n_iterates, preconditioned=False)
    method = rcd.RCD(parts.RandomSubset(20), parts.Hessian(), solver, parts.Constant(0))
    rcd.solve(dense.problem(), method, x0, tol=0, max_iter=1)
    H = dense.hessian(x0) + 1e-6 * np.eye(20)
    expected = list(islice(dense_owlqn(x0, dense.gradient(x0), H, dense.c), n_iterates))
    assert_allclose(seen, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", ["rcd-v2", "hybrid"])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_named_methods_reach_the_optimum_with_it(loss, name):
    dense = Dense(loss, *data(30, 12), intercept=True)
    result = rcd.solve(dense.problem(), rcd.method(name, tau=4, preconditioned=False), tol=1e-9)
    assert result.status == "converged"
    assert result.objective == pytest.approx(dense.optimum(), rel=1e-8)


def test_the_option_chooses_it_and_no_diagonal_is_computed(monkeypatch):
    monkeypatch.delattr(Products, "gather_with_squares")
    problem = Dense("logistic", *data(30, 12)).problem()
    named = rcd.method("rcd-v2", tau=4, preconditioned=False)
    composed = rcd.RCD(parts.RandomSubset(4), parts.Hessian(), PLAIN)
    assert_array_equal(*(rcd.solve(problem, m, tol=0, max_iter=20).x for m in (named, composed)))


def test_preconditioned_must_be_true_or_false():
    with pytest.raises(TypeError, match="preconditioned must be True or False"):
        rcd.method("rcd-v2", preconditioned="false")
