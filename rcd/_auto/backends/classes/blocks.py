"""A preconditioner from each class's own block of H. The classes are coupled only weakly."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from rcd._auto.backends.gram.copies import copy_scaled
from rcd._matrix.copies import fits_densely
from rcd._problem.losses.softmax import SoftmaxPoint
from rcd._support.types import Indices, Mask, Table, Vector

_MOST_ORDER = 500  # of a block: a larger one costs more than the iterations that it saves
_LEAST_DENSITY = 0.25  # of its columns, likewise


class ClassBlocks:
    """Vectors go by member. Those that would make a block dear make do with the diagonal."""

    def __init__(
        self, point: SoftmaxPoint, classes: Indices, columns: Indices, extra: Vector, own: Vector
    ) -> None:
        self._point = point
        self._classes = classes
        self._columns = columns
        self._extra = extra  # for the blocks' diagonals
        self._diagonal = own
        self._blocks: dict[int, tuple[Indices, Table] | None] = {}

    def on(self, free: Mask) -> Callable[[Vector], Vector]:
        """About H⁻¹ on these members."""
        places = np.cumsum(free) - 1
        diagonal = self._diagonal[free]
        factors = []
        for k in range(len(self._point.chances)):
            if k not in self._blocks:
                self._blocks[k] = self._block(k)
            if block := self._blocks[k]:
                members, H = block
                (kept,) = free[members].nonzero()
                factor, failed = lapack.dpotrf(H.take(kept, axis=0).take(kept, axis=1).T, clean=0)
                if len(kept) and not failed:
                    factors.append((places[members[kept]], factor))

        def solve(residual: Vector) -> Vector:
            out = residual / diagonal
            for where, factor in factors:
                out[where] = lapack.dpotrs(factor, residual[where])[0]
            return out

        return solve

    def _block(self, k: int) -> tuple[Indices, Table] | None:
        A = self._point.f.matrix.single
        (members,) = (self._classes == k).nonzero()
        sizes = A.sizes(self._columns[members])
        if sizes.sum() < _LEAST_DENSITY * A.n_rows * len(members):
            members = members[sizes > _LEAST_DENSITY * A.n_rows]
        columns = self._columns[members]
        if not (1 < len(columns) <= _MOST_ORDER and fits_densely(A.n_rows, len(columns))):
            return None
        curvature = self._point.rows.curvature.reshape(-1, A.n_rows)[k]
        scaled = np.empty((len(columns), A.n_rows))
        copy_scaled(A.columns, columns, np.sqrt(curvature), scaled)
        H = scaled @ scaled.T
        H.flat[:: len(H) + 1] += self._extra[members]
        return members, H
