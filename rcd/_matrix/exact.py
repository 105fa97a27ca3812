"""Products in twice the working precision, for sums that cancel (Ogita, Rump and Oishi, 2005)."""

from typing import Any, cast

import numpy as np
from numba import types
from numba.extending import intrinsic

from rcd._matrix.access import Stored, row
from rcd._matrix.matrix import Matrix
from rcd._support.jit import compiled
from rcd._support.types import Indices, Vector


def exact_product(matrix: Matrix, block: Indices, t: Vector, start: Vector) -> Vector:
    """start + [A 1]ᵢt, rounded only once."""
    high = start.copy()
    low = np.zeros(len(high))
    n = int(np.searchsorted(block, matrix.n_columns))
    _scatter(matrix.columns, block[:n], t[:n], high, low)
    if n < len(block):
        _scatter(Matrix(np.ones((len(high), 1))).columns, np.arange(1), t[n:], high, low)
    return high + low


@compiled
def _scatter(A: Stored, block: Indices, t: Vector, high: Vector, low: Vector) -> None:
    """high + low += Aᵢt, where `low` collects what each product and each sum rounds away."""
    for k in range(len(block)):
        start = A.offsets[block[k]]
        step = t[k]
        for p in range(start, A.offsets[block[k] + 1]):
            i = row(A.rows, p, start)
            entry = np.float64(A.values[p])
            product = entry * step
            total = high[i] + product
            added = total - high[i]
            lost = (high[i] - (total - added)) + (product - added)
            low[i] += lost + _fma(entry, step, -product)
            high[i] = total


@cast(Any, intrinsic)
def _fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """ab + c, rounded once."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fma(*args)

    return types.float64(types.float64, types.float64, types.float64), emit
