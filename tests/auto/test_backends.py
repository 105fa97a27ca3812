"""Each backend is reached by a problem of its own kind, with no constant changed."""

import numpy as np
import pytest
from scipy import optimize, sparse, special

import rcd
from rcd._problem.certificate.screen import Screen
from tests.reference import data


def generated(n_features, n_samples, n_nonzero):
    instance = rcd.datasets.nesterov(n_features, n_samples, 8 / n_samples, n_nonzero)
    loss = rcd.LeastSquares(instance.A, instance.b)
    result = rcd.solve(rcd.Problem(loss, rcd.L1(instance.c)), tol=1e-9)
    assert result.status == "converged"
    assert result.objective == pytest.approx(instance.f_star, rel=1e-9)


def test_a_small_support_stays_on_the_gram_matrix(reached):
    generated(2000, 500, 20)
    assert reached == {"GramBackend"}


def test_a_lasso_of_over_a_million_rows_reaches_its_known_optimum():
    generated(6000, 1_100_000, 2500)


def test_a_lone_solve_on_over_100_000_columns_ends_matrix_free(reached):
    generated(120_000, 30_000, 2500)
    assert "PcgBackend" in reached and "QrBackend" not in reached


@pytest.mark.parametrize(
    "shape, density, form",
    [((400, 60), 1, "on a Gram matrix"), ((3000, 6000), 0.002, "on columns")],
)
def test_groups_take_the_form_that_suits_them(reached, shape, density, form):
    rng = np.random.default_rng(0)
    A = sparse.random_array(shape, density=density, rng=rng, data_sampler=rng.standard_normal)
    b = rng.normal(size=shape[0])
    groups = np.arange(shape[1]).reshape(-1, 5)
    c = 0.2 * np.linalg.norm((A.T @ b)[groups], axis=1).max()
    result = rcd.solve(rcd.Problem(rcd.LeastSquares(A, b), rcd.GroupL2(c, groups)), tol=1e-8)
    u = b - A @ result.x
    u *= min(1, c / np.linalg.norm((A.T @ u)[groups], axis=1).max())
    assert result.objective == pytest.approx(u @ b - u @ u / 2, rel=2e-8)
    assert reached >= {"GroupBackend", form} and "QrBackend" not in reached


@pytest.mark.parametrize(
    "penalty, inner",
    [(rcd.L1(1e-12), "pivoting"), (rcd.GroupL2(1e-12, np.arange(12).reshape(4, 3)), "barrier")],
)
def test_raw_powers_end_on_a_factorisation(reached, penalty, inner):
    t = np.linspace(0, 20, 80)
    y = np.sin(t / 2) + 0.1 * np.random.default_rng(0).normal(size=80)
    result = rcd.solve(rcd.Problem(rcd.LeastSquares(np.vander(t, 12), y), penalty))
    least = np.sum((np.polynomial.Chebyshev.fit(t, y, 11)(t) - y) ** 2) / 2
    assert result.status == "converged" and result.objective == pytest.approx(least, rel=2e-6)
    assert reached >= {"QrBackend", inner}


class OwnLogistic(rcd.LinearLoss):
    """It declares no capability."""

    phi = staticmethod(rcd.Logistic.phi)
    derivatives = staticmethod(rcd.Logistic.derivatives)
    conjugate = staticmethod(rcd.Logistic.conjugate)


@pytest.mark.parametrize("intercept", [False, True])
def test_a_loss_of_ones_own_gets_the_gram_matrix_and_the_screen(reached, monkeypatch, intercept):
    A, b = data(40, 3000, density=1)
    signs = np.where(b > np.median(b), 1.0, -1.0)
    built_in = dict(rcd.path(rcd.Logistic(A, signs, intercept=intercept), n_points=50))
    reached.clear()
    read = []
    note = Screen.note
    monkeypatch.setattr(Screen, "note", lambda *args: read.append(len(args[1])) or note(*args))
    for c, result in rcd.path(OwnLogistic(A, signs, intercept=intercept), list(built_in)):
        assert result.status == "converged"
        assert result.objective == pytest.approx(built_in[c].objective, rel=1e-6)
    assert reached == {"GramBackend"}
    assert len(read) >= 50 and np.mean(read) < 0.3 * 3000


def test_a_loss_with_no_conjugate_follows_a_path():
    class LogCosh(rcd.LinearLoss):
        phi = staticmethod(lambda z, b: np.log(np.cosh(z - b)))
        derivatives = staticmethod(lambda z, b: (np.tanh(z - b), np.cosh(z - b) ** -2))

    A, b = data(50, 8, density=1)
    *_, (c, result) = rcd.path(LogCosh(A, b), n_points=8, tol=1e-9)

    def split(parts):  # x = parts⁺ − parts⁻ makes it smooth
        residual = A @ (parts[:8] - parts[8:]) - b
        gradient = A.T @ np.tanh(residual)
        value = special.logsumexp([residual, -residual], axis=0, b=0.5).sum() + c * parts.sum()
        return value, c + np.append(gradient, -gradient)

    peer = optimize.minimize(split, np.zeros(16), jac=True, bounds=[(0, None)] * 16, tol=1e-14)
    assert result.status == "converged" and result.objective == pytest.approx(peer.fun, rel=1e-8)
