"""The parts of Algorithm 1. Compose them with `rcd.RCD`, or subclass one of the five kinds."""

from rcd._methods.curvature import LBFGS, Diagonal, Hessian, Identity, Lipschitz
from rcd._methods.inexactness import Adaptive, Constant, Vanishing
from rcd._methods.line_search import Backtracking, UnitStep
from rcd._methods.model import Block, Line, Model, Operator
from rcd._methods.part import Curvature, Inexactness, Sampling, Solver, StepRule
from rcd._methods.sampling import Coordinates, FixedBlocks, RandomSubset, SubBlocks
from rcd._methods.subproblem import OWLQN, ClosedForm, ProximalGradient

__all__ = [  # noqa: RUF022
    "Sampling", "RandomSubset", "FixedBlocks", "Coordinates", "SubBlocks",
    "Curvature", "Identity", "Diagonal", "Hessian", "LBFGS", "Lipschitz",
    "Solver", "ClosedForm", "OWLQN", "ProximalGradient",
    "Inexactness", "Constant", "Adaptive", "Vanishing",
    "StepRule", "Backtracking", "UnitStep",
    "Block", "Operator", "Model", "Line",
]  # fmt: skip
