"""Every composition of parts: the valid ones reach an independent optimum, the rest are refused."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from celer import GroupLasso
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear
from sklearn.linear_model import ElasticNet, Lasso

import rcd
from rcd import parts
from tests.reference import METHODS, Dense, data, named, steps_of

A, b = data(40, 6, seed=3)
GROUPS, WEIGHTS = [[0, 3], [5, 1], [2, 4]], np.array([1, 2, 0.5, 1, 3, 1])
PENALTIES = {
    "L1": rcd.L1(2.0, WEIGHTS),
    "L1L2": rcd.L1L2(2.0, 3.0),
    "GroupL2": rcd.GroupL2(5.0, GROUPS),
    "Box": rcd.Box(-0.1, 0.05 * WEIGHTS),
}
SAMPLINGS = {  # with whether each keeps GROUPS whole
    "subset": (parts.RandomSubset(3), False),
    "coordinates": (parts.Coordinates(WEIGHTS), False),
    "sub-blocks": (parts.SubBlocks([[0, 3, 5, 1], [2, 4]], 2), False),
    "other blocks": (parts.FixedBlocks([[0, 1, 2], [3, 4, 5]]), False),
    "blocks": (parts.FixedBlocks([[0, 3, 5, 1], [2, 4]], [0.7, 0.3]), True),
    "dealt blocks": (parts.FixedBlocks(tau=3), True),
}
CURVATURES = ["Identity", "Lipschitz", "Diagonal", "Hessian", "LBFGS"]


def problem(penalty):
    return Dense("squared", A, b).problem(PENALTIES[penalty])


@cache
def solution(penalty):
    tight = {"fit_intercept": False, "tol": 1e-14}
    x = {
        "L1": lambda: Lasso(2 / 40, **tight).fit(A / WEIGHTS, b).coef_ / WEIGHTS,
        "L1L2": lambda: ElasticNet(5 / 40, l1_ratio=0.4, **tight).fit(A, b).coef_,
        "GroupL2": lambda: GroupLasso(GROUPS, 5 / 40, **tight).fit(A, b).coef_,
        "Box": lambda: lsq_linear(A, b, (-0.1, 0.05 * WEIGHTS), "bvls", 1e-14).x,
    }[penalty]()
    on_a_kink = (x == 0) | (x == -0.1) | (x == 0.05 * WEIGHTS)
    assert 0 < on_a_kink.sum() < 6  # or the penalty would hardly be tested
    return x


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("solver", ["ClosedForm", "OWLQN", "ProximalGradient"])
def test_every_composition(penalty, solver):
    grouped = penalty == "GroupL2"
    for (sampling, whole), curvature in product(SAMPLINGS.values(), CURVATURES):
        method = rcd.RCD(sampling, getattr(parts, curvature)(), getattr(parts, solver)())
        if grouped and not whole:
            refusal = "split.* group"
        elif solver == "OWLQN" and penalty not in ("L1", "L1L2"):
            refusal = "OWLQN needs L1 or L1L2"
        elif solver == "ClosedForm" and curvature in CURVATURES[2 if grouped else 3 :]:
            refusal = "no ClosedForm"
        else:
            result = rcd.solve(problem(penalty), method, tol=1e-9, max_iter=5000)
            assert result.status == "converged", method
            assert_allclose(result.x, solution(penalty), atol=3e-5, err_msg=str(method))
            continue
        with pytest.raises(ValueError, match=refusal):
            rcd.solve(problem(penalty), method)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("name", METHODS)
def test_named_methods_fit_every_penalty(name, penalty):
    if (name, penalty) == ("ucdc-v1", "GroupL2"):
        with pytest.raises(ValueError, match="splits the groups"):
            rcd.solve(problem(penalty), name)
    else:
        result = rcd.solve(problem(penalty), named(name, 3), tol=1e-13, max_iter=5000)
        assert result.status == "converged"
        assert_allclose(result.x, solution(penalty), atol=1e-6)


@pytest.mark.parametrize("solver", [parts.OWLQN(), parts.ProximalGradient()])
@pytest.mark.parametrize(
    ("rule", "eta"),
    [(parts.Adaptive(), lambda k, g: min(0.5, g)), (parts.Vanishing(), lambda k, g: 1 / (k + 2))],
)
def test_forcing_rules(solver, rule, eta):
    dense, everything = Dense("logistic", A, b), np.arange(6)
    method = rcd.RCD(parts.RandomSubset(6), parts.Hessian(), solver, rule)
    for k, (x, step, _) in enumerate(steps_of(dense.problem(), method, max_iter=4)[1]):
        t, g = step.direction, np.linalg.norm(dense.g(x, everything))
        Ht = dense.hessian(x) @ t + 1e-6 * t
        assert np.linalg.norm(dense.g(x, everything, t, Ht)) <= eta(k, g) * g + 1e-12


@pytest.mark.parametrize("form", [np.asarray, pd.Series])
def test_a_rarely_drawn_coordinate_is_not_taken_for_a_stall(form):
    method = rcd.RCD(parts.Coordinates(form([1, 500])), parts.Diagonal(), parts.ClosedForm())
    assert rcd.solve(Dense("squared", A[:, :2], b, 0.1).problem(), method).status == "converged"


def test_lbfgs_meets_the_secant_equation_of_each_block():
    dense, last, checked = Dense("logistic", A, b, 0.1), {}, 0
    method = rcd.RCD(SAMPLINGS["other blocks"][0], parts.LBFGS(3), parts.OWLQN())
    for x, step, after in steps_of(dense.problem(), method, max_iter=12)[1]:
        block = step.model.block.indices
        if block[0] in last:
            s, y = last[block[0]]
            assert_allclose(step.model.H @ s, y, rtol=1e-6, atol=1e-12)
            checked += 1
        last[block[0]] = (after - x)[block], (dense.gradient(after) - dense.gradient(x))[block]
    assert checked == 10


def test_lbfgs_recovers_from_a_first_guess_that_is_far_too_small():
    method = rcd.RCD(parts.RandomSubset(3), parts.LBFGS(), parts.OWLQN())
    result = rcd.solve(Dense("squared", 1e4 * A, b).problem(), method)
    assert result.status == "converged"
    assert result.trace["failed_searches"][-1] > 0


def test_lbfgs_is_not_misled_by_blocks_that_are_already_solved():
    rng = np.random.default_rng(0)
    dense = Dense("squared", np.diag(np.sqrt(rng.uniform(1, 2, 100))), rng.normal(size=100), 0.1)
    method = rcd.RCD(parts.RandomSubset(2), parts.LBFGS(), parts.OWLQN())
    assert rcd.solve(dense.problem(), method, tol=1e-13).status == "converged"


def uses_hessian(dense, tau, iterations):
    _, steps = steps_of(dense.problem(), named("hybrid", tau), max_iter=iterations)
    return np.array([step.model.H.product is not None for _, step, _ in steps])


def test_hybrid_switches_for_good_where_columns_are_coupled():
    X, y = data(60, 20)
    second = uses_hessian(Dense("squared", X + 10 * X[:, :1], y, 0.01), 10, 200)
    assert not second[:16].any()
    assert second[100:].all()


def test_hybrid_stays_with_v1_where_columns_are_nearly_orthogonal():
    second = uses_hessian(Dense("squared", *data(200, 10), 0.1), 10, 26)
    assert list(np.flatnonzero(second)) == [8, 17]  # its trials


def compose(sampling=None, **others):
    sampling = sampling or parts.RandomSubset(2)
    return rcd.RCD(sampling, parts.Diagonal(), parts.ClosedForm(), **others)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: compose(parts.RandomSubset(0)), "tau"),
        (lambda: compose(parts.FixedBlocks(tau=7)), "tau"),
        (lambda: compose(parts.FixedBlocks()), "either blocks"),
        (lambda: compose(parts.FixedBlocks([[0, 1], [2, 3]])), "each index from 0 to 5"),
        (lambda: compose(parts.FixedBlocks([[0, 1, 2], [3, 4, 6]])), "each index from 0 to 5"),
        (lambda: compose(parts.FixedBlocks([[0, 1, 2], [2, 3, 4]])), "index 2 appears twice"),
        (lambda: compose(parts.FixedBlocks([[0.5], []])), r"blocks\[0\]"),
        (lambda: compose(parts.FixedBlocks(GROUPS, [1, 1])), "probabilities"),
        (lambda: compose(parts.Coordinates([0, 1, 1, 1, 1, 1])), "probabilities must be positive"),
        (lambda: compose(parts.SubBlocks(GROUPS, 3)), "tau"),
        (lambda: compose(parts.RandomSubset), "sampling must be"),
        (lambda: compose(step_rule=parts.UnitStep()), "UnitStep"),
        (lambda: compose(inexactness=parts.Adaptive(xi=1e-4)), "xi must exceed"),
        (lambda: parts.Constant(xi=0.5), "xi"),
        (lambda: parts.LBFGS(0), "memory"),
        (lambda: parts.OWLQN(0), "max_iter"),
    ],
)
def test_bad_parts_are_refused(build, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rcd.solve(problem("L1"), build())
