"""The regularisation path."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from rcd._core.method import Method
from rcd._problem.losses.linear import MatrixLoss
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.losses.loss import Loss
from rcd._problem.penalties.l1 import L1
from rcd._problem.penalties.penalty import Penalty
from rcd._solve.driver import TOL, Driver
from rcd._solve.grid import default_grid
from rcd._solve.result import Interrupted, Result
from rcd._solve.run import Callback
from rcd._solve.runs import Runs
from rcd._solve.samples import Samples, in_order, in_units
from rcd._solve.tall_path import proven_by_moments
from rcd._support.blas import blas_threads
from rcd._support.checks import boolean, vector
from rcd._support.deadline import hurried

_CHECKED = 2**16  # entries of A for each point: to check more would cost as much as to solve


def path(
    loss: Loss,
    cs: Any = None,
    *,
    n_points: int = 20,
    min_ratio: float = 0.01,
    penalty: Callable[[float], Penalty] = L1,
    standardize: bool = False,
    method: Method | str = "auto",
    x0: Any = None,
    tol: float = TOL,
    max_time: float | None = None,
    max_iter: int | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: bool = False,
    callback: Callback | None = None,
) -> Iterator[tuple[float, Result]]:
    """Solve loss + penalty(c) for falling values of c, each from the last solution.

    A point is solved when it is asked for, so a loop can stop early and need not hold every x.
    Tall least squares solves all its points at once from AᵀA, unless a callback, `progress` or
    `max_time` is given. Each trace then has its last row alone.

    Parameters
    ----------
    loss : LeastSquares, Logistic, Poisson, Multinomial, LinearLoss or Smooth
        f. A `Smooth` one needs `cs`.
    cs : array, optional
        The values of c. They are solved largest first, once each.
    n_points : int, default 20
        Without `cs`: how many values. They fall geometrically from the smallest c that leaves every
        penalised coefficient at zero.
    min_ratio : float, default 0.01
        Without `cs`: the last value over the first.
    penalty : callable, default L1
        From c to a penalty, such as ``lambda c: rcd.L1L2(c, 0.1 * c)``.
    standardize : bool, default False
        Whether the penalty sees columns of unit variance. x stays in A's own units. It needs a
        loss of Ax, and `L1`, `L1L2` or `Box`.
    method, x0, tol, max_time, max_iter, seed, threads, progress, callback
        As in `solve`. The limits hold for each point, and `x0` starts the first.

    Yields
    ------
    c : float
        The weight of the penalty.
    result : Result
        With a status and a gap of its own.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> [(c, result.x) for c, result in rcd.path(loss, [1, 2])]
    [(2.0, array([1., 0.])), (1.0, array([2., 0.]))]
    """
    if not isinstance(loss, Loss) or (cs is None and not isinstance(loss, MatrixLoss)):
        raise TypeError(f"loss must be one such as rcd.Logistic(A, b), or come with cs: {loss!r}")
    if not callable(penalty):
        raise TypeError(f"penalty must be a function of c, such as rcd.L1, not {penalty!r}")
    loss.refresh()
    proportional = penalty is L1
    penalty = in_order(penalty, loss.columns)
    if boolean("standardize", standardize):
        if not isinstance(loss, MatrixLoss):
            raise TypeError(f"standardize needs a loss of Ax, not {loss!r}")
        penalty = in_units(penalty, Samples.of(loss).deviations(None))
    if cs is None and isinstance(loss, MatrixLoss):
        cs, first_solution = default_grid(loss, penalty, n_points, min_ratio)
        x0 = first_solution if x0 is None else x0
    falling = np.unique(vector("cs", cs, low=0))[::-1].tolist()
    driver = Driver(method, tol, max_time, max_iter, seed, threads, progress, callback)
    runs = Runs(loss, driver, x0)
    penalty = lru_cache(maxsize=1)(penalty)  # the moments look at the first before it is solved

    def results() -> Iterator[Result]:
        try:
            with blas_threads(1):
                proven = proven_by_moments(loss, penalty, falling, proportional, driver)
        except KeyboardInterrupt:  # the moments have no iterate to show, so the result is the start
            with hurried():
                start = runs.solve(penalty(falling[0]))
            raise Interrupted(replace(start, status="interrupted")) from None
        rest = runs.along(penalty, [c for c in falling if c not in proven], proportional)
        for c in falling:
            yield proven.pop(c) if c in proven else _on_one_thread(rest)

    return _points(loss, falling, results())


def _on_one_thread(results: Iterator[Result]) -> Result:
    with blas_threads(1):
        return next(results)


def _points(
    loss: Loss, cs: list[float], results: Iterator[Result]
) -> Iterator[tuple[float, Result]]:
    """The caller runs between the points, and may change the data there."""
    f = loss.inside
    stride = 1 + f.matrix.nnz // _CHECKED if isinstance(f, LinearFunction) else 1
    for k, c in enumerate(cs, 1):
        if k % stride == 0 or k == len(cs):
            loss.refresh()
        if loss.inside is not f:
            raise ValueError("A has changed since this path began; start a new path")
        yield c, next(results)
