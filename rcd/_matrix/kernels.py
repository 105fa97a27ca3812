"""Passes over a block of columns. Each costs O(nonzeros in the block) and allocates nothing.

The products return the number of entries that they read.
"""

import numpy as np

from rcd._matrix.access import Columns, at, column, dot, prefetch, row
from rcd._support.jit import compiled, vectorised
from rcd._support.types import Indices, Scale, Vector


@vectorised
def inspect(A: Columns, n_rows: int, squares: Vector) -> bool:
    """Fill in ‖Aⱼ‖², and tell whether each column's rows ascend strictly, within range."""
    faults = 0
    for j in range(len(squares)):
        start, stop = A.offsets[j], A.offsets[j + 1]
        total = 0.0
        for p in range(start, stop):
            total += np.float64(A.values[p]) ** 2
        squares[j] = total
        for p in range(start + np.uint64(1), stop):
            faults += row(A.rows, p, start) <= row(A.rows, p - np.uint64(1), start)
        if start < stop:
            faults += row(A.rows, stop - np.uint64(1), start) >= np.uint64(n_rows)
    return faults == 0


@compiled
def count(A: Columns, block: Indices, enough: int) -> int:
    """The number of entries in the block, counting no further than `enough`."""
    total = np.int64(0)
    for j in block:
        total += np.int64(A.offsets[j + 1] - A.offsets[j])
        if total >= enough:
            break
    return int(total)


@vectorised
def gather(A: Columns, block: Indices, v: Vector, out: Vector) -> int:
    """out = Aᵢᵀv."""
    read = 0
    for k in range(len(block)):
        start, stop = column(A, block, k)
        out[k] = dot(A, start, stop, v)
        read += int(stop - start)
    return read


@vectorised
def gather_with_squares(
    A: Columns, block: Indices, v: Vector, weight: Scale, out: Vector, squares: Vector
) -> int:
    """out = Aᵢᵀv and squares = diag(Aᵢᵀ diag(weight) Aᵢ), in one pass."""
    read = 0
    for k in range(len(block)):
        start, stop = column(A, block, k)
        total = square = 0.0
        for p in range(start, stop):
            i = row(A.rows, p, start)
            entry = np.float64(A.values[p])
            total += entry * v[i]
            square += entry * entry * at(weight, i)
        out[k] = total
        squares[k] = square
        read += int(stop - start)
    return read


@vectorised
def scatter(A: Columns, block: Indices, t: Vector, out: Vector) -> int:
    """out += Aᵢt."""
    read = 0
    for k in range(len(block)):
        start, stop = column(A, block, k)
        step = t[k]
        for p in range(start, stop):
            out[row(A.rows, p, start)] += A.values[p] * step
        read += int(stop - start)
    return read


@compiled
def scatter_compactly(
    A: Columns, block: Indices, t: Vector, zeros: Vector, touched: Indices, out: Vector
) -> int:
    """Aᵢt as a list of rows and their values; returns its length. `zeros` is left as found."""
    listed = np.uint64(0)  # list first and add up later, so that no step waits on a cache miss
    for k in range(len(block)):
        start, stop = column(A, block, k)
        for p in range(start, stop):
            i = row(A.rows, p, start)
            touched[listed] = i
            out[listed] = A.values[p] * t[k]
            prefetch(zeros, i)
            listed += np.uint64(1)
    for k in range(listed):
        zeros[np.uint64(touched[k])] += out[k]
    n = np.uint64(0)
    for k in range(listed):
        i = np.uint64(touched[k])
        value = zeros[i]
        zeros[i] = 0
        touched[n] = i
        out[n] = value
        n += np.uint64(value != 0)  # a row listed again has been cleared
    return int(n)
