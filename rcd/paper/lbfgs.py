"""The fourth H of section 3.2.2: a quasi-Newton estimate, for blocks that keep changing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcd import Block
from rcd._support.checks import integer
from rcd._support.types import Vector
from rcd.paper.model import Operator
from rcd.paper.part import Curvature

_LEAST_COSINE = 1e-10  # between s and y: below it, rounding could make H indefinite
_LEAST_CURVATURE = 1e-12  # of sᵀHs beside scale·sᵀs, for the same reason
_GROWTH = 10  # of the scale after a failed search: a few failures then mend any first guess
_LARGEST_SCALE = 1e150  # its square must not overflow


@dataclass(frozen=True)
class LBFGS(Curvature):
    """Limited-memory BFGS on each block's own past.

    A block remembers its last `memory` steps s, each with the change y that it made to ∇ᵢf. When
    the block is drawn for the first time it has no pairs, and borrows the scale of the last step.

    Parameters
    ----------
    memory : int, default 10
        Pairs for each block.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.LBFGS(), parts.ProximalGradient())
    """

    memory: int = 10

    def operator(self, block: Block) -> Operator:
        past = block.state.memory.setdefault(self, _Past(self.memory))
        past.learn(block)
        pairs = past.pairs.get(block.indices.tobytes(), [])
        scale = pairs[-1].scale if pairs else past.scale
        # Unrolled, H = scale·I + Σ ±uuᵀ (Nocedal and Wright, section 7.2).
        terms = np.zeros((2 * len(pairs), len(block.x)))
        signs = np.tile([1.0, -1.0], len(pairs))

        def product(t: Vector) -> Vector:
            return scale * t + (signs * (terms @ t)) @ terms

        for k, (s, y) in enumerate(pairs):
            Hs = product(s)
            curvature = s @ Hs
            if curvature > _LEAST_CURVATURE * scale * (s @ s):
                terms[2 * k] = y / np.sqrt(s @ y)
                terms[2 * k + 1] = Hs / np.sqrt(curvature)
        return Operator(scale, product)

    def __post_init__(self) -> None:
        integer("memory", self.memory, low=1)


class _Pair(NamedTuple):
    s: Vector
    y: Vector

    @property
    def scale(self) -> float:
        return float(self.y @ self.y / (self.s @ self.y))


class _Past:
    """One run's pairs, by the indices of their block."""

    def __init__(self, memory: int) -> None:
        self.pairs: dict[bytes, list[_Pair]] = {}
        self.scale = 1.0
        self._memory = memory
        self._last: Block | None = None
        self._coordinates = 0  # in all the remembered blocks
        self._backtracks = 0  # the run's count when the last block was drawn

    def learn(self, block: Block) -> None:
        """Take a pair from the last step, now that its end is known."""
        backtracks = block.state.counts.backtracks
        backtracked = backtracks > self._backtracks
        self._backtracks = backtracks
        last, self._last = self._last, block
        if last is None:
            return
        key = last.indices.tobytes()
        now = block if key == block.indices.tobytes() else Block(block.state, last.indices)
        s = now.x - last.x
        if s.any():
            pair = _Pair(s, now.gradient - last.gradient)
            self._remember(key, pair, capacity=block.state.problem.loss.size)
        elif backtracked:  # halving did not help, so H was too small: start from a larger γI
            pairs = self._forget(key)
            self.scale = min(_GROWTH * (pairs[-1].scale if pairs else self.scale), _LARGEST_SCALE)

    def _remember(self, key: bytes, pair: _Pair, capacity: int) -> None:
        s, y = pair
        if not s @ y > _LEAST_COSINE * np.linalg.norm(s) * np.linalg.norm(y):
            return
        self.scale = pair.scale
        self.pairs[key] = [*self._forget(key), pair][-self._memory :]
        self._coordinates += len(s)
        while self._coordinates > capacity:  # oldest out
            self._forget(next(iter(self.pairs)))

    def _forget(self, key: bytes) -> list[_Pair]:
        pairs = self.pairs.pop(key, [])
        self._coordinates -= len(pairs[0].s) if pairs else 0
        return pairs
