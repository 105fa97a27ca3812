"""The duality gap bounds F(x) − F* everywhere, and closes at the optimum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rcd
from tests.reference import LOSSES, Dense, data, soft_threshold

WEIGHTS = np.array([0, 1, 2, 0, 0.5])
LOWER, UPPER = np.array([-0.2, -np.inf, 0.1, -1, 0]), np.array([0.2, np.inf, 0.3, -0.1, 0])
GROUPS = [[0, 3], [4, 1]]  # coordinate 2 is unpenalised


def shrink_groups(v, cut):
    for group in GROUPS:
        v[group] *= 1 - cut / max(np.linalg.norm(v[group]), cut)
    return v


def penalty_with_formulas(name, c):
    """The penalty, and Ψ and its prox written out."""
    return {
        "L1": (rcd.L1(c), lambda x: c * abs(x).sum(), lambda v, s: soft_threshold(v, s * c)),
        "weighted L1": (
            rcd.L1(c, WEIGHTS),
            lambda x: c * WEIGHTS @ abs(x),
            lambda v, s: soft_threshold(v, s * c * WEIGHTS),
        ),
        "L1L2": (
            rcd.L1L2(c, 0.7),
            lambda x: c * abs(x).sum() + 0.35 * x @ x,
            lambda v, s: soft_threshold(v, s * c) / (1 + 0.7 * s),
        ),
        "ridge": (rcd.L1L2(0, c), lambda x: c * x @ x / 2, lambda v, s: v / (1 + c * s)),
        "GroupL2": (
            rcd.GroupL2(c, GROUPS),
            lambda x: c * sum(np.linalg.norm(x[group]) for group in GROUPS),
            lambda v, s: shrink_groups(v.copy(), s * c),
        ),
        "Box": (rcd.Box(LOWER, UPPER), lambda x: 0.0, lambda v, s: np.clip(v, LOWER, UPPER)),
    }[name]


NAMES = ["L1", "weighted L1", "L1L2", "ridge", "GroupL2", "Box"]


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=30)
@given(
    loss=st.sampled_from(LOSSES),
    seed=st.integers(0, 10**6),
    c=st.floats(0.05, 10),
    weighted=st.booleans(),
    intercept=st.booleans(),
)
def test_the_gap_is_a_bound_and_closes(name, loss, seed, c, weighted, intercept):
    rng, (penalty, psi, prox) = np.random.default_rng(seed), penalty_with_formulas(name, c)
    weight = rng.integers(4, size=80) / 2 if weighted else None
    dense = Dense(loss, *data(80, 5, seed, density=0.8), weight=weight, intercept=intercept)
    problem, step = dense.problem(penalty), 1 / np.linalg.norm(dense.bound(), 2)

    def proximal(v, s):
        return np.append(prox(v[:5], s), v[5:])

    best = np.zeros(5 + intercept)
    for _ in range(300):
        best = proximal(best - step * dense.gradient(best), step)
    least = dense.f(best) + psi(best[:5])
    assert problem.gap(best) < 1e-9 * least
    for distance in 1e-6, 1e-3, 0.1, 1, 30:
        x = proximal(best + distance * rng.standard_normal(len(best)), 1e-300)
        objective = dense.f(x) + psi(x[:5])
        assert problem.objective(x) == pytest.approx(objective, rel=1e-12)
        assert objective - least <= problem.gap(x) + 1e-14 * objective < np.inf


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), c=st.floats(0.01, 3), step=st.floats(0.01, 3))
def test_penalties_match_their_formulas(name, seed, c, step):
    penalty, psi, prox = penalty_with_formulas(name, c)
    v, w = np.random.default_rng(seed).standard_normal((2, 5))
    x, y = penalty.prox(v, step), prox(w, step)
    assert_allclose(x, prox(v, step), atol=1e-14)
    assert penalty.change(x, y - x) == pytest.approx(psi(y) - psi(x), abs=1e-12)
    slope = (v - x) / step * (1 - 1e-11)  # in ∂Ψ(x), where Fenchel's inequality is tight
    assert penalty.value(x) + penalty.conjugate(slope) == pytest.approx(slope @ x, abs=1e-8)


@pytest.mark.parametrize("penalty", [rcd.L1(2.0), rcd.GroupL2(2.0, [[0]])])
def test_a_tiny_change_of_the_penalty_does_not_cancel(penalty):
    assert penalty.change(np.array([-1e8]), np.array([1e-12])) == pytest.approx(-2e-12, abs=1e-25)


def test_outside_a_box_the_objective_and_the_gap_are_infinite():
    problem = Dense("squared", *data()).problem(rcd.Box(-1, 1))
    assert problem.objective(np.full(8, 2)) == problem.gap(np.full(8, 2)) == np.inf
    assert np.abs(rcd.solve(problem, x0=np.full(8, 2), max_iter=0).x).max() == 1


def test_a_penalty_refuses_a_vector_of_another_length():
    penalty, x = rcd.L1(1.0, WEIGHTS), np.ones(9)
    for use in penalty.value, penalty.conjugate, penalty.dual_scale, lambda v: penalty.prox(v, 1):
        with pytest.raises(ValueError, match="9 entries where 5 belong"):
            use(x)


def test_a_built_in_penalty_cannot_be_half_changed():
    with pytest.raises(AttributeError, match="make a new L1"):
        rcd.L1(1.0).c = 2.0
    with pytest.raises(TypeError, match=r"must subclass rcd\.Penalty"):
        type("Positive", (rcd.L1,), {"prox": lambda self, v, step: np.maximum(v - step, 0)})
