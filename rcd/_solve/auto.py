"""`auto` as a `Method`, for the driver's trace and callbacks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rcd._algorithm.algorithm import RCD
from rcd._algorithm.curvature import Hessian
from rcd._algorithm.inexactness import Constant
from rcd._algorithm.lbfgs import LBFGS
from rcd._algorithm.line_search import Backtracking
from rcd._algorithm.method import Method, Step
from rcd._algorithm.model import Block, Model, Operator
from rcd._algorithm.paper import Options
from rcd._algorithm.sampling import RandomSubset
from rcd._algorithm.state import State
from rcd._algorithm.subproblem import ProximalGradient
from rcd._auto.backends.backend import LEAST_SUBGRADIENT
from rcd._auto.line_search import Move
from rcd._auto.solver import PathSolver
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.losses.loss import Function
from rcd._problem.penalties.psi import BuiltInPsi, Psi
from rcd._problem.problem import Problem

# Far from the optimum a logistic loss is nearly flat, and Newton's step is far too long.
_SEARCH = Backtracking(max_halvings=100)
# With all coordinates in the block an iteration is dear, so it gets a closer solve than RCD's.
_WHOLE_SOLVER = ProximalGradient(max_iter=300)
_WHOLE_ETA = Constant(0.2)
_DAMPING = 1e-10  # of a typical column's curvature: enough to make H definite


def auto(problem: Problem, options: Options) -> Method:
    """The path solver, or where that does not serve, Algorithm 1 on all coordinates at once."""
    f = problem.inside.f
    if serves(f, problem.inside.psi):
        return Auto()
    everything = RandomSubset(problem.loss.size)
    if not isinstance(f, LinearFunction):
        return RCD(everything, LBFGS(), _WHOLE_SOLVER, _WHOLE_ETA, _SEARCH)
    scale = float(np.median(f.scales) ** 2 * np.mean(f.weight))
    curvature = Hessian(_DAMPING * scale)
    return RCD(everything, curvature, _WHOLE_SOLVER, _WHOLE_ETA, _SEARCH, 1 / scale)


def serves(f: Function, psi: Psi) -> bool:
    """Whether `PathSolver` takes them."""
    return isinstance(f, LinearFunction) and isinstance(psi, BuiltInPsi)


@dataclass(frozen=True)
class Auto:
    """It certifies its own iterates, and ends when one is proven."""

    solver: PathSolver | None = None  # a path's, which has begun the problem
    with_models: bool = True  # whether anyone will look at a step's subproblem

    def unwatched(self) -> "Auto":
        """For a run with no callback."""
        return replace(self, with_models=False)

    def steps(self, state: State) -> Iterator[Step]:
        run = state.inside
        solver = self.solver or _begun(state)
        run.counts = solver.counts
        counted = 0.0
        moves = solver.steps()
        while True:
            move = next(moves, None)
            run.adopt(solver.point, solver.certificate)
            run.count(solver.products.passes - counted)
            counted = solver.products.passes
            if move is None:
                return
            entries_read = solver.products.entries_read
            try:
                yield self._step(state, move)
            finally:  # the run may end here, and a path must not resume from a stale point
                solver.products.entries_read = entries_read  # a callback's reading steers nothing
                if not run.is_at(solver.point):
                    solver.restart(run.x)
                    moves = solver.steps()

    def _step(self, state: State, move: Move) -> Step:
        direction = move.direction
        subproblem = direction.subproblem
        model = None
        if self.with_models and direction.hessian:
            block = Block(state, subproblem.block, subproblem.psi)
            block.x = subproblem.x
            block.gradient = subproblem.point.gradient(subproblem.block)
            model = Model(block, Operator(*direction.hessian()), LEAST_SUBGRADIENT)
        return Step(1, len(subproblem.block), model, direction.t, move.alpha, move.decrease)


def _begun(state: State) -> PathSolver:
    run = state.inside
    solver = PathSolver(state.tol, run.seed, state.threads)
    solver.begin(state.problem.inside.f, run.psi, run.x)
    return solver
