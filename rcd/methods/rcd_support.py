"""Algorithm 1 with the support and its worst violators as the block, and H formed as a matrix.

Fountoulakis and Tappenden, "Robust Block Coordinate Descent" (2015), with parts that they leave
open. It is then a proximal Newton method on a working set.
"""

from dataclasses import dataclass

from rcd import RCD, Problem
from rcd.methods._shared import ForL1
from rcd.methods._support_parts import CoordinateSweeps, ExplicitHessian, SupportSampling
from rcd.paper.inexactness import Constant
from rcd.paper.line_search import Backtracking
from rcd.paper.options import Composed
from rcd.paper.subproblem import HALVINGS


@dataclass(frozen=True, kw_only=True)
class RcdSupport(ForL1, Composed):
    name = "rcd-support"
    needs_max_curvature = False
    eta: float = 0.1  # of the stopping conditions
    rho: float = 1e-6  # in H = ∇²ᵢf + ρI

    def composed(self, problem: Problem) -> RCD:
        # After a failed search the same block would come again, so the search goes on for long.
        search = Backtracking(max_halvings=HALVINGS)
        H = ExplicitHessian(self.rho)
        return RCD(SupportSampling(), H, CoordinateSweeps(), Constant(self.eta), search)

    def __post_init__(self) -> None:
        Constant(self.eta)  # building a part checks its options
        ExplicitHessian(self.rho)
