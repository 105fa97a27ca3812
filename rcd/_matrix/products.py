"""Products with blocks of [A 1], counted in passes and shared among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rcd._checks import Indices, Scale, Vector
from rcd._matrix import kernels
from rcd._matrix.access import Columns
from rcd._matrix.matrix import Matrix

_ENTRIES_PER_THREAD = 150_000  # less work than this does not pay for waking a thread


class Image(NamedTuple):
    """Aᵢt on the rows that it touches."""

    rows: Indices | None  # None: all
    values: Vector


class Products:
    """One run's use of A. A block's indices ascend; index N is the intercept's column of ones."""

    def __init__(self, matrix: Matrix, threads: int = 1) -> None:
        self.matrix, self.threads, self.entries_read = matrix, threads, 0

    @property
    def passes(self) -> float:
        return self.entries_read / max(self.matrix.nnz, 1)

    def stored(self, block: Indices) -> Indices:
        """The block without the intercept."""
        return block[:-1] if len(block) and block[-1] == self.matrix.n_columns else block

    def gather(self, block: Indices, v: Vector, copy: Columns | None = None) -> Vector:
        """Aᵢᵀv, or the same with a `copy` of some columns in place of A."""
        A, stored = (copy, block) if copy else (self.matrix.columns, self.stored(block))
        out = np.empty(len(block))
        self.share(A, stored, lambda part: kernels.gather(A, stored[part], v, out[part]))
        if len(stored) < len(block):
            out[-1] = v.sum()
        return out

    def gather_with_squares(self, block: Indices, v: Vector, w: Scale) -> tuple[Vector, Vector]:
        """Aᵢᵀv and diag(Aᵢᵀ diag(w) Aᵢ)."""
        A, stored, (out, squares) = (
            self.matrix.columns,
            self.stored(block),
            np.empty((2, len(block))),
        )
        both = kernels.gather_with_squares
        self.share(A, stored, lambda part: both(A, stored[part], v, w, out[part], squares[part]))
        if len(stored) < len(block):
            out[-1], squares[-1] = v.sum(), np.broadcast_to(w, v.shape).sum()
        return out, squares

    def scatter(self, block: Indices, t: Vector, copy: Columns | None = None) -> Vector:
        """Aᵢt on all rows."""
        A, stored = (copy, block) if copy else (self.matrix.columns, self.stored(block))

        def partial_sum(part: slice) -> Vector:
            out = np.zeros(self.matrix.n_rows)
            kernels.scatter(A, stored[part], t[part], out)
            return out

        first, *others = self.share(A, stored, partial_sum)
        return sum([*others, *t[len(stored) :]], first)

    def image(self, block: Indices, t: Vector) -> Image:
        """Aᵢt, at a cost in proportion to the entries of the columns where t ≠ 0."""
        moving = np.flatnonzero(t != 0)
        A, block, t = self.matrix.columns, block[moving], t[moving]
        stored = self.stored(block)
        entries = kernels.count(A, stored)
        if len(stored) < len(block) or 2 * entries >= self.matrix.n_rows:
            return Image(None, self.scatter(block, t))
        self.entries_read += entries
        rows, values = np.empty(entries, np.intp), np.empty(entries)
        n = kernels.scatter_compactly(A, block, t, self._zeros, rows, values)
        return Image(rows[:n], values[:n])

    def normal_product(self, block: Indices, w: Scale, t: Vector) -> Vector:
        """Aᵢᵀ diag(w) Aᵢt."""
        rows, values = self.image(block, t)
        if rows is None:
            return self.gather(block, np.multiply(values, w, out=values))
        np.add.at(self._zeros, rows, values * (w[rows] if isinstance(w, np.ndarray) else w))
        try:
            return self.gather(block, self._zeros)
        finally:
            self._zeros[rows] = 0

    def share(self, A: Columns, block: Indices, task: Callable[[slice], Any]) -> list[Any]:
        """One pass: `task` on slices of the block with about equal entries, a thread each."""
        entries = kernels.count(A, block)
        self.entries_read += entries
        n = min(self.threads, entries // _ENTRIES_PER_THREAD)
        if n <= 1:
            return [task(slice(0, len(block)))]
        stride = len(block) // 4096 + 1  # a sample of the columns places the cuts well enough
        sizes = np.cumsum(A.offsets[block[::stride] + 1] - A.offsets[block[::stride]])
        cuts = stride * np.searchsorted(sizes, sizes[-1] * np.arange(1, n) / n)
        first, *others = (slice(*ends) for ends in pairwise([0, *cuts, len(block)]))
        pending = [self._pool.submit(task, part) for part in others]
        return [task(first), *(future.result() for future in pending)]

    @cached_property
    def _zeros(self) -> Vector:
        return np.zeros(self.matrix.n_rows)

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:  # its threads end when it is collected
        return ThreadPoolExecutor(self.threads - 1)
