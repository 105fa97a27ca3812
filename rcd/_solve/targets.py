"""One X and one penalty, with one target or several that share the work on X."""

from collections.abc import Iterator
from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np
from scipy import sparse

from rcd._matrix.exact import exact_product
from rcd._matrix.matrix import Matrix
from rcd._problem.certificate.certifier import MOST_FLOOR
from rcd._problem.certificate.dual import ROUNDING
from rcd._problem.certificate.moments import Moments
from rcd._problem.losses.linear import with_targets
from rcd._problem.penalties.l1 import L1L2, L1Psi
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.penalties.psi import psi_of
from rcd._solve.driver import Driver
from rcd._solve.result import Result
from rcd._solve.runs import Runs
from rcd._solve.samples import LossKind, Samples, rescaled
from rcd._solve.tall import fit_targets, tall_columns
from rcd._support.blas import blas_threads
from rcd._support.types import Vector

_DENSE_RUNS = 20  # that a solution without zeros is worth, since no working set is small
_HARMLESS = 3e-9  # of √F: its square is far below the last digits of F


def solve_each(
    kind: LossKind,
    samples: Samples,
    intercept: bool,
    penalty: Penalty,
    starts: np.ndarray | None,
    enough: float,
    moments: Moments | None = None,
    standardize: bool = False,
    **options: Any,
) -> list[Result]:
    """A result for each target, from its row of `starts`. Both are for the columns as given.

    A multinomial model is one target, whose start has a row for each class.
    Moments are solved exactly, so they need only prove a relative gap that is `enough`.
    """
    driver = Driver(**options)
    n_targets = samples.y[:1].size
    solved: dict[int, Result] = {}
    with blas_threads(1):
        if moments is None and isinstance(penalty, L1L2):
            runs = n_targets * (1 if penalty.c else _DENSE_RUNS)
            columns = tall_columns(kind, samples, intercept, driver, runs)
            moments = columns.moments() if columns else None
        if standardize:
            penalty = rescaled(penalty, samples.deviations(moments))
        coefs = None if starts is None else starts[:, : samples.X.shape[1]]
        if moments and (fits := fit_targets(moments, penalty, driver, enough, coefs)):
            solved = {k: fits.result(k, intercept) for k in fits.proven.nonzero()[0].tolist()}
        if left := [k for k in range(n_targets) if k not in solved]:
            solved.update(_on_the_rows(kind, samples, intercept, penalty, starts, driver, left))
    return [solved[k] for k in range(n_targets)]


def _on_the_rows(
    kind: LossKind,
    samples: Samples,
    intercept: bool,
    penalty: Penalty,
    starts: np.ndarray | None,
    driver: Driver,
    chosen: list[int],
    exactly: bool = False,
) -> Iterator[tuple[int, Result]]:
    """On centred columns. The results are those of the columns as given, and so are their gaps."""
    samples = samples.weighted(samples.weight)
    X, shift = samples.centred(intercept, exactly)
    weight = None if (samples.weight == 1).all() else samples.weight
    loss = kind(X, samples.targets[chosen[0]], weight, intercept, offset=samples.offset)
    runs = Runs(loss, driver, traced=False)
    for done, k in enumerate(chosen):
        x0 = None
        if starts is not None:
            coef, last = np.hsplit(starts if loss.n_outputs > 1 else starts[[k]], [len(shift)])
            x0 = np.append(coef, last.T + coef @ shift) if intercept else coef.ravel()
        loss = with_targets(loss, samples.targets[k]) if done else loss
        runs.restart(loss, x0)
        result = runs.solve(penalty, remaining=len(chosen) - done - 1)
        f = loss.inside
        last_digits = ROUNDING * f.column_norms / sqrt(len(samples.y))  # of each x, in the scores
        in_balancing = 0.0
        if loss.n_outputs > 1:
            x = _balanced(result, penalty)
            in_balancing = float(np.abs(x * (x != result.x)) @ last_digits)
            result = replace(result, x=x)
        if not (shift.any() or in_balancing):
            yield k, result
            continue
        x = np.append(result.coef, result.intercept - result.coef @ shift)[: f.size]
        moved = replace(result, x=x)
        # A change of δ in every score adds at most δ × this to the root of the gap.
        stiffness = sqrt(_intercepts_curvature(loss, samples.weight))
        harmless = _HARMLESS * sqrt(abs(result.objective)) / stiffness
        resolved = result.objective > MOST_FLOOR * f.value_at_origin
        in_centring = 0.0
        if not (exactly or sparse.issparse(X)):
            in_centring = float(np.abs(result.x) @ last_digits)
        if resolved and in_centring > harmless and result.status == "converged":
            rows = np.column_stack([np.atleast_2d(moved.coef), np.atleast_1d(moved.intercept)])
            own = rows if loss.n_outputs > 1 else rows.repeat(k + 1, axis=0)
            yield from _on_the_rows(kind, samples, intercept, penalty, own, driver, [k], True)
            continue
        drift = in_balancing + in_centring + _drift(result, moved, shift, harmless)
        gap = (sqrt(result.gap) + stiffness * drift) ** 2
        lost = result.status == "converged" and resolved and gap > driver.tol * result.objective
        yield k, replace(moved, gap=gap, status="stalled" if lost else result.status)


def _balanced(result: Result, penalty: Penalty) -> Vector:
    """A multinomial x in which each feature without ℓ1 has a mean of 0 over the classes.

    The loss sees only their differences, and a ridge is least there.
    """
    psi = psi_of(penalty)
    assert isinstance(psi, L1Psi)
    coef = result.coef - result.coef.mean(axis=0) * (psi.threshold == 0)
    return np.append(coef, result.x[coef.size :])


def _intercepts_curvature(loss: Any, weight: Vector) -> float:
    """Near the optimum, or more. Poisson's is the sum of the counts."""
    bound = getattr(loss, "max_curvature", None)
    return float(bound * weight.sum() if bound else weight @ np.maximum(loss.b, 1))


def _drift(centred: Result, moved: Result, shift: Vector, harmless: float) -> float:
    """How far the rounding of the intercept has moved the scores, or a harmless bound on that."""
    terms = np.column_stack([np.atleast_2d(moved.coef), moved.intercept, centred.intercept])
    factors = np.append(shift, [1, -1])
    bound = ROUNDING * (np.count_nonzero(terms) + 1) * (np.abs(terms) @ np.abs(factors)).max()
    if bound <= harmless:
        return float(bound)
    errors = exact_product(Matrix(terms), np.arange(len(factors)), factors, np.zeros(len(terms)))
    return float(abs(errors[0]) if len(errors) == 1 else np.ptp(errors))  # classes may move alike
