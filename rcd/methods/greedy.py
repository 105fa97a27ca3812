"""Greedy blocks, by the Gauss-Southwell-q rule with the Hessian's diagonal.

Tseng and Yun, "A coordinate gradient descent method for nonsmooth separable minimization" (2009).
Nutini, Laradji and Schmidt, "Let's make block coordinate descent converge faster" (2022).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rcd import RCD, Block, Problem, State
from rcd.methods._shared import ForL1
from rcd.paper.curvature import Diagonal
from rcd.paper.line_search import Backtracking
from rcd.paper.options import BlockSize, Composed
from rcd.paper.part import Sampling
from rcd.paper.subproblem import HALVINGS, ClosedForm

_ARMIJO = 0.1  # Tseng and Yun's σ


@dataclass(frozen=True, kw_only=True)
class Greedy(ForL1, BlockSize, Composed):
    name = "greedy"
    needs_max_curvature = False

    def composed(self, problem: Problem) -> RCD:
        sampling = _GaussSouthwellQ(self.block_size(problem.loss.n_features))
        return RCD(sampling, Diagonal(), ClosedForm(), step_rule=Backtracking(_ARMIJO, HALVINGS))


@dataclass(frozen=True)
class _GaussSouthwellQ(Sampling):
    """The τ coordinates whose own steps lower the model most."""

    tau: int
    scans = True

    def blocks(self, state: State) -> Iterator[Block]:
        everything = np.arange(state.problem.loss.size)
        while True:
            whole = Block(state, everything)
            h = Diagonal().operator(whole).diagonal
            x, g = whole.x, whole.gradient
            new = whole.psi.prox(x - g / h, 1 / h)
            moving = np.flatnonzero(new != x)
            assert whole.psi.l1_terms
            c, ridge = whole.psi.l1_terms
            t = new - x
            q = t * (g + h * t / 2 + ridge * (x + t / 2)) + c * (np.abs(new) - np.abs(x))
            if len(moving) > self.tau:
                moving = moving[np.argpartition(q[moving], self.tau)[: self.tau]]
            block = Block(state, moving if len(moving) else [0])
            block.gradient, block.diagonal = g[block.indices], whole.diagonal[block.indices]
            yield block
