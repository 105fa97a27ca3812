"""Gaps that are taken from moments, confirmed on the rows of both audits' problems."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import sparse

import rcd
from rcd._problem.certificate.moments import Columns
from rcd._problem.certificate.together import Nets, gaps_together
from rcd._problem.penalties.psi import psi_of
from rcd._solve.driver import Driver
from rcd._solve.tall import fit_path
from tests.problem import precise, test_certificate, test_mid_size
from tests.problem.precise import Oracle, precisely

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def seeds(audit):
    return range(audit.FIRST, audit.FIRST + audit.N_PROBLEMS)


def moments_of(A, b, weight, intercept, seed):
    """For every other seed as a fold has them: those of more rows, less those of the extra ones."""
    if seed % 2:
        return Columns(A, b, weight, intercept).moments()
    extra = np.flatnonzero(weight)[::3]
    rows = np.append(np.arange(len(b)), extra)
    columns = Columns(A[rows], np.append(b, 2 * b[extra]), weight[rows], intercept)
    return columns.moments() - columns.moments(np.arange(len(b), len(rows)))


def audit_small(seed):
    """Against mpmath: the gap of the solution, and those of points at several distances from it."""
    case = precise.draw(seed)
    loss, penalty = case.problem.loss, case.problem.penalty
    n = loss.n_features
    nets = Nets.of(psi_of(penalty), np.ones(1), n)
    if nets is None:
        return "another penalty"
    case = replace(case, loss="LeastSquares")  # labels serve as targets too
    moments = moments_of(case.X[:, :n], case.b, case.w, loss.intercept, seed // 4)
    tol = [1e-4, 1e-6, 1e-10][seed % 3]
    fits = fit_path(moments, penalty, np.ones(1), Driver(tol=tol))
    if fits is None:
        return "out of range"
    oracle = Oracle(case)
    x = fits.result(0, loss.intercept).x
    try:
        least = oracle.optimum(x)
    except ArithmeticError:
        return "no oracle"
    objective = oracle.F(precisely(x))
    assert not objective - least > fits.gaps[0] + 1e-50 * oracle.F(precisely(0 * x)), seed
    assert not fits.proven[0] or objective - least <= tol * objective, seed

    equations = moments.normal_equations()
    for distance in 1e-9, 1e-5, 0.3:
        X = fits.coefs * (1 + distance * np.random.default_rng(seed).uniform(-1, 1, n))
        (lowest,), (gap,) = gaps_together(equations, nets, X, 0.0)
        intercept, (rounding,) = equations.intercepts(X)
        objective = oracle.F(precisely(np.append(X, intercept)[: loss.size]))
        assert not objective - least > gap + rounding, seed
        assert not lowest > objective * (1 + 1e-14), seed
    return "proven" if fits.proven[0] else "left to the rows"


def audit_mid_size(seed):
    """Against NumPy's dual bound, on at most 150 columns, and with ever less noise in b."""
    case, _, cs = test_mid_size.draw(seed)
    rng = np.random.default_rng(seed)
    m, n = case.A.shape
    others = np.setdiff1d(np.arange(n), case.raw)[: min(150, m // 2)]
    A = case.A[:, np.append(case.raw, others)]
    raw = np.arange(len(case.raw))
    kind = {"groups": "lasso", "box": "positive"}.get(case.kind, case.kind)
    b = case.b
    if noise := [0, 1e-2, 1e-4, 1e-7][seed % 4]:
        x = rng.random(A.shape[1]) * (rng.random(A.shape[1]) < 0.3)
        x[raw] = 0
        b = A @ x + noise * rng.normal(size=m)
        cs = cs * noise
    labels = np.arange(A.shape[1])
    case = case._replace(offset=np.zeros((m, 1)), factors=np.ones(len(labels)))
    case = case._replace(A=A, b=b, name="LeastSquares", raw=raw, kind=kind, labels=labels)

    tol = test_mid_size.TOL
    cs = cs[::-1]
    moments = moments_of(A, b, np.ones(m), case.intercept, seed // 4)
    fits = fit_path(moments, case.penalty(1.0), cs, Driver(tol=tol))
    k = seed % len(cs)
    if fits is None or not fits.proven[k]:
        return f"left to the rows, noise {noise}"
    result = fits.result(k, case.intercept)
    objective = partial(case.objective, cs[k])
    problem = rcd.Problem(case.loss(), case.penalty(cs[k]))
    better = rcd.solve(problem, x0=result.x, tol=1e-9, max_iter=50)
    assert objective(result) - objective(better) <= result.gap + 1e-12 * objective(result), seed
    assert result.gap <= tol * objective(result) * (1 + 1e-9), seed
    least = objective(result) * (1 - 0.1 * tol) - result.gap
    if not case.lower_bound(cs[k], better) >= least:
        better = rcd.solve(problem, x0=better.x, **test_mid_size.FURTHER)
    # Where the fit is nearly exact, the residual has too few digits unless the step mends them.
    on_support = case.dual_objective(cs[k], better, labels)
    assert max(case.lower_bound(cs[k], better), on_support) >= least, seed
    return f"proven, noise {noise}"


@pytest.mark.parametrize(
    "audit, source", [(audit_small, test_certificate), (audit_mid_size, test_mid_size)]
)
def test_no_gap_from_moments_claims_more_than_is_true(audit, source):
    """With `pytest -s` it counts the outcomes."""
    outcomes = Counter(map(audit, seeds(source)))
    print(sorted(outcomes.items()))
    assert any(outcome.startswith("proven") for outcome in outcomes)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_each_product_is_within_its_bound_even_where_roundings_share_a_sign(form, dtype):
    rng = np.random.default_rng(0)
    m = 20_000
    X = np.c_[0.1 * (rng.random(m) < 0.99), rng.normal(1e6, 1, m), np.full(m, 0.3)].astype(dtype)
    y = rng.normal(size=m)
    weight = rng.choice([0, 0.7], m)
    moments = Columns(form(X), y, weight, True).moments()
    precise_X = X.astype(np.longdouble)
    Z = np.c_[precise_X - moments.x_shift, np.ones(m), y - moments.y_shift.astype(np.longdouble)]
    errors = np.abs((Z.T * weight) @ Z[:, :-1] - np.vstack([moments.gram, moments.cross]))
    assert (errors <= np.outer(moments.error, moments.error[:-1])).all()
    assert moments.error[2] == 0
