"""The parts of Algorithm 1. Compose them with `rcd.RCD`, or subclass one of the five kinds."""

from rcd._algorithm.curvature import LBFGS, Diagonal, Hessian, Identity, Lipschitz
from rcd._algorithm.inexactness import Adaptive, Constant, Vanishing
from rcd._algorithm.line_search import Backtracking, UnitStep
from rcd._algorithm.model import Block, Line, Model, Operator
from rcd._algorithm.part import Curvature, Inexactness, Sampling, Solver, StepRule
from rcd._algorithm.sampling import Coordinates, FixedBlocks, RandomSubset, SubBlocks
from rcd._algorithm.subproblem import OWLQN, ClosedForm, ProximalGradient

__all__ = [  # noqa: RUF022
    "Sampling", "RandomSubset", "FixedBlocks", "Coordinates", "SubBlocks",
    "Curvature", "Identity", "Diagonal", "Hessian", "LBFGS", "Lipschitz",
    "Solver", "ClosedForm", "OWLQN", "ProximalGradient",
    "Inexactness", "Constant", "Adaptive", "Vanishing",
    "StepRule", "Backtracking", "UnitStep",
    "Block", "Operator", "Model", "Line",
]  # fmt: skip
