"""B cut across into panels of rows, so that each thread keeps its part of Bu in its own cache."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rcd._matrix import kernels
from rcd._matrix.access import Columns, put_row, row
from rcd._matrix.products import Products
from rcd._matrix.team import equal_slices, side_by_side, worth_waking
from rcd._support.jit import compiled
from rcd._support.types import Vector


class _Panel(NamedTuple):
    rows: slice
    B: Columns  # its rows are numbered from 0


class Panels:
    """Products with B. With several threads, each has a copy of its own rows."""

    def __init__(self, B: Columns, n_rows: int, products: Products) -> None:
        parts = equal_slices(n_rows, worth_waking(len(B.values), products.threads))
        self._panels = [_Panel(parts[0], B)]
        if len(parts) > 1:
            self._panels = side_by_side(partial(_panel, B), parts)
        self._columns = np.arange(len(B.offsets) - 1)
        self._n_rows = n_rows
        self._products = products

    def scatter(self, u: Vector) -> tuple[Vector, float]:
        """Bu and its squared norm."""
        image = np.empty(self._n_rows)

        def task(panel: _Panel) -> tuple[float, int]:
            own = image[panel.rows]
            own.fill(0)
            read = kernels.scatter(panel.B, self._columns, u, own)
            return own.dot(own), read

        return image, self._sum(task)

    def gather(self, image: Vector, alpha: float = 0.0, step: Vector | None = None) -> Vector:
        """Bᵀ image, after adding α step to it."""

        def task(panel: _Panel) -> tuple[Vector, int]:
            own = image[panel.rows]
            if step is not None:
                own += alpha * step[panel.rows]
            out = np.empty(len(self._columns))
            return out, kernels.gather(panel.B, self._columns, own, out)

        return self._sum(task)

    def _sum(self, task: Callable[[_Panel], tuple[Any, int]]) -> Any:
        (first, *others), read = zip(*side_by_side(task, self._panels), strict=True)
        self._products.entries_read += sum(read)
        return sum(others, first)


def _panel(B: Columns, rows: slice) -> _Panel:
    starts = _reaching(B, rows.start)
    offsets = np.zeros_like(B.offsets)
    np.cumsum(_reaching(B, rows.stop) - starts, out=offsets[1:])
    indices = None if B.rows is None else np.empty(offsets[-1], B.rows.dtype)
    copy = Columns(offsets, indices, np.empty(offsets[-1], B.values.dtype))
    _copy(B, starts, rows.start, copy)
    return _Panel(rows, copy)


@compiled
def _reaching(B: Columns, edge: int) -> np.ndarray:
    """Where each column has its first entry from that row on."""
    positions = np.empty(len(B.offsets) - 1, np.uint64)
    for j in range(len(positions)):
        start = low = np.intp(B.offsets[j])
        high = np.intp(B.offsets[j + 1])
        while low < high:
            middle = (low + high) // 2
            if row(B.rows, middle, start) < edge:
                low = middle + 1
            else:
                high = middle
        positions[j] = low
    return positions


@compiled
def _copy(B: Columns, starts: np.ndarray, edge: int, out: Columns) -> None:
    for j, start in enumerate(starts):
        base = out.offsets[j]
        for k in range(out.offsets[j + 1] - base):
            put_row(out.rows, base + k, np.intp(row(B.rows, start + k, start)) - edge)
            out.values[base + k] = B.values[start + k]
