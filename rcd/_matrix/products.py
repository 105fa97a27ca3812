"""Products with blocks of [A 1], counted in passes and shared among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rcd._matrix import kernels
from rcd._matrix.access import Columns
from rcd._matrix.matrix import Matrix
from rcd._support.types import Indices, Scale, Vector

_ENTRIES_PER_THREAD = 150_000  # less work than this does not pay for waking a thread
_SAMPLE = 16384  # so many columns place the cuts between threads well enough


class Image(NamedTuple):
    """Aᵢt on the rows that it touches."""

    rows: Indices | None  # None: all
    values: Vector


class Products:
    """One run's use of A. A block's indices ascend; index N is the intercept's column of ones."""

    def __init__(self, matrix: Matrix, threads: int = 1) -> None:
        self.matrix = matrix
        self.threads = threads
        self.entries_read = 0

    @property
    def passes(self) -> float:
        return self.entries_read / max(self.matrix.nnz, 1)

    def stored(self, block: Indices) -> Indices:
        """The block without the intercept."""
        return block[:-1] if len(block) and block[-1] == self.matrix.n_columns else block

    def gather(self, block: Indices, v: Vector, copy: Columns | None = None) -> Vector:
        """Aᵢᵀv, or the same with a `copy` of some columns in place of A."""
        A, stored = self._source(block, copy)
        out = np.empty(len(block))
        self.share(A, stored, lambda part: kernels.gather(A, stored[part], v, out[part]))
        if len(stored) < len(block):
            out[-1] = v.sum()
        return out

    def gather_with_squares(self, block: Indices, v: Vector, w: Scale) -> tuple[Vector, Vector]:
        """Aᵢᵀv and diag(Aᵢᵀ diag(w) Aᵢ)."""
        A, stored = self._source(block)
        out, squares = np.empty((2, len(block)))
        both = kernels.gather_with_squares
        self.share(A, stored, lambda part: both(A, stored[part], v, w, out[part], squares[part]))
        if len(stored) < len(block):
            out[-1] = v.sum()
            squares[-1] = np.broadcast_to(w, v.shape).sum()
        return out, squares

    def scatter(self, block: Indices, t: Vector, copy: Columns | None = None) -> Vector:
        """Aᵢt on all rows."""
        A, stored = self._source(block, copy)
        sums = {}

        def partial_sum(part: slice) -> int:
            out = np.zeros(self.matrix.n_rows)
            sums[part.start, part.stop] = out
            return kernels.scatter(A, stored[part], t[part], out)

        self.share(A, stored, partial_sum)
        first, *others = (sums[part] for part in sorted(sums))
        return sum([*others, *t[len(stored) :]], first)

    def image(self, block: Indices, t: Vector) -> Image:
        """Aᵢt, at a cost in proportion to the entries of the columns where t ≠ 0."""
        moving = (t != 0).nonzero()[0]
        block, t = block[moving], t[moving]
        A, stored = self._source(block)
        many = self.matrix.n_rows // 2  # from here on, all rows cost less than a list of them
        entries = many if len(stored) < len(block) else kernels.count(A, stored, many)
        if entries >= many:
            return Image(None, self.scatter(block, t))
        self.entries_read += entries
        rows = np.empty(entries, np.intp)
        values = np.empty(entries)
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

    def share(self, A: Columns, block: Indices, task: Callable[[slice], int]) -> None:
        """One pass: `task` on slices of the block, a thread each. It returns the entries read."""
        if self.threads == 1 or len(block) <= 1:
            self.entries_read += task(slice(0, len(block)))
            return
        stride = len(block) // _SAMPLE + 1
        sizes = np.cumsum(A.offsets[block[::stride] + 1] - A.offsets[block[::stride]])
        n = min(self.threads, stride * int(sizes[-1]) // _ENTRIES_PER_THREAD)
        cuts = stride * np.searchsorted(sizes, sizes[-1] * np.arange(1, n) / max(n, 1))
        parts = [slice(*ends) for ends in pairwise(sorted({0, *cuts, len(block)}))]
        pending = [self._pool.submit(task, part) for part in parts[1:]]
        self.entries_read += task(parts[0]) + sum(future.result() for future in pending)

    def _source(self, block: Indices, copy: Columns | None = None) -> tuple[Columns, Indices]:
        """The columns to read, and which of them. A copy stores its intercept like any other."""
        return (copy, block) if copy else (self.matrix.columns, self.stored(block))

    @cached_property
    def _zeros(self) -> Vector:
        return np.zeros(self.matrix.n_rows)

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:  # its threads end when it is collected
        return ThreadPoolExecutor(self.threads - 1)
