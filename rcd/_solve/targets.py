"""One A and one penalty, with several targets that share the work on A."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rcd._auto.backends.gram.whole import solve_together
from rcd._problem.certificate.together import gaps_together
from rcd._problem.losses.linear import LinearLoss, with_targets
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.problem import Problem
from rcd._solve.driver import Driver
from rcd._solve.result import Result
from rcd._solve.runs import Runs
from rcd._support.blas import blas_threads
from rcd._support.checks import LARGEST, SMALLEST
from rcd._support.types import Vector


def solve_each(
    first: Problem, targets: np.ndarray, starts: list[Vector | None], **options: Any
) -> Iterator[Result]:
    """`first` with each row of `targets` in turn, of which it holds the first."""
    loss = first.loss
    assert isinstance(loss, LinearLoss)
    runs = Runs(loss, Driver(**options), traced=False)
    with blas_threads(1):
        solved: dict[int, Result] = {}
        if len(targets) > 1 and options["max_iter"] != 0:
            solved = dict(_at_once(first, targets, options["tol"]))
        for k, (b, x0) in enumerate(zip(targets, starts, strict=True)):
            if k in solved:
                yield solved[k]
                continue
            runs.restart(with_targets(loss, b) if k else loss, x0)
            yield runs.solve(first.penalty, remaining=len(targets) - k - 1)


def _at_once(first: Problem, targets: np.ndarray, tol: float) -> Iterator[tuple[int, Result]]:
    """Those that one step certifies. A whole run would cost each of them several times as much."""
    assert isinstance(first.loss, LinearLoss)
    f, psi = first.loss.inside, first.inside.psi
    if not (f.phi.quadratic and isinstance(psi, L1Psi)):
        return
    sizes = np.abs(targets).max(axis=1)
    (usable,) = ((sizes >= SMALLEST) & (sizes <= LARGEST)).nonzero()
    B = targets[usable].astype(float, copy=False)
    X = solve_together(f, psi, B)
    if X is None:
        return
    objectives, gaps = gaps_together(f, psi, X, B)
    for k, x, objective, gap in zip(usable.tolist(), X, objectives, gaps, strict=True):
        if gap <= tol * objective:
            yield k, Result(x, objective, gap, "converged", 1, 0.0, {}, "auto", f.matrix.n_columns)
