"""Passes over a block of columns. Each costs O(nonzeros in the block).

The products return the number of entries that they read.
"""

from typing import Any

import numpy as np

from rcd._matrix.access import (
    Compact,
    Stored,
    at,
    column,
    column_and_coming,
    dot,
    prefetch,
    prefetch_along,
    row,
    span,
)
from rcd._support.jit import compiled, vectorised
from rcd._support.types import Indices, Scale, Vector


@vectorised
def inspect(A: Stored, n_rows: int, squares: Vector) -> bool:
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
def moving(A: Stored, block: Indices, t: Vector, enough: int) -> tuple[Indices, Vector, int]:
    """The block and t where t ≠ 0, and the entries there, counted no further than `enough`."""
    columns = np.empty(len(block), np.intp)
    steps = np.empty(len(block))
    n = np.uint64(0)
    for k in range(len(block)):
        columns[n] = block[k]
        steps[n] = t[k]
        n += np.uint64(t[k] != 0)  # a branch here would be mispredicted
    entries: Any = 0
    if n > 0 and columns[n - np.uint64(1)] == len(A.offsets) - 1:
        entries = enough  # the intercept touches every row
    for k in range(n):
        if entries >= enough:
            break
        start, stop = span(A, columns[k])
        entries += np.int64(stop - start)
    return columns[:n], steps[:n], entries


@vectorised
def gather(A: Stored | Compact, block: Indices, v: Vector, out: Vector) -> int:
    """out = Aᵢᵀv."""
    read = 0
    for k in range(len(block)):
        start, stop, coming = column_and_coming(A, block, k)
        out[k] = dot(A, start, stop, v, coming)
        read += int(stop - start)
    return read


@vectorised
def gather_with_squares(
    A: Stored, block: Indices, v: Vector, weight: Scale, out: Vector, squares: Vector
) -> int:
    """out = Aᵢᵀv and squares = diag(Aᵢᵀ diag(weight) Aᵢ), in one pass."""
    read = 0
    for k in range(len(block)):
        start, stop, coming = column_and_coming(A, block, k)
        total = square = 0.0
        for p in range(start, stop):
            prefetch_along(A.rows, A.values, coming, p - start)
            i = row(A.rows, p, start)
            entry = np.float64(A.values[p])
            total += entry * v[i]
            square += entry * entry * at(weight, i)
        out[k] = total
        squares[k] = square
        read += int(stop - start)
    return read


@vectorised
def scatter(A: Stored | Compact, block: Indices, t: Vector, out: Vector) -> int:
    """out += Aᵢt."""
    read = 0
    for k in range(len(block)):
        start, stop, coming = column_and_coming(A, block, k)
        step = t[k]
        if step == 0:
            continue
        for p in range(start, stop):
            prefetch_along(A.rows, A.values, coming, p - start)
            out[row(A.rows, p, start)] += A.values[p] * step
        read += int(stop - start)
    return read


@compiled
def scatter_compactly(
    A: Stored, block: Indices, t: Vector, entries: int, zeros: Vector
) -> tuple[Indices, Vector]:
    """Aᵢt as a list of rows and their values. `zeros` is left as found."""
    touched = np.empty(entries, np.intp)
    out = np.empty(entries)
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
    return touched[:n], out[:n]


@compiled
def spread(rows: Indices, values: Vector, weight: Scale, out: Vector) -> None:
    """out[rows] = weight[rows] × values."""
    for k in range(len(rows)):
        i = np.uint64(rows[k])
        out[i] = values[k] * at(weight, i)
