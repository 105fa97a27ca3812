"""`auto` as a method, and as a run for the driver."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import nan

import numpy as np

from rcd._auto.backends.backend import LEAST_SUBGRADIENT
from rcd._auto.line_search import Move
from rcd._auto.solver import PathSolver
from rcd._core.block import Block
from rcd._core.method import Step
from rcd._core.state import State
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.losses.loss import Function, Loss
from rcd._problem.penalties.psi import BuiltInPsi, Psi
from rcd._solve.run import Callback, MethodRun, OwnRun, Run, require_finite
from rcd._support.types import Vector
from rcd.paper.algorithm import RCD
from rcd.paper.curvature import Hessian
from rcd.paper.inexactness import Constant
from rcd.paper.lbfgs import LBFGS
from rcd.paper.line_search import Backtracking
from rcd.paper.model import Model, Operator
from rcd.paper.sampling import RandomSubset
from rcd.paper.subproblem import ProximalGradient

# Far from the optimum a logistic loss is nearly flat, and Newton's step is far too long.
_SEARCH = Backtracking(max_halvings=100)
# With all coordinates in the block an iteration is dear, so it gets a closer solve than RCD's.
_WHOLE_SOLVER = ProximalGradient(max_iter=300)
_WHOLE_ETA = Constant(0.2)
_DAMPING = 1e-10  # of a typical column's curvature: enough to make H definite


@dataclass(frozen=True)
class Auto(OwnRun):
    """The path solver, or where that does not serve, Algorithm 1 on all coordinates at once."""

    name = "auto"

    def run(self, state: State) -> Run:
        loss, psi = state.problem.loss, state.problem.psi
        if not serves(loss.inside, psi):
            return MethodRun(self, state)
        x = state.inside.x
        require_finite(loss.inside.whole_at(x).value() + psi.value(x))  # only a path starts afresh
        solver = PathSolver(state.tol, state.seed, state.threads)
        return AutoRun(solver, loss, psi, x, state.tol, state)

    def steps(self, state: State) -> Iterator[Step]:
        loss, psi = state.problem.loss, state.problem.psi
        if not serves(loss.inside, psi):
            return _on_all_coordinates(loss).steps(state)
        solver = PathSolver(state.tol, state.seed, state.threads)
        solver.begin(loss.inside, psi, state.inside.x)
        return _View(solver, state).steps()


def serves(f: Function, psi: Psi) -> bool:
    """Whether `PathSolver` takes them."""
    return isinstance(f, LinearFunction) and isinstance(psi, BuiltInPsi)


def _on_all_coordinates(loss: Loss) -> RCD:
    f, everything = loss.inside, RandomSubset(loss.size)
    if not isinstance(f, LinearFunction):
        return RCD(everything, LBFGS(), _WHOLE_SOLVER, _WHOLE_ETA, _SEARCH)
    scale = float(np.median(f.scales) ** 2 * np.mean(f.weight))
    curvature = Hessian(_DAMPING * scale)
    return RCD(everything, curvature, _WHOLE_SOLVER, _WHOLE_ETA, _SEARCH, 1 / scale)


@dataclass
class AutoRun(Run):
    """The solver certifies its own iterates. It needs a `State` only for a callback."""

    solver: PathSolver
    loss: Loss
    psi: Psi
    start: Vector
    tol: float
    state: State | None = None
    c: float = nan  # on a path, the penalty's weight
    remaining: int = 0  # and the points to follow

    name = Auto.name
    records_every_step = True

    def begin(self) -> None:
        is_new = self.start is not self.solver.x
        self.solver.begin(self.loss.inside, self.psi, self.start, self.c, self.remaining)
        self._proof: Certificate | None = None  # of the last x
        if is_new:
            require_finite(self.solver.objective())

    def steps(self, callback: Callback | None) -> Iterator[str | None]:
        solver = self.solver
        if callback is None:
            for move in solver.steps():
                self.iteration += 1
                self.step_size = move.alpha
                yield solver.certificate.status if solver.certificate else None
            return
        assert self.state is not None
        view = _View(solver, self.state)
        for step in view.steps():
            self.state.iteration = self.iteration = self.iteration + 1
            self.step_size = step.size
            callback(self.state, step)
            view.follow()
            yield solver.certificate.status if solver.certificate else None

    def measures(self) -> tuple[float, ...]:
        solver = self.solver
        now = self._proof or solver.certificate
        objective, gap = (now.objective, now.gap) if now else (solver.objective(), nan)
        n_nonzero = len(solver.products.stored(solver.point.support))
        work = vars(solver.counts).values()
        return solver.products.passes, objective, gap, n_nonzero, self.step_size, *work

    def last_certificate(self) -> Certificate | None:
        return self.solver.certificate

    def recover(self, diverged: bool) -> None:
        origin = self.psi.project(self.loss.inside.origin())
        self.solver.restart(origin if diverged else self.solver.x)

    def finish(self) -> tuple[Vector, Certificate]:
        solver = self.solver
        self._proof = solver.certificate or solver.certifier.certify(solver.x, self.tol)
        return solver.x.copy(), self._proof


class _View:
    """Shows a solver's run in a `State`, and follows what is done to that."""

    def __init__(self, solver: PathSolver, state: State) -> None:
        self._solver = solver
        self._state = state
        self._moves = solver.steps()
        self._counted = 0.0
        state.counts = solver.counts

    def steps(self) -> Iterator[Step]:
        while move := next(self._moves, None):
            self._show()
            yield self._step(move)
            self.follow()
        self._show()

    def follow(self) -> None:
        """Go on from the state's x, if that has been moved."""
        solver, iterate = self._solver, self._state.inside
        solver.products.entries_read = self._entries_read  # a callback's reading steers nothing
        if not iterate.is_at(solver.point):
            solver.restart(iterate.x)
            self._moves = solver.steps()
            self._show()

    def _show(self) -> None:
        solver, iterate = self._solver, self._state.inside
        iterate.adopt(solver.point, solver.certificate)
        iterate.count(solver.products.passes - self._counted)
        self._counted = solver.products.passes
        self._entries_read = solver.products.entries_read

    def _step(self, move: Move) -> Step:
        direction = move.direction
        subproblem = direction.subproblem
        model = None
        if direction.hessian:
            block = Block(self._state, subproblem.block, subproblem.psi)
            block.x = subproblem.x
            block.gradient = subproblem.point.gradient(subproblem.block)
            model = Model(block, Operator(*direction.hessian()), LEAST_SUBGRADIENT)
        return Step(1, len(subproblem.block), model, direction.t, move.alpha, move.decrease)
