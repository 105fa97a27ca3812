"""Products for so many sparse rows that a vector over them no longer fits the processor's cache.

Long columns are read together, one panel of rows after another. Short ones would pay more for
each panel than for their entries, so they are read whole, and ask for their rows ahead of time.
"""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcd._matrix import kernels
from rcd._matrix.access import Columns, Sparse, prefetch, row, span
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Vector

HEIGHT = 2**19  # rows in a panel: 4 MB of the vector
_LEAST_PANELS = 2  # with no more, the last cache holds all of it
_LONG = 16  # entries in each panel
_ENTRIES_AHEAD = 48  # about as many loads as the processor can wait for at once
_COLUMNS_AHEAD = 8

Product = Callable[[Columns, Indices, Vector, Vector], int]
_Tall = Annotated[  # a compact copy of so many rows has indices of 32 bits
    Columns, lambda: [Columns(np.empty(1, "u8"), np.empty(1, "u4"), np.empty(1, "f4"))]
]


class Kernels(NamedTuple):
    gather: Product
    scatter: Product


def kernels_for(n_rows: int, sparse: bool) -> Kernels:
    """Those of kernels.py, or ones here that do the same."""
    return _BY_PANELS if sparse and n_rows > _LEAST_PANELS * HEIGHT else _WHOLE


def _gather(A: Columns, block: Indices, v: Vector, out: Vector) -> int:
    out[: len(block)] = 0
    return _in_panels(A, block, v, out, False)


def _scatter(A: Columns, block: Indices, t: Vector, out: Vector) -> int:
    return _in_panels(A, block, out, t, True)


def _in_panels(A: Columns, block: Indices, by_row: Vector, by_column: Vector, adding: bool) -> int:
    tops = range(HEIGHT, len(by_row) + HEIGHT, HEIGHT)
    long = np.empty(len(block), np.intp)
    n_long, read = _short(A, block, _LONG * len(tops), by_row, by_column, adding, long)
    long = long[:n_long]
    cursors = A.offsets[block[long]]
    ends = A.offsets[block[long] + 1]
    part = by_column[long]
    for top in tops:
        _panel(A, top, cursors, ends, by_row, part, adding)
    if not adding:
        by_column[long] = part
    return read


@vectorised
def _short(
    A: Sparse | _Tall,
    block: Indices,
    least_long: int,
    by_row: Vector,
    by_column: Vector,
    adding: bool,
    long: Indices,
) -> tuple[int, int]:
    """Multiply by the short columns, and list the others. Returns how many, and all the entries."""
    last = np.uint64(len(A.values) - 1)
    n_long = read = 0
    for k in range(len(block)):
        start, stop = span(A, block[k])
        step = by_column[k]
        if adding and step == 0:
            continue
        read += int(stop - start)
        if stop - start >= least_long:
            long[n_long] = k
            n_long += 1
            continue
        total = 0.0
        for p in range(start, stop):
            prefetch(by_row, row(A.rows, min(p + np.uint64(_ENTRIES_AHEAD), last), start))
            if adding:
                by_row[row(A.rows, p, start)] += A.values[p] * step
            else:
                total += A.values[p] * by_row[row(A.rows, p, start)]
        if not adding:
            by_column[k] = total
    return n_long, read


@vectorised
def _panel(
    A: Sparse | _Tall,
    top: int,
    cursors: NDArray[np.uint64],
    ends: NDArray[np.uint64],
    by_row: Vector,
    by_column: Vector,
    adding: bool,
) -> None:
    """Take each column on from its cursor, through the rows below `top`."""
    for k in range(len(cursors)):
        soon = cursors[min(k + _COLUMNS_AHEAD, len(cursors) - 1)]
        prefetch(A.rows, soon)
        prefetch(A.values, soon)
        p = cursors[k]
        step = by_column[k]
        total = 0.0
        while p < ends[k] and row(A.rows, p, p) < top:
            if adding:
                by_row[row(A.rows, p, p)] += A.values[p] * step
            else:
                total += A.values[p] * by_row[row(A.rows, p, p)]
            p += np.uint64(1)
        cursors[k] = p
        by_column[k] += total


_WHOLE = Kernels(kernels.gather, kernels.scatter)
_BY_PANELS = Kernels(_gather, _scatter)
