"""Cyclic descent with Anderson's extrapolation.

Bertrand and Massias, "Anderson acceleration of coordinate descent" (2021).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rcd import Block, State, Step
from rcd._support.checks import integer
from rcd.methods._shared import ForL1, swept


@dataclass(frozen=True, kw_only=True)
class Anderson(ForL1):
    name = "anderson"
    memory: int = 5  # their K: the epochs between two extrapolations

    def steps(self, state: State) -> Iterator[Step]:
        order = np.arange(state.problem.loss.size)
        past = np.empty((self.memory + 1, len(order)))
        while True:
            past[0] = Block(state, order).x
            for k in range(self.memory):
                yield from swept(state, order)
                past[k + 1] = Block(state, order).x
            _extrapolate(state, past)

    def __post_init__(self) -> None:
        integer("memory", self.memory, low=2)


def _extrapolate(state: State, past: np.ndarray) -> None:
    """Go to the affine combination of the iterates whose steps cancel best, if F is lower there."""
    moved = np.flatnonzero((past != past[-1]).any(axis=0))
    past = past[:, moved]
    U = np.diff(past, axis=0)
    try:
        weights = np.linalg.solve(U @ U.T, np.ones(len(U)))
    except np.linalg.LinAlgError:  # the steps are dependent, as they are at the optimum
        return
    with np.errstate(all="ignore"):
        t = weights / weights.sum() @ (past[1:] - past[-1])
    if np.isfinite(t).all():
        block = Block(state, moved)
        ray = block.ray(t)
        if ray.change(1.0) + block.psi.change(block.x, t) < 0:
            ray.advance(1.0)
