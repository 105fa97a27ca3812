"""Losses of the user's own: `Smooth`, and subclasses of `LinearLoss`."""

from math import isnan

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess_prod

import rcd
from rcd import parts
from tests.reference import Dense, data, named, soft_threshold, steps_of

A, b = data()
CURVATURES = [parts.Identity(), parts.Diagonal(), parts.Hessian(), parts.LBFGS()]
either_hessian = pytest.mark.parametrize("exact", [True, False], ids=["products", "differences"])


def cauchy(exact):
    """Σ log(1 + r²), which is concave in a residual beyond 1."""

    def product(x, v):
        r = A @ x - b
        return A.T @ (2 * (1 - r**2) / (1 + r**2) ** 2 * (A @ v))

    return rcd.Smooth(
        8,
        lambda x: np.log1p((A @ x - b) ** 2).sum(),
        lambda x: A.T @ (2 * (r := A @ x - b) / (1 + r**2)),
        product if exact else None,
    )


@either_hessian
@pytest.mark.parametrize("curvature", CURVATURES, ids=repr)
def test_a_nonconvex_f_descends_to_stationarity_with_a_definite_h(curvature, exact):
    loss, x0, lowest = cauchy(exact), np.full(8, 1.5), []
    problem = rcd.Problem(loss, rcd.L1(0.5))
    assert np.linalg.eigvalsh([cauchy(True).hessian_product(x0, e) for e in np.eye(8)])[0] < -1

    class Watched(parts.Curvature):
        def operator(self, block):
            H = curvature.operator(block)
            lowest.append(np.linalg.eigvalsh([H @ unit for unit in np.eye(4)])[0])
            return H

    method = rcd.RCD(parts.RandomSubset(4), Watched(), parts.OWLQN())
    result, steps = steps_of(problem, method, x0, tol=1e-9)
    assert result.status == "converged"
    assert isnan(result.gap)
    assert min(lowest) > 0
    assert all(problem.objective(new) <= problem.objective(old) + 1e-13 for old, _, new in steps)
    assert_allclose(result.x, soft_threshold(result.x - loss.gradient(result.x), 0.5), atol=1e-7)


@either_hessian
@pytest.mark.parametrize("name", ["rcd-v1", "rcd-v2", "hybrid", "auto"])
def test_smooth_agrees_with_the_built_in_loss_to_a_tight_tolerance(name, exact):
    dense = Dense("logistic", A, b)
    product = (lambda x, v: dense.hessian(x) @ v) if exact else None
    problem = rcd.Problem(rcd.Smooth(8, dense.f, dense.gradient, product), rcd.L1(1.0))
    result = rcd.solve(problem, named(name, 4), tol=1e-12)
    assert result.status == "converged"
    assert_allclose(result.x, rcd.solve(dense.problem(), tol=1e-13).x, atol=1e-6)


def test_a_short_step_is_judged_on_more_than_rounding():
    dense = Dense("logistic", A, b)
    problem = rcd.Problem(rcd.Smooth(8, dense.f, dense.gradient), rcd.L1(1.0))
    _, steps = steps_of(problem, named("rcd-v2", 4), tol=1e-12)
    sizes = [step.size for _, step, _ in steps if step.model.stationarity > 1e-12]
    assert set(sizes) == {1}


@pytest.mark.parametrize("offset", [0, 1e11])
def test_rosenbrock_in_a_box(offset):
    loss = rcd.Smooth(2, lambda x: rosen(x) + offset, rosen_der, rosen_hess_prod)
    problem = rcd.Problem(loss, rcd.Box(-2, [0.5, 2]))
    result, steps = steps_of(problem, named("rcd-v2", 2), np.array([-1.2, 1]), tol=1e-9)
    assert_allclose(result.x, [0.5, 0.25], atol=1e-7)
    assert all(rosen(new) <= rosen(old) + 1e-14 * (offset + 1) for old, _, new in steps)


@pytest.mark.parametrize(
    "spectrum", [np.ones(210), np.linspace(-1, 3, 210), np.logspace(-8, 0, 210) - 1e-4]
)
def test_a_large_block_is_made_definite_without_forming_it(spectrum):
    loss = rcd.Smooth(
        210, lambda x: spectrum @ x**2 / 2, lambda x: spectrum * x, lambda x, v: spectrum * v
    )
    problem = rcd.Problem(loss, rcd.Box(-2, 2))
    _, [(_, step, _)] = steps_of(problem, named("rcd-v2", 210), np.ones(210), max_iter=1)
    assert 0 < (step.model.H @ np.ones(210)).min() < abs(spectrum[0]) + 0.01


@pytest.mark.filterwarnings("ignore:invalid value", "ignore:divide by zero")
def test_the_line_search_steps_back_into_the_domain_of_f():
    problem = rcd.Problem(rcd.Smooth(1, lambda x: -np.log(x[0]), lambda x: -1 / x), rcd.L1(2.0))
    result = rcd.solve(problem, "rcd-v2", x0=[5.0], tol=1e-9)
    assert_allclose(result.x, 0.5)
    with pytest.raises(ValueError, match="give another x0"):
        rcd.solve(problem)


def test_faults_in_the_users_functions_are_named():
    for gradient in lambda x: x[:2], lambda x: x + np.nan:
        with pytest.raises(ValueError, match=r"gradient\(x\) must"):
            rcd.solve(rcd.Problem(rcd.Smooth(3, np.sum, gradient), rcd.L1(1.0)))
    with pytest.raises(TypeError, match="gradient must be a function"):
        rcd.Smooth(3, np.sum, np.ones(3))
    with pytest.raises(ValueError, match="use rcd-v1 or rcd-v2"):
        rcd.solve(rcd.Problem(cauchy(True), rcd.L1(1.0)), "ucdc-v1")


class SquaredHinge(rcd.Logistic):
    """It borrows the handling of labels, and must not get the logistic conjugate with it."""

    @staticmethod
    def phi(z, b):
        return max(1 - b * z, 0.0) ** 2

    @staticmethod
    def derivatives(z, b):
        return -2 * b * max(1 - b * z, 0.0), 2.0 * (b * z < 1)


@pytest.mark.parametrize("name", ["rcd-v1", "rcd-v2", "auto"])
def test_a_linear_loss_needs_only_its_scalar_functions(name):
    loss = SquaredHinge(Dense("logistic", A, b).problem().loss.A, b > 0)
    result = rcd.solve(rcd.Problem(loss, rcd.L1(1.0)), name, tol=1e-11)
    gradient = -2 * A.T @ (loss.b * np.maximum(1 - loss.b * (A @ result.x), 0))
    assert result.status == "converged"
    assert isnan(result.gap)
    assert loss.max_curvature is None
    assert_allclose(result.x, soft_threshold(result.x - gradient, 1), atol=1e-8)
