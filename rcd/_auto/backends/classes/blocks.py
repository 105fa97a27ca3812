"""A preconditioner from each class's own block of H. The classes are coupled only weakly.

A class's full columns get a Cholesky factor. The others get pairs or the diagonal, as in `pcg/`.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from rcd._auto.backends.classes.coupled import Coupled
from rcd._auto.backends.pcg.pairs import Pairs
from rcd._auto.backends.pcg.scaled_lasso import Face
from rcd._matrix.copies import fits_densely
from rcd._support.types import Indices, Table, Vector

_MOST_ORDER = 500  # of a block: a larger one costs more than the iterations that it saves
_LEAST_DENSITY = 0.25  # of its columns, likewise
_SHIFT = 1e-3  # of its diagonal: a block may be singular while the signs are wrong


class ClassBlocks:
    """Nothing is built until it is applied, since sweeps alone often suffice."""

    def __init__(self, H: Coupled, diagonal: Vector, rng: np.random.Generator) -> None:
        self._H = H
        self._diagonal = diagonal
        self._rng = rng
        self._pairs: Pairs | None = None

    def apply(self, face: Face) -> Vector:
        """About H⁻¹ residual on the free coordinates."""
        out = face.residual / self._diagonal
        light = face.free & self._H.as_stored
        for block in self._blocks:
            block.correct(out, face)
            light[block.members] = False
        if not light.any():
            return out
        if self._pairs is None:
            self._pairs = Pairs.among(self._H, np.flatnonzero(light), self._diagonal, self._rng)
        self._pairs.correct(out, face.residual, light)
        return out

    @cached_property
    def _blocks(self) -> list["_Block"]:
        H = self._H
        chosen = filter(len, map(self._worth_a_factor, np.unique(H.classes)))
        return [_Block(members, H.gram(members), self._diagonal[members]) for members in chosen]

    def _worth_a_factor(self, k: int) -> Indices:
        """Some members of class k, or none."""
        m = self._H.n_samples
        (members,) = (self._H.classes == k).nonzero()
        sizes = self._H.sizes[members]
        if sizes.mean() < _LEAST_DENSITY * m:
            members = members[sizes > _LEAST_DENSITY * m]
        fits = 1 < len(members) <= _MOST_ORDER and fits_densely(m, len(members))
        return members if fits else members[:0]


class _Block:
    """H on some members of one class, with a factor of those that are free."""

    def __init__(self, members: Indices, gram: Table, diagonal: Vector) -> None:
        self.members = members
        self._H = gram
        np.fill_diagonal(self._H, (1 + _SHIFT) * diagonal)
        self._factored = members[:0]
        self._factor: Table | None = None

    def correct(self, out: Vector, face: Face) -> None:
        """Turn `out` from residual / diagonal to the solution within the block."""
        (kept,) = face.free[self.members].nonzero()
        free = self.members[kept]
        if not np.array_equal(free, self._factored):
            part = self._H.take(kept, axis=0).take(kept, axis=1)
            factor, failed = lapack.dpotrf(part.T, clean=0, overwrite_a=1)
            self._factor = factor if len(free) and not failed else None
            self._factored = free
        if self._factor is not None:
            out[free] = lapack.dpotrs(self._factor, face.residual[free])[0]
