"""On awkward data, "converged" is within `tol` and a finite gap is a bound, in high precision."""

import os
from collections import Counter

import mpmath
import numpy as np
import pytest

import rcd
from tests.problem.precise import Oracle, draw, precisely
from tests.problem.precise_losses import LOSSES

N_PROBLEMS = int(os.environ.get("RCD_PROBLEMS", 150))
FIRST = int(os.environ.get("RCD_FIRST_SEED", 0))
EXACT_FIT = 1e-12  # of F at the origin: the most that the stated floor can be
UNDERFLOW = 1e-300
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def audit(seed, loss=None):
    """Check what two runs on one problem claim. Returns auto's status, and the conditioning."""
    case = draw(seed, loss)
    tol = [1e-4, 1e-6, 1e-8][seed % 3]
    result = rcd.solve(case.problem, tol=tol, max_iter=300)
    early = rcd.solve(case.problem, ["auto", "rcd-v2"][seed % 2], tol=tol, max_iter=1 + seed % 7)
    deviance = case.loss in ("LeastSquares", "Poisson")
    oracle = Oracle(case)
    least = 0  # F* is never below it, so this is the strictest stand-in
    if result.status != "separable":
        try:
            least = oracle.optimum(result.x)
        except ArithmeticError:
            if case.loss == "Multinomial":  # it has too many faces to try them all
                return "no oracle", case.condition
    for run in result, early:
        objective = oracle.F(precisely(run.x))
        assert not objective - least > run.gap * (1 + 1e-12) + UNDERFLOW, seed
        if run.status == "converged":
            exact = deviance and objective <= EXACT_FIT * oracle.F(precisely(0 * run.x))
            by_floor = exact and run.gap > tol * objective
            assert objective - least <= tol * objective or by_floor, seed
        if run.status == "separable":
            free = np.zeros(len(run.x), bool)
            for group, c in zip(case.groups, case.c, strict=True):
                free[group] = c == 0
            free &= (case.l2 == 0) & np.isinf(np.where(run.x > 0, case.upper, case.lower))
            free |= objective < 1e-23 * oracle.F(precisely(0 * run.x))
            assert (oracle.loss.margins(oracle.X @ precisely(run.x * free)) > 0).all(), seed
    return result.status, case.condition


@pytest.mark.parametrize("seed", [156, 1195, 1420, 2833, 5393, 6147])
def test_an_optimum_far_along_a_direction_that_separates_some_rows(seed):
    audit(seed)


@pytest.mark.parametrize("seed", [1091, 2548])
def test_a_column_that_separates_all_of_its_rows_converges(seed):
    assert audit(seed)[0] == "converged"


@pytest.mark.parametrize(
    "seed",
    [44, 279, 90, 477, 37, 136],
    ids=["mean 1e6", "mean 1e13", "tiny c", "raw column", "one class apart", "the same, c = 0"],
)
def test_many_classes_are_proven_on_awkward_columns(seed):
    assert audit(seed, "Multinomial")[0] == "converged"


@pytest.mark.parametrize("seed", [27, 848])
def test_the_gap_of_counts_that_are_fitted_exactly_allows_for_rounding(seed):
    assert audit(seed, "Poisson")[0] == "converged"


def test_a_one_sided_bound_on_a_column_that_the_free_ones_span_up_to_rounding():
    """Its slope is all rounding, and cancellation in the basis can turn its sign."""
    statuses = Counter()
    for seed in range(300):
        rng = np.random.default_rng(seed)
        m = rng.integers(6, 14)
        column = rng.normal(4, 1.5, m)
        affine = 6e-3 + 10 ** rng.uniform(-5.5, -2.5) * column
        A = np.c_[column, affine, rng.normal(size=m) + rng.choice([0, 3e7])]
        b = rng.normal(size=m)
        box = rcd.Box(-np.inf, [0.7, np.inf, np.inf])
        result = rcd.solve(rcd.Problem(rcd.LeastSquares(A, b, intercept=True), box), max_iter=30)
        statuses[result.status] += 1
        if result.status == "converged":  # then the unbounded optimum must lie past the bound
            with mpmath.workdps(80):
                x, _ = mpmath.qr_solve(np.c_[A, np.ones(m)].tolist(), b.tolist())
            assert x[0] > 0.7, seed
    assert statuses.keys() == {"converged", "unproven"}


@pytest.mark.parametrize("losses", [[None], list(LOSSES)], ids=["plain", "offsets and factors"])
def test_no_answer_claims_more_than_is_true(losses):
    """With `pytest -s` it prints the count of each status."""
    seeds = range(FIRST, FIRST + N_PROBLEMS)
    outcomes = [audit(seed, losses[seed // 12 % len(losses)]) for seed in seeds]
    usual = Counter(status for status, condition in outcomes if condition < 1e10)
    print("condition below 1e10:", usual)
    print("the rest:", Counter(status for status, condition in outcomes if condition >= 1e10))
    assert usual["converged"] + usual["separable"] >= 0.99 * usual.total()
