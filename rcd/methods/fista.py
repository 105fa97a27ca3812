"""FISTA, with backtracking and restarts by the gradient's rule.

Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm for linear inverse problems"
(2009). O'Donoghue and Candès, "Adaptive restart for accelerated gradient schemes" (2015).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import isfinite, sqrt

import numpy as np

from rcd import Block, State, Step
from rcd.methods._shared import FLAT, ForL1

_RELAXATION = 0.9  # of L after a step, so that it follows the local curvature down as well as up
_REFRESH = 100  # iterations between fresh products Ax, since momentum amplifies their rounding


@dataclass(frozen=True)
class Fista(ForL1):
    name = "fista"
    needs_max_curvature = False

    def steps(self, state: State) -> Iterator[Step]:
        everything = np.arange(state.problem.loss.size)
        ahead = state.fork()
        y = Block(ahead, everything)
        x = y.x
        L = y.diagonal.max() if y.diagonal.max() >= FLAT else 1.0
        weight = 1.0
        for k in count(1):
            while isfinite(L):
                new = y.psi.prox(y.x - y.gradient / L, 1 / L)
                t = new - y.x
                ray = y.ray(t)
                if ray.change(1.0) <= y.gradient @ t + L * (t @ t) / 2:
                    break
                L *= 2
                state.counts.backtracks += 1
            else:  # f has overflowed at y
                return
            ray.advance(1.0)
            if t @ (new - x) < 0:  # the momentum points uphill
                weight = 1.0
            last, weight = weight, (1 + sqrt(1 + 4 * weight**2)) / 2
            state.follow(ahead, momentum=(last - 1) / weight)
            x = new
            if k % _REFRESH == 0:
                state.reset(x)
                ahead.reset(Block(ahead, everything).x)
            yield Step(1, len(x), size=1.0)
            y = Block(ahead, everything)
            L *= _RELAXATION if t.any() else 1.0
