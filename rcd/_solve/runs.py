"""Runs on one A, each from the last solution. `auto` holds one solver for them all."""

from collections.abc import Callable, Iterator
from math import nan
from typing import Any

from rcd._auto.solver import PathSolver
from rcd._core.state import State
from rcd._problem.losses.loss import Loss
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.penalties.psi import BuiltInPsi, psi_of
from rcd._problem.problem import Problem
from rcd._solve.auto import Auto, AutoRun, serves
from rcd._solve.driver import Driver
from rcd._solve.result import Result
from rcd._support.checks import vector


class Runs:
    """Unless a callback watches, `auto` needs no `Problem` and no `State`.

    The caller keeps BLAS to one thread, which costs as much as a step on a small problem.
    """

    def __init__(self, loss: Loss, driver: Driver, x0: Any = None, traced: bool = True) -> None:
        self._driver = driver
        self._traced = traced
        self._solver = PathSolver(driver.tol, driver.seed, driver.threads)
        self.restart(loss, x0)

    def restart(self, loss: Loss, x0: Any) -> None:
        """Go on from another x, with a loss of the same A and weights."""
        self._loss = loss
        self._x = loss.inside.origin() if x0 is None else vector("x0", x0, loss.size)

    def along(
        self, penalty: Callable[[float], Penalty], cs: list[float], proportional: bool
    ) -> Iterator[Result]:
        """A run for each of the falling cs. A penalty `proportional` to c is built only once."""
        unit = self._for_solver(penalty(1.0)) if proportional else None
        for k, c in enumerate(cs, 1):
            if unit and self._driver.callback is None:
                yield self._by_solver(unit.times(c), c, len(cs) - k)
            else:
                yield self.solve(penalty(c), c, len(cs) - k)

    def solve(self, penalty: Penalty, c: float = nan, remaining: int = 0) -> Result:
        """One run, with so many to follow. On a path, c is the penalty's weight."""
        driver = self._driver
        psi = self._for_solver(penalty)
        if psi and driver.callback is None:
            return self._by_solver(psi, c, remaining)
        problem = Problem(self._loss, penalty)
        if psi:
            return self._by_solver(psi, c, remaining, driver.state(problem, self._x))
        result = driver.solve(problem, self._x)
        self._x = result.x.copy()  # the caller may change the result's
        return result

    def _for_solver(self, penalty: Penalty) -> BuiltInPsi | None:
        """Ψ on all of x, if the solver is to take it."""
        psi, loss = psi_of(penalty), self._loss
        if not (isinstance(self._driver.method, Auto) and serves(loss.inside, psi)):
            return None
        psi = loss.inside.bind(psi)
        assert isinstance(psi, BuiltInPsi)
        return psi

    def _by_solver(
        self, psi: BuiltInPsi, c: float, remaining: int, state: State | None = None
    ) -> Result:
        solver = self._solver
        run = AutoRun(solver, self._loss, psi, self._x, self._driver.tol, state, c, remaining)
        result = self._driver.drive(run, self._traced)
        self._x = solver.x if solver.certificate else solver.x.copy()  # it resumes from its own x
        return result
