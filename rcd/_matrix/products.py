"""Products with blocks of [A 1], counted in passes and shared among threads."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rcd._matrix import kernels
from rcd._matrix.access import Columns
from rcd._matrix.exact import exact_product
from rcd._matrix.image import Image, Trail
from rcd._matrix.matrix import Matrix
from rcd._matrix.thread_pool import Share, partition, side_by_side
from rcd._support.types import Indices, Scale, Vector, as_vector


class Products:
    """One run's use of A. A block's indices ascend; index N is the intercept's column of ones."""

    def __init__(self, matrix: Matrix, threads: int = 1) -> None:
        self.matrix = matrix
        self.threads = threads
        self.entries_read = 0
        self._trail: Trail | None = None
        # The length of a block that goes to BLAS, which reads several dense columns at a time.
        by_blas = threads == 1 and not matrix.is_sparse and matrix.array.dtype == np.float64
        self._whole = matrix.n_columns if by_blas else -1

    @property
    def passes(self) -> float:
        return self.entries_read / max(self.matrix.nnz, 1)

    def stored(self, block: Indices) -> Indices:
        """The block without the intercept."""
        return block[:-1] if len(block) and block[-1] == self.matrix.n_columns else block

    def gather(self, block: Indices, v: Vector) -> Vector:
        """Aᵢᵀv."""
        A, stored = self.matrix.columns, self.stored(block)
        out = np.empty(len(block))
        if len(stored) == self._whole:
            np.dot(v, self.matrix.array, out=out[: len(stored)])
            self.entries_read += self.matrix.nnz
        elif self.threads == 1:  # on a small block, slicing would cost as much as the pass
            self.entries_read += kernels.gather(A, stored, v, out)
        else:
            self.share(A, stored, lambda part: kernels.gather(A, stored[part], v, out[part]))
        if len(stored) < len(block):
            out[-1] = v.sum()
        return out

    def gather_with_squares(self, block: Indices, v: Vector, w: Scale) -> tuple[Vector, Vector]:
        """Aᵢᵀv and diag(Aᵢᵀ diag(w) Aᵢ)."""
        A, stored = self.matrix.columns, self.stored(block)
        out = np.empty(len(block))
        squares = np.empty(len(block))
        w = as_vector(w)
        both = kernels.gather_with_squares
        if self.threads == 1:
            self.entries_read += both(A, stored, v, w, out, squares)
        else:
            self.share(A, stored, lambda k: both(A, stored[k], v, w, out[k], squares[k]))
        if len(stored) < len(block):
            out[-1] = v.sum()
            squares[-1] = np.broadcast_to(w, v.shape).sum()
        return out, squares

    def scatter(self, block: Indices, t: Vector) -> Vector:
        """Aᵢt on all rows."""
        A, stored = self.matrix.columns, self.stored(block)
        if self.threads == 1:
            if len(stored) == self._whole:
                out = self.matrix.array.dot(t[: len(stored)])
                self.entries_read += self.matrix.nnz
            else:
                out = np.zeros(self.matrix.n_rows)
                self.entries_read += kernels.scatter(A, stored, t, out)
            if len(stored) < len(block):
                out += t[-1]
            return out

        def partial_sum(share: Share) -> tuple[Vector, int]:
            out = np.zeros(self.matrix.n_rows)
            return out, sum(kernels.scatter(A, stored[part], t[part], out) for part in share)

        sums, read = zip(
            *side_by_side(partial_sum, partition(A, stored, self.threads)), strict=True
        )
        self.entries_read += sum(read)
        first, *others = sums
        for other in *others, *t[len(stored) :]:
            first += other
        return first

    def exact(self, block: Indices, t: Vector, start: Vector) -> Vector:
        """start + Aᵢt, rounded only once."""
        return exact_product(self.matrix, block, t, start)

    def image(self, block: Indices, t: Vector) -> Image:
        """Aᵢt: from the inner solver's trail if that leads to t, which ends the trail."""
        trail = self._trail
        self._trail = None
        t = np.asarray(t, float)
        known = trail.image(t) if trail is not None and trail.block is block else None
        return known or self._fresh_image(block, t)

    def trail(self, block: Indices) -> Trail:
        """What the normal products on this block have left behind."""
        if self._trail is None or self._trail.block is not block:
            self._trail = Trail(block)
        return self._trail

    def normal_product(self, block: Indices, w: Scale, t: Vector) -> Vector:
        """Aᵢᵀ diag(w) Aᵢt."""
        t = np.asarray(t, float)
        image = self._fresh_image(block, t)
        self.trail(block).tried(t, image)
        rows, values = image
        if rows is None:
            unweighted = np.size(w) == 1 and w == 1
            return self.gather(block, values if unweighted else values * w)
        try:
            kernels.spread(rows, values, as_vector(w), self._zeros)
            return self.gather(block, self._zeros)
        finally:
            self._zeros[rows] = 0

    def share(self, A: Columns, block: Indices, task: Callable[[slice], int]) -> None:
        """One pass: `task` on slices of the block, side by side. It returns the entries read."""
        shares = partition(A, block, self.threads)
        self.entries_read += sum(side_by_side(lambda share: sum(map(task, share)), shares))

    def _fresh_image(self, block: Indices, t: Vector) -> Image:
        """Aᵢt, at a cost in proportion to the entries of the columns where t ≠ 0."""
        if t.shape != block.shape:  # the kernels check no bounds
            raise ValueError(f"a direction of shape {t.shape} for a block of {len(block)}")
        A = self.matrix.columns
        many = self.matrix.n_rows // 2  # from here on, all rows cost less than a list of them
        block, t, entries = kernels.moving(A, block, t, many)
        if entries >= many:
            return Image(None, self.scatter(block, t))
        self.entries_read += entries
        return Image(*kernels.scatter_compactly(A, block, t, entries, self._zeros))

    @cached_property
    def _zeros(self) -> Vector:
        return np.zeros(self.matrix.n_rows)
