"""Runs on one A, each from the last solution. `auto` holds one solver for them all."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from math import nan
from typing import Any

from rcd._auto.solver import PathSolver
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.loss import Loss
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.penalties.psi import BuiltInPsi, psi_of
from rcd._problem.problem import Problem
from rcd._solve.auto import Auto, serves
from rcd._solve.driver import Driver, require_finite
from rcd._solve.recorder import Row, trace_of
from rcd._solve.result import Interrupted, Result
from rcd._support.checks import vector
from rcd._support.clock import Clock
from rcd._support.deadline import hurried


class Runs:
    """Unless a callback or a progress line watches, `auto` needs no `Problem` and no `State`.

    The caller keeps BLAS to one thread, which costs as much as a step on a small problem.
    """

    def __init__(self, loss: Loss, driver: Driver, x0: Any = None, traced: bool = True) -> None:
        self._driver = driver
        self._traced = traced
        self._limit_at_start = driver.limit(0, 0.0)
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
            if unit and not self._driver.is_watched:
                yield self._unwatched(unit.times(c), c, len(cs) - k)
            else:
                yield self.solve(penalty(c), c, len(cs) - k)

    def solve(self, penalty: Penalty, c: float = nan, remaining: int = 0) -> Result:
        """One run, with so many to follow. On a path, c is the penalty's weight."""
        psi = self._for_solver(penalty)
        if psi and not self._driver.is_watched:
            return self._unwatched(psi, c, remaining)
        problem = Problem(self._loss, penalty)
        solver = self._solver
        if psi:
            solver.begin(self._loss.inside, psi, self._x, c, remaining)
            result = self._driver.solve(problem, solver.x, Auto(solver))
        else:
            result = self._driver.solve(problem, self._x)
        self._x = result.x if solver.certificate and psi else result.x.copy()
        return replace(result, x=result.x.copy())  # the caller may change it

    def _for_solver(self, penalty: Penalty) -> BuiltInPsi | None:
        """Ψ on all of x, if the solver is to take it."""
        psi, loss = psi_of(penalty), self._loss
        if not (self._driver.is_auto and serves(loss.inside, psi)):
            return None
        psi = loss.inside.bind(psi)
        assert isinstance(psi, BuiltInPsi)
        return psi

    def _unwatched(self, psi: BuiltInPsi, c: float, remaining: int) -> Result:
        """A run within the driver's limits. A trace has a row for each step."""
        driver, solver = self._driver, self._solver
        clock = Clock() if self._traced or driver.is_timed else float  # which gives 0
        is_new = self._x is not solver.x
        solver.begin(self._loss.inside, psi, self._x, c, remaining)
        if is_new:
            require_finite(solver.objective())
        rows = [_row(solver, 0, 0.0, 0.0)] if self._traced else []
        status = self._limit_at_start
        n_iter = 0
        size = 0.0
        with driver.deadline(clock) if driver.is_timed else nullcontext():
            try:
                for move in () if status else solver.steps():
                    n_iter += 1
                    size = move.alpha
                    if solver.certificate and solver.certificate.status:
                        break
                    if self._traced:
                        rows.append(_row(solver, n_iter, clock(), size))
                    if status := driver.limit(n_iter, clock()):
                        break
                else:
                    status = status or driver.limit(0, clock())
            except KeyboardInterrupt:
                status = "interrupted"
                solver.restart(solver.x)  # the step may have been cut short
            time = clock()
            with hurried() if status == "interrupted" else nullcontext():
                now = solver.certificate or solver.certifier.certify(solver.x, driver.tol)
        if driver.tol > 0 and now.status and status != "interrupted":
            status = now.status
        trace = {}
        if self._traced:
            trace = trace_of([*rows[:n_iter], _row(solver, n_iter, time, size, now)])
        x = solver.x.copy()
        self._x = solver.x if solver.certificate else x.copy()  # as after a watched run
        found = now.objective, now.gap, status or "stalled", n_iter, time, trace
        result = Result(x, *found, "auto", self._loss.n_features, self._loss.n_outputs)
        if status == "interrupted":
            raise Interrupted(result)
        return result


def _row(
    solver: PathSolver, iteration: int, time: float, size: float, now: Certificate | None = None
) -> Row:
    now = now or solver.certificate
    objective, gap = (now.objective, now.gap) if now else (solver.objective(), nan)
    point = solver.point
    n_nonzero = len(point.products.stored(point.support))
    work = vars(solver.counts).values()
    return iteration, time, point.passes, objective, gap, n_nonzero, size, *work
