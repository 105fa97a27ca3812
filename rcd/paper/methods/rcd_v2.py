"""RCD v2 (section 6.1.1): RCD v1 with the block's Hessian, and so with an inexact solve."""

from dataclasses import dataclass, replace

from rcd import Problem
from rcd.paper.algorithm import RCD
from rcd.paper.curvature import Hessian
from rcd.paper.methods.rcd_v1 import RcdV1
from rcd.paper.owlqn import OWLQN
from rcd.paper.subproblem import ProximalGradient


@dataclass(frozen=True, kw_only=True)
class RcdV2(RcdV1):
    name = "rcd-v2"
    rho: float = 1e-6  # in H = ∇²ᵢf + ρI
    preconditioned: bool = False  # True gives our variant of the paper's OWL-QN

    def composed(self, problem: Problem) -> RCD:
        owlqn = OWLQN(preconditioned=self.preconditioned)
        solver = owlqn if problem.psi.l1_terms else ProximalGradient()
        return replace(super().composed(problem), curvature=Hessian(self.rho), solver=solver)

    def __post_init__(self) -> None:
        super().__post_init__()
        Hessian(self.rho)
        OWLQN(preconditioned=self.preconditioned)
