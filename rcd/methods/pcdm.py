"""PCDM: τ random coordinates at once, with steps from an expected separable overapproximation.

Richtárik and Takáč, "Parallel coordinate descent methods for big data optimization" (2016).
"""

from collections.abc import Iterator
from dataclasses import dataclass

from rcd import State, Step
from rcd.methods._shared import DRAWS, ForL1, eso_steps, random_subsets
from rcd.paper.options import BlockSize


@dataclass(frozen=True, kw_only=True)
class Pcdm(ForL1, BlockSize):
    name = "pcdm"

    def steps(self, state: State) -> Iterator[Step]:
        loss = state.problem.loss
        tau = self.block_size(loss.n_features)
        steps = eso_steps(state, tau)
        while True:
            for blocks in state.batches(random_subsets(state, tau, max(loss.size, DRAWS))):
                state.parallel_sweep(blocks, steps)
                yield Step(len(blocks), blocks.size, size=1.0)
