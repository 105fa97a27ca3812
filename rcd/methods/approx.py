"""APPROX: accelerated PCDM, in the form that touches no full vector in an iteration, restarted.

Fercoq and Richtárik, "Accelerated, parallel, and proximal coordinate descent" (2015), algorithm 2.
Fercoq and Qu, "Restarting the accelerated coordinate descent method with a rough strong convexity
estimate" (2020).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from rcd import Block, State, Step
from rcd._support.checks import integer
from rcd.methods._shared import ForL1, eso_steps, random_subsets
from rcd.paper.options import BlockSize

_ROUNDING = 1e-12  # a smaller rise of F is no reason to undo a run


@dataclass(frozen=True, kw_only=True)
class Approx(ForL1, BlockSize):
    name = "approx"
    period: int = 10  # the fewest epochs between two restarts

    def steps(self, state: State) -> Iterator[Step]:
        loss = state.problem.loss
        tau = self.block_size(loss.n_features)
        steps = eso_steps(state, tau)
        everything = np.arange(loss.size)
        for run in count(1):
            start, objective = Block(state, everything).x, state.objective()
            # Runs of 1, 2, 1, 4, 1, 2, 1, 8, … periods need no estimate of the strong convexity.
            for period in range(run & -run):
                subsets = random_subsets(state, tau, self.period * loss.size)
                restart = period == 0
                for blocks in state.batches(subsets):
                    state.accelerated_sweep(blocks, steps, restart=restart)
                    restart = False
                    yield Step(len(blocks), blocks.size, size=1.0)
            if state.objective() > objective + _ROUNDING * abs(objective):
                state.reset(start)

    def __post_init__(self) -> None:
        super().__post_init__()
        integer("period", self.period, low=1)
