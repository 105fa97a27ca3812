"""The choice of Algorithm 1's parts that is fastest for the problem at hand."""

from functools import partial

import numpy as np

from rcd._algorithm.algorithm import RCD
from rcd._algorithm.curvature import Hessian
from rcd._algorithm.inexactness import Constant
from rcd._algorithm.lbfgs import LBFGS
from rcd._algorithm.line_search import Backtracking
from rcd._algorithm.method import Method
from rcd._algorithm.paper import Options
from rcd._algorithm.sampling import RandomSubset
from rcd._algorithm.subproblem import ProximalGradient
from rcd._auto.active_set import ActiveSet
from rcd._auto.barrier import Barrier
from rcd._auto.costs import MAX_GRAM
from rcd._auto.factored import FactoredHessian
from rcd._auto.fallback import Fallback, WideSet
from rcd._auto.packed import PackedHessian
from rcd._auto.pivoting import Pivoting
from rcd._auto.preconditioner import Preconditioner
from rcd._auto.stages import BETA
from rcd._auto.ways import TwoWays
from rcd._auto.working_set import Goal, WorkingSet
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.group import GroupPsi
from rcd._problem.penalties.psi import Custom, Psi, Sparse
from rcd._problem.problem import Problem

# Far from the optimum a logistic loss is nearly flat, and Newton's step is far too long.
_SEARCH = Backtracking(max_halvings=100)
# With all coordinates in the block an iteration is dear, so it gets a closer solve than RCD's.
_WHOLE_SOLVER = ProximalGradient(max_iter=300)
_WHOLE_ETA = Constant(0.2)
_EXACT_BETA = 1e50  # an exact solver asks only whether g is 0, and a long step loses no gradient
_DAMPING = 1e-10  # of a typical column's curvature: enough to make H definite


def auto(problem: Problem, options: Options) -> Method:
    """A method for one run: its parts keep what they learn."""
    psi = problem.inside.psi
    if isinstance(psi, Custom) or not isinstance(problem.inside.f, LinearFunction):
        return _on_everything(problem)
    quick = TwoWays(_matrix_free) if resumes(problem) else _on_everything(problem)
    return Fallback(quick, partial(_stable, psi))


def resumes(problem: Problem) -> bool:
    """Whether `auto` keeps what it has learnt from one c of a path to the next."""
    psi = problem.inside.psi
    if isinstance(psi, GroupPsi) and psi.largest > MAX_GRAM:
        return False
    return isinstance(problem.inside.f, LinearFunction) and isinstance(psi, Sparse)


def _matrix_free(preconditioner: Preconditioner) -> RCD:
    goal = Goal()
    solver = ActiveSet(preconditioner, goal)
    return RCD(WorkingSet(goal), PackedHessian(), solver, goal, _SEARCH, BETA)


def _stable(psi: Psi, sampling: WideSet) -> RCD:
    solver = Barrier() if isinstance(psi, GroupPsi) else Pivoting()
    return RCD(sampling, FactoredHessian(), solver, step_rule=_SEARCH, beta=_EXACT_BETA)


def _on_everything(problem: Problem) -> RCD:
    f = problem.inside.f
    everything = RandomSubset(problem.loss.size)
    if not isinstance(f, LinearFunction):
        return RCD(everything, LBFGS(), _WHOLE_SOLVER, _WHOLE_ETA, _SEARCH)
    scale = float(np.median(f.norms) ** 2 * np.mean(f.weight))
    curvature = Hessian(_DAMPING * scale)
    return RCD(everything, curvature, _WHOLE_SOLVER, _WHOLE_ETA, _SEARCH, 1 / scale)
