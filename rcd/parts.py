"""The parts of Algorithm 1. Compose them with `rcd.RCD`, or subclass one of the five kinds."""

from rcd._core.block import Block
from rcd.methods._support_parts import CoordinateSweeps, ExplicitHessian, SupportSampling
from rcd.paper.curvature import Diagonal, Hessian, Identity, Lipschitz
from rcd.paper.inexactness import Adaptive, Constant, Vanishing
from rcd.paper.lbfgs import LBFGS
from rcd.paper.line_search import Backtracking, UnitStep
from rcd.paper.model import Line, Model, Operator
from rcd.paper.owlqn import OWLQN
from rcd.paper.part import Curvature, Inexactness, Sampling, Solver, StepRule
from rcd.paper.sampling import Coordinates, FixedBlocks, RandomSubset, SubBlocks
from rcd.paper.subproblem import ClosedForm, ProximalGradient

__all__ = ["Block", "Line", "Model", "Operator"]
__all__ += ["Coordinates", "FixedBlocks", "RandomSubset", "Sampling", "SubBlocks"]
__all__ += ["LBFGS", "Curvature", "Diagonal", "Hessian", "Identity", "Lipschitz"]
__all__ += ["OWLQN", "ClosedForm", "ProximalGradient", "Solver"]
__all__ += ["Adaptive", "Constant", "Inexactness", "Vanishing"]
__all__ += ["Backtracking", "StepRule", "UnitStep"]
__all__ += ["CoordinateSweeps", "ExplicitHessian", "SupportSampling"]
