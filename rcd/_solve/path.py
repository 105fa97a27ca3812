"""The regularisation path."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rcd._algorithm.run import Leg
from rcd._auto.compose import resumes
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.losses.loss import Loss
from rcd._problem.penalties.l1 import L1
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.problem import Problem
from rcd._solve.driver import Driver, start
from rcd._solve.grid import default_grid
from rcd._solve.named import Named
from rcd._solve.result import Result
from rcd._support.checks import vector


def path(
    loss: Loss,
    cs: Any = None,
    *,
    n_points: int = 20,
    min_ratio: float = 0.01,
    penalty: Callable[[float], Penalty] = L1,
    **options: Any,
) -> Iterator[tuple[float, Result]]:
    """Yield `(c, result)` for loss + penalty(c), largest c first, each started from the last.

    By default `cs` falls geometrically, from the smallest c that leaves every penalised
    coefficient at zero to `min_ratio` times that. `options` go to `solve`, and its limits hold for
    each point. A point is solved when it is asked for, so a loop can stop early and need not hold
    every x.
    """
    if not isinstance(loss, Loss) or (cs is None and not isinstance(loss, LinearLoss)):
        raise TypeError(f"loss must be one such as rcd.Logistic(A, b), or come with cs: {loss!r}")
    if not callable(penalty):
        raise TypeError(f"penalty must be a function of c, such as rcd.L1, not {penalty!r}")
    if cs is None and isinstance(loss, LinearLoss):
        cs, x0 = default_grid(loss, penalty, n_points, min_ratio)
        if options.get("x0") is None:
            options["x0"] = x0
    falling = np.unique(vector("cs", cs, low=0))[::-1].tolist()
    return _points(loss, penalty, falling, **options)


def _points(
    loss: Loss,
    penalty: Callable[[float], Penalty],
    cs: list[float],
    /,
    x0: Any = None,
    **options: Any,
) -> Iterator[tuple[float, Result]]:
    driver = Driver(**options)
    is_auto = isinstance(driver.method, Named) and driver.method.name == "auto"
    memory: dict[Any, Any] = {}
    certificate = None
    for k, c in enumerate(cs):
        problem = Problem(loss, penalty(c))
        if k == 0:
            x = start(problem, x0)
        leg = None
        if is_auto and resumes(problem):
            leg = Leg(memory, len(cs) - k - 1, certificate, cs[k - 1], c)
        result, certificate = driver.solve(problem, x, leg)
        del leg  # it holds the last certificate
        x = result.x.copy()  # the caller may change result.x
        yield c, result
