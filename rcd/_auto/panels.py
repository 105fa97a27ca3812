"""B cut across into panels of rows, so that each thread keeps its part of Bu in its own cache."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rcd._matrix import kernels
from rcd._matrix.access import Columns, row
from rcd._matrix.products import Products
from rcd._matrix.team import side_by_side, worth_waking
from rcd._support.jit import compiled
from rcd._support.types import Indices, Vector


class _Panel(NamedTuple):
    rows: slice
    pieces: Indices  # its part of each column
    origin: int  # the row that its pieces number 0


class Panels:
    """Products with B. A piece of a column is a column to the kernels, so nothing is copied."""

    def __init__(self, B: Columns, n_rows: int, products: Products) -> None:
        n = min(worth_waking(len(B.values), products.threads), n_rows)
        edges = np.arange(n + 1) * n_rows // n
        firsts = np.arange(len(B.offsets) - 1) * n
        self._panels = [
            _Panel(slice(start, stop), firsts + k, start if B.rows is None else 0)
            for k, (start, stop) in enumerate(pairwise(edges.tolist()))
        ]
        self._B = B if n == 1 else B._replace(offsets=_cut(B, edges))
        self._n_rows = n_rows
        self._products = products

    def scatter(self, u: Vector) -> tuple[Vector, float]:
        """Bu and its squared norm."""
        image = np.empty(self._n_rows)

        def task(panel: _Panel) -> tuple[float, int]:
            own = image[panel.rows]
            own.fill(0)
            read = kernels.scatter(self._B, panel.pieces, u, image[panel.origin :])
            return own.dot(own), read

        return image, self._sum(task)

    def gather(self, image: Vector, alpha: float = 0.0, step: Vector | None = None) -> Vector:
        """Bᵀ image, after adding α step to it."""

        def task(panel: _Panel) -> tuple[Vector, int]:
            if step is not None:
                image[panel.rows] += alpha * step[panel.rows]
            out = np.empty(len(panel.pieces))
            return out, kernels.gather(self._B, panel.pieces, image[panel.origin :], out)

        return self._sum(task)

    def _sum(self, task: Callable[[_Panel], tuple[Any, int]]) -> Any:
        (first, *others), read = zip(*side_by_side(task, self._panels), strict=True)
        self._products.entries_read += sum(read)
        return sum(others, first)


@compiled
def _cut(B: Columns, edges: Indices) -> np.ndarray:
    """The offsets at which each column reaches each edge but the last, and then B's end."""
    n = len(edges) - 1
    offsets = np.empty((len(B.offsets) - 1) * n + 1, np.uint64)
    offsets[-1] = B.offsets[-1]
    for j in range(len(B.offsets) - 1):
        start = low = np.intp(B.offsets[j])
        for p in range(n):
            high = np.intp(B.offsets[j + 1])
            while low < high:
                middle = (low + high) // 2
                if row(B.rows, middle, start) < edges[p]:
                    low = middle + 1
                else:
                    high = middle
            offsets[j * n + p] = low
    return offsets
