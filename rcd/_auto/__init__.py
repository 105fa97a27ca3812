"""`auto`: the choice of Algorithm 1's parts that is fastest for the problem at hand."""

import numpy as np

from rcd._algorithm.algorithm import RCD
from rcd._algorithm.curvature import LBFGS, Hessian
from rcd._algorithm.inexactness import Constant
from rcd._algorithm.line_search import Backtracking
from rcd._algorithm.sampling import RandomSubset
from rcd._algorithm.subproblem import ProximalGradient
from rcd._auto.active_set import ActiveSet
from rcd._auto.packed import PackedHessian
from rcd._auto.working_set import BETA, Goal, WorkingSet
from rcd._problem.l1 import L1L2
from rcd._problem.linear import LinearLoss
from rcd._problem.problem import Problem


def compose(problem: Problem) -> RCD:
    # Far from the optimum a logistic loss is nearly flat, and Newton's step is far too long.
    search, loss = Backtracking(max_halvings=100), problem.loss
    if isinstance(loss, LinearLoss) and isinstance(problem.penalty, L1L2):
        return RCD(WorkingSet(), PackedHessian(), ActiveSet(), Goal(), search, BETA)
    everything, solver = RandomSubset(loss.size), ProximalGradient(max_iter=300)
    if isinstance(loss, LinearLoss):
        scale = float(np.median(loss._norms) ** 2 * np.mean(loss._weight))
        return RCD(everything, Hessian(1e-10 * scale), solver, Constant(0.2), search, 1 / scale)
    return RCD(everything, LBFGS(), solver, Constant(0.2), search)
