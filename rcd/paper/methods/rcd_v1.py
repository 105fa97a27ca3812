"""RCD v1 (section 6.1.1): a diagonal H, so that the subproblem has a closed form."""

from dataclasses import dataclass

from rcd import Problem
from rcd._support.checks import number
from rcd.paper.algorithm import RCD
from rcd.paper.curvature import Diagonal
from rcd.paper.inexactness import Constant
from rcd.paper.line_search import Backtracking
from rcd.paper.options import BlockSize, Composed
from rcd.paper.sampling import FixedBlocks, RandomSubset
from rcd.paper.subproblem import ClosedForm, ProximalGradient


@dataclass(frozen=True, kw_only=True)
class RcdV1(BlockSize, Composed):
    """The defaults are those of section 6.2."""

    name = "rcd-v1"
    eta: float = 0.9  # of the stopping conditions
    theta: float = 1e-3  # of the line search
    beta: float = 1.0  # in the measure of stationarity
    max_halvings: int = 10  # in one line search

    def composed(self, problem: Problem) -> RCD:
        tau = self.block_size(problem.loss.n_features)
        separable = problem.psi.labels is None
        return RCD(
            sampling=RandomSubset(tau) if separable else FixedBlocks(tau=tau),
            curvature=Diagonal(),
            solver=ClosedForm() if separable else ProximalGradient(),
            inexactness=Constant(self.eta),
            step_rule=Backtracking(self.theta, self.max_halvings),
            beta=float(self.beta),
        )

    def __post_init__(self) -> None:
        super().__post_init__()
        number("beta", self.beta, strict=True)
        Constant(self.eta)  # building a part checks its options
        Backtracking(self.theta, self.max_halvings)
