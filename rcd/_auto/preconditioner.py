"""A Cholesky factor of the support's Hessian, built once it has paid."""

import numpy as np
from scipy.linalg import blas, lapack

from rcd._auto.costs import MAX_ORDER, Costs
from rcd._auto.packed import Packed
from rcd._auto.sampled_gram import sampled_gram
from rcd._support.types import Indices, Mask, Vector

_PAYBACK = 0.5  # of a build's cost: what CG must have spent since the last one
_MOST_APPLICATION = 2  # iterations: a factor that is dearer to apply than this seldom pays


class Preconditioner:
    """Keeps one factor from block to block, and decides when to build the next."""

    def __init__(self) -> None:
        self._spent = 0.0
        self._factor: _Factor | None = None

    def apply(
        self, H: Packed, free: Mask, residual: Vector, diagonal: Vector, rng: np.random.Generator
    ) -> Vector:
        """About H⁻¹ residual on the free coordinates. Those newer than the factor get 1/diag."""
        self._consider_building(H, np.flatnonzero(free), diagonal, rng)
        out = residual / diagonal
        if self._factor is not None:
            here = self._factor.match(H.indices)
            root = np.sqrt(diagonal[here])
            out[here] = self._factor.solve(residual[here] / root) / root * free[here]
        return out

    def _consider_building(
        self, H: Packed, support: Indices, diagonal: Vector, rng: np.random.Generator
    ) -> None:
        costs = Costs(len(support), H.n_rows, float(H.sizes[support].sum()), H.B.rows is None)
        self._spent += costs.iteration
        if not 1 < costs.k <= MAX_ORDER or costs.application > _MOST_APPLICATION * costs.iteration:
            self._factor = None
        elif self._spent > _PAYBACK * costs.build:
            self._spent = 0.0
            self._factor = None  # frees its memory for the next
            support = support[np.argsort(H.sizes[support])]  # the full ones then share cache lines
            gram = sampled_gram(H, support, diagonal[support], costs, rng)
            lower, failed = lapack.spotrf(gram, lower=1, clean=0, overwrite_a=1)
            if not failed:
                self._factor = _Factor(lower, H.indices[support])


class _Factor:
    """LLᵀ on some coordinates of x, which later blocks hold only in part."""

    def __init__(self, lower: np.ndarray, indices: Indices) -> None:
        self._lower = lower
        self._indices = indices
        self._block: Indices | None = None

    def match(self, block: Indices) -> Indices:
        """The places in the block that the factor covers. `solve` then works on those."""
        if block is not self._block:
            self._block = block
            _, self._here, self._there = np.intersect1d(block, self._indices, True, True)
        return self._here

    def solve(self, right: Vector) -> Vector:
        size = np.abs(right).max(initial=0) or 1.0  # keeps float32 in range
        v = np.zeros(len(self._indices), np.float32)
        v[self._there] = right / size
        v = blas.strsv(self._lower, v, lower=1)
        v = blas.strsv(self._lower, v, lower=1, trans=1)
        return size * v[self._there]
