"""A ridge, a small share of ℓ1 and no penalty, against Newton's method in dense NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, special

import rcd
from rcd._auto import costs
from rcd._matrix.weighted_gram import WeightedGram
from rcd._problem.certificate import basis, correction


def drawn(m, n, density=1.0, seed=0):
    rng = np.random.default_rng(seed)
    A = (rng.normal(size=(m, n)) + rng.normal(size=(m, 1)) + 1) * (rng.random((m, n)) < density)
    b = A[:, :5] @ rng.normal(size=5) + 2 * rng.normal(size=m)
    return A, b - np.median(b), rng.uniform(0.5, 2, m)


def least(A, b, weight, l2, intercept, logistic):
    """F* by damped Newton steps."""
    ridge = np.append(np.full(A.shape[1], l2), [0.0] * intercept)
    A = np.c_[A, np.ones((len(b), int(intercept)))]

    def objective(x):
        rows = np.logaddexp(0, -b * (A @ x)) if logistic else (A @ x - b) ** 2 / 2
        return weight @ rows + ridge @ x**2 / 2

    x = np.zeros(A.shape[1])
    for _ in range(40 if logistic else 2):
        p = special.expit(-b * (A @ x))
        slope, curvature = (-b * p, p * (1 - p)) if logistic else (A @ x - b, 1)
        hessian = A.T * (weight * curvature) @ A + np.diag(ridge)
        t = np.linalg.solve(hessian, A.T @ (weight * slope) + ridge * x)
        x = min((x - t / 2**k for k in range(8)), key=objective)
    return objective(x)


@pytest.mark.parametrize("logistic", [False, True])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(
    "shape, density, l2, backend",
    [
        ((300, 8), 1, 0.0, "NewtonBackend"),
        ((400, 150), 1, 1e-2, "NewtonBackend"),
        ((600, 200), 0.05, 1e-2, "NewtonBackend"),
        ((30, 200), 1, 1e-3, "DualNewtonBackend"),
        ((30, 200), 0.1, 1.0, "DualNewtonBackend"),
    ],
)
def test_a_smooth_problem_is_solved_on_all_columns(
    reached, shape, density, l2, backend, intercept, logistic
):
    A, b, weight = drawn(*shape, density)
    b = np.sign(b) if logistic else b
    kind = rcd.Logistic if logistic else rcd.LeastSquares
    loss = kind(A if density == 1 else sparse.csc_array(A), b, weight, intercept)
    result = rcd.solve(rcd.Problem(loss, rcd.L1L2(0, l2)), tol=1e-9)
    assert result.status == "converged" and reached == {backend}
    assert result.objective == pytest.approx(least(A, b, weight, l2, intercept, logistic), rel=2e-9)


def test_the_diagonal_serves_where_there_is_no_room_for_a_factor(reached, monkeypatch):
    monkeypatch.setattr(costs, "MAX_NEWTON", 0)
    A, b, weight = drawn(300, 100, 0.1)
    loss = rcd.Logistic(sparse.csc_array(A), np.sign(b), weight, intercept=True)
    result = rcd.solve(rcd.Problem(loss, rcd.L1L2(0, 0.1)), tol=1e-9)
    assert result.status == "converged" and reached == {"NewtonBackend"}
    assert result.objective == pytest.approx(least(A, loss.b, weight, 0.1, True, True), rel=2e-9)


@pytest.mark.parametrize("shape", [(200, 30), (30, 200)])
def test_each_point_of_a_ridge_path_is_optimal(shape):
    A, b, weight = drawn(*shape)
    loss = rcd.LeastSquares(A, b, weight, intercept=True)
    for c, result in rcd.path(loss, np.logspace(-4, 3, 8), penalty=lambda c: rcd.L1L2(0, c)):
        assert result.status == "converged"
        assert result.objective == pytest.approx(least(A, b, weight, c, True, False), rel=2e-6)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("logistic", [False, True])
def test_a_wide_path_with_little_l1_goes_to_the_dual(reached, positive, logistic):
    A, b, weight = drawn(20, 600)
    b = np.sign(b) if logistic else b
    loss = (rcd.Logistic if logistic else rcd.LeastSquares)(A, b, weight, intercept=True)
    cs = loss.c_max * np.logspace(-3, -0.5, 8)
    path = rcd.path(loss, cs, penalty=lambda c: rcd.L1L2(c, 200 * c, positive=positive), tol=1e-12)
    for c, result in path:
        z = A @ result.coef + result.intercept
        u = weight * (b * special.expit(-b * z) if logistic else b - z)
        v = A.T @ u
        implied = (np.maximum(v - c, 0) + np.minimum(v + c, 0) * (not positive)) / (200 * c)
        assert result.status == "converged"
        np.testing.assert_allclose(result.coef, implied, atol=1e-4 * np.abs(implied).max())
    assert "DualNewtonBackend" in reached


@pytest.mark.parametrize("shape", [(200, 30), (30, 200)])
def test_a_ridge_leaves_columns_out_and_free(reached, shape):
    A, b, weight = drawn(*shape)
    weights = np.r_[np.inf, 0, np.ones(shape[1] - 2)]
    problem = rcd.Problem(rcd.LeastSquares(A, b, weight), rcd.L1L2(0, 2, weights=weights))
    result = rcd.solve(problem, tol=1e-12)
    kept = A[:, 1:]
    x = np.linalg.solve(kept.T * weight @ kept + np.diag(2 * weights[1:]), kept.T @ (weight * b))
    assert result.status == "converged" and reached <= {"NewtonBackend", "DualNewtonBackend"}
    np.testing.assert_allclose(result.x, np.append(0, x), atol=1e-6)


@pytest.mark.parametrize("intercept", [False, True])
def test_a_raw_column_does_not_drown_the_others_in_the_dual(reached, intercept):
    A, b, weight = drawn(30, 200)
    A[:, 0] *= 1e9
    result = rcd.solve(rcd.Problem(rcd.LeastSquares(A, b, weight, intercept), rcd.L1L2(0, 1)))
    assert result.status == "converged" and reached == {"DualNewtonBackend"}
    assert result.objective == pytest.approx(least(A, b, weight, 1.0, intercept, False), rel=2e-6)


def one_hot(m=600, fields=8, levels=9):
    rng = np.random.default_rng(0)
    A = np.hstack([np.eye(levels)[rng.integers(levels, size=m)] for _ in range(fields)])
    return A, np.sign(A @ rng.normal(size=A.shape[1]) + 4 * rng.normal(size=m))


def test_one_hot_fields_are_proven_once_and_on_their_own_columns(monkeypatch):
    A, b = one_hot()
    corrections = []
    corrected = correction.corrected_dual
    monkeypatch.setattr(
        correction, "corrected_dual", lambda *a: corrections.append(a) or corrected(*a)
    )
    monkeypatch.setattr(basis, "_orthogonalised", None)
    problem = rcd.Problem(rcd.Logistic(sparse.csc_array(A), b, intercept=True), rcd.L1(0))
    result = rcd.solve(problem)
    best = least(A[:, np.arange(A.shape[1]) % 9 > 0], b, np.ones(len(b)), 0.0, True, True)
    assert result.status == "converged" and len(corrections) == 1
    assert -1e-12 <= result.objective - best <= result.gap + 1e-12
    early = rcd.solve(problem, tol=0, max_iter=result.n_iter - 1)
    assert early.objective - best <= early.gap < 1e-2 * best


def test_a_nearly_dependent_sparse_column_is_not_dropped():
    A, b = one_hot()
    near = A[:, 0] + 1e-9 * A[:, 0] * b
    start = rcd.solve(rcd.Problem(rcd.LeastSquares(A, b), rcd.L1(0)))
    problem = rcd.Problem(rcd.LeastSquares(sparse.csc_array(np.c_[A, near]), b), rcd.L1(0))
    best = np.linalg.lstsq(full := np.c_[A, A[:, 0] * b], b)[0]
    lost = start.objective - np.sum((full @ best - b) ** 2) / 2
    assert problem.gap(np.append(start.x, 0)) >= 0.999 * lost > 1


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 700), st.integers(1, 300), st.sampled_from([0.02, 0.5, 1]), st.booleans())
def test_the_weighted_gram_matrix_is_numpys(m, k, density, by_columns):
    rng = np.random.default_rng(m)
    Z = rng.normal(size=(m, k)) * (rng.random((m, k)) < density)
    weight = rng.random(m)
    dense = np.asarray(Z, order="F" if by_columns else "C")
    given = dense if density == 1 else (sparse.csc_array if by_columns else sparse.csr_array)(Z)
    expected = np.triu(Z.T * weight @ Z)
    gram = WeightedGram(given)
    np.testing.assert_allclose(gram.upper(weight), expected, atol=1e-11)
    full = np.c_[Z, np.ones((m, k % 2))]
    t = rng.normal(size=full.shape[1])
    np.testing.assert_allclose(gram.product(weight, t), full.T * weight @ full @ t, atol=1e-9)
