"""UCDC v2 (section 6.1.2): fixed blocks, each with the sum of its Lipschitz constants."""

from dataclasses import dataclass

from rcd import Problem
from rcd.paper.algorithm import RCD
from rcd.paper.curvature import Lipschitz
from rcd.paper.line_search import UnitStep
from rcd.paper.options import BlockSize, Composed
from rcd.paper.sampling import FixedBlocks
from rcd.paper.subproblem import ClosedForm


@dataclass(frozen=True, kw_only=True)
class UcdcV2(BlockSize, Composed):
    name = "ucdc-v2"

    def composed(self, problem: Problem) -> RCD:
        sampling = FixedBlocks(tau=self.block_size(problem.loss.n_features))
        return RCD(sampling, Lipschitz(), ClosedForm(), step_rule=UnitStep())
