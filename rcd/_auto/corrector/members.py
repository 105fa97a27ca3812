"""A working set as compiled code sees it, and the products with its columns."""

from typing import Any, NamedTuple

import numpy as np

from rcd._matrix.access import Columns, at, dot, row, span, total
from rcd._support.jit import fused, helper
from rcd._support.types import Indices, Scale, Vector


class Members(NamedTuple):
    """Each class's columns in turn, and then any intercepts. One output is one class."""

    columns: Indices
    starts: Indices  # of each class, and then of the intercepts
    threshold: Vector
    ridge: Vector
    norms: Vector


@helper
def describe(
    A: Columns, block: Indices, threshold: Scale, ridge: Scale, norms: Vector, members: Members
) -> None:
    """Fill in the members. `norms` go by coordinate."""
    n_columns = len(A.offsets) - 1
    p = 0
    for k in range(len(members.starts) - 1):
        members.starts[k] = p
        while p < len(block) and block[p] < (k + 1) * n_columns:
            members.columns[p] = block[p] - k * n_columns
            p += 1
    members.starts[-1] = p
    for p in range(len(block)):
        members.threshold[p] = at(threshold, p)
        members.ridge[p] = at(ridge, p)
        members.norms[p] = norms[block[p]]


@helper
def scatter(A: Columns, members: Members, x: Vector, offset: Scale, z: Vector) -> int:
    """z = Aᵢx + offset. Returns the entries read."""
    starts = members.starts
    m = len(z) // (len(starts) - 1)
    read = 0
    for k in range(len(starts) - 1):
        scores = z[k * m : (k + 1) * m]
        intercept = x[starts[-1] + k] if starts[-1] < len(x) else 0.0
        for i in range(m):
            scores[i] = intercept + at(offset, np.uint64(k * m + i))
        for p in range(starts[k], starts[k + 1]):
            if x[p] != 0:
                read += add_column(A, members.columns[p], x[p], scores)
    return read


@helper
def gather(A: Columns, members: Members, u: Vector, gradient: Vector) -> int:
    """gradient = Aᵢᵀu. Returns the entries read."""
    starts = members.starts
    m = len(u) // (len(starts) - 1)
    read = 0
    for k in range(len(starts) - 1):
        own = u[k * m : (k + 1) * m]
        for p in range(starts[k], starts[k + 1]):
            start, stop = span(A, members.columns[p])
            gradient[p] = dot(A, start, stop, own, None)
            read += entries(start, stop)
        if starts[-1] < len(gradient):
            gradient[starts[-1] + k] = total(own)
    return read


@fused
def add_column(A: Columns, j: int, times: float, out: Vector) -> int:
    """Returns its entries."""
    start, stop = span(A, j)
    for p in range(start, stop):
        out[row(A.rows, p, start)] += times * A.values[p]
    return entries(start, stop)


@fused
def entries(start: Any, stop: Any) -> Any:
    """Of a column. The count is signed, or Numba would make its sum with others a float."""
    return np.int64(stop - start)
