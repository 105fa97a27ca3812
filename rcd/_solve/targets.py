"""One X and one penalty, with one target or several that share the work on X."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rcd._problem.certificate.moments import Moments
from rcd._problem.losses.linear import with_targets
from rcd._problem.penalties.l1 import L1L2
from rcd._problem.penalties.penalty import Penalty
from rcd._solve.driver import Driver
from rcd._solve.result import Result
from rcd._solve.runs import Runs
from rcd._solve.samples import LossKind, Samples, rescaled
from rcd._solve.tall import fit_targets, tall_columns
from rcd._support.blas import blas_threads

_DENSE_RUNS = 20  # that a solution without zeros is worth, since no working set is small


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
) -> Iterator[tuple[int, Result]]:
    samples = samples.weighted(samples.weight)
    X, shift = samples.centred(intercept)
    weight = None if (samples.weight == 1).all() else samples.weight
    loss = kind(X, samples.targets[chosen[0]], weight, intercept, offset=samples.offset)
    runs = Runs(loss, driver, traced=False)
    for done, k in enumerate(chosen):
        x0 = None
        if starts is not None:
            coef, last = np.hsplit(starts if loss.n_outputs > 1 else starts[[k]], [len(shift)])
            x0 = np.append(coef, last.T + coef @ shift) if intercept else coef.ravel()
        runs.restart(with_targets(loss, samples.targets[k]) if done else loss, x0)
        result = runs.solve(penalty, remaining=len(chosen) - done - 1)
        if intercept:
            x = np.append(result.coef, result.intercept - result.coef @ shift)
            result = replace(result, x=x)
        yield k, result
