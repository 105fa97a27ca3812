"""About H⁻¹: a Cholesky factor on the heaviest columns, and pairs or the diagonal on the others."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from rcd._auto.backends.pcg.packed import Packed
from rcd._auto.backends.pcg.pairs import Pairs
from rcd._auto.backends.pcg.sampled_gram import sampled_gram
from rcd._auto.backends.pcg.scaled_lasso import Face
from rcd._auto.costs import Costs
from rcd._support.types import Indices, Mask, Vector

_QUICK = 6  # iterations: a solve this short would not repay the search for pairs
_PAYBACK = 0.5  # of a build's cost: what CG must have spent since the last one
_DOUBTFUL_PAYBACK = 2  # the same for a factor of only some columns, or for the first dear one
_PART_APPLICATION = 0.3  # iterations: what a factor of some columns may cost to apply
_WHOLE_APPLICATION = 2  # the same for one of them all, which saves far more


@dataclass
class Preconditioner:
    """What lasts from block to block."""

    factor: "_Factor | None" = None
    spent: float = 0.0  # by CG in all
    spent_at_build: float = 0.0
    iterations: int = 0  # on the latest block


class Inverse:
    """The preconditioner on one block. It builds each of its parts once that has paid."""

    def __init__(
        self, kept: Preconditioner, H: Packed, diagonal: Vector, rng: np.random.Generator
    ) -> None:
        self._kept = kept
        self._H = H
        self._diagonal = diagonal
        self._rng = rng
        self._pairs: Pairs | None = None
        self._pairs_due = 0 if kept.iterations > _QUICK else _QUICK
        self._choices: tuple[Costs, Costs] | None = None
        kept.iterations = 0

    def apply(self, face: Face) -> Vector:
        """About H⁻¹ residual on the free coordinates."""
        self._consider_building(face.free)
        out = face.residual / self._diagonal
        light = face.free.copy()
        if factor := self._kept.factor:
            heavy = factor.match(self._H.indices)
            root = np.sqrt(self._diagonal[heavy])
            out[heavy] = factor.solve(face.residual[heavy] / root) / root * face.free[heavy]
            light[heavy] = False
        if self._kept.iterations == self._pairs_due:
            self._pairs = Pairs.among(self._H, np.flatnonzero(light), self._diagonal, self._rng)
        if self._pairs:
            self._pairs.correct(out, face.residual, light)
        self._kept.iterations += 1
        return out

    def _consider_building(self, free: Mask) -> None:
        kept = self._kept
        self._choices = self._choices or self._part_and_whole(free)
        choice, whole = self._choices
        kept.spent += whole.iteration
        fits = whole.k <= whole.order_within(_WHOLE_APPLICATION)
        if fits and kept.spent > _DOUBTFUL_PAYBACK * whole.build:
            choice = whole
        payback = _PAYBACK if choice.k == whole.k else _DOUBTFUL_PAYBACK
        if choice.k > 1 and kept.spent - kept.spent_at_build > payback * choice.build:
            kept.spent_at_build = kept.spent
            kept.factor = None  # frees its memory for the next
            kept.factor = self._factorise(self._heaviest(free, choice.k))

    def _part_and_whole(self, free: Mask) -> tuple[Costs, Costs]:
        whole = self._H.costs(np.flatnonzero(free))
        order = whole.order_within(_PART_APPLICATION)
        return self._H.costs(self._heaviest(free, order)), whole

    def _factorise(self, columns: Indices) -> "_Factor | None":
        H = self._H
        gram = sampled_gram(H, columns, self._diagonal[columns], self._rng)
        lower, failed = lapack.spotrf(gram, lower=1, clean=0, overwrite_a=1)
        return None if failed else _Factor(lower, H.indices[columns])

    def _heaviest(self, free: Mask, most: int) -> Indices:
        """The free columns with the most entries. In order, the full ones share cache lines."""
        support = np.flatnonzero(free)
        return support[np.argsort(self._H.sizes[support])][-most:]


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
