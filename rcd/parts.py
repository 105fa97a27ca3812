"""The parts of Algorithm 1. Compose them with `rcd.RCD`, or subclass one of the five kinds."""

from rcd._algorithm.curvature import Diagonal, Hessian, Identity, Lipschitz
from rcd._algorithm.inexactness import Adaptive, Constant, Vanishing
from rcd._algorithm.lbfgs import LBFGS
from rcd._algorithm.line_search import Backtracking, UnitStep
from rcd._algorithm.model import Block, Line, Model, Operator
from rcd._algorithm.owlqn import OWLQN
from rcd._algorithm.part import Curvature, Inexactness, Sampling, Solver, StepRule
from rcd._algorithm.sampling import Coordinates, FixedBlocks, RandomSubset, SubBlocks
from rcd._algorithm.subproblem import ClosedForm, ProximalGradient

__all__ = ["Block", "Line", "Model", "Operator"]
__all__ += ["Coordinates", "FixedBlocks", "RandomSubset", "Sampling", "SubBlocks"]
__all__ += ["LBFGS", "Curvature", "Diagonal", "Hessian", "Identity", "Lipschitz"]
__all__ += ["OWLQN", "ClosedForm", "ProximalGradient", "Solver"]
__all__ += ["Adaptive", "Constant", "Inexactness", "Vanishing"]
__all__ += ["Backtracking", "StepRule", "UnitStep"]
