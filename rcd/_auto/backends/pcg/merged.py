"""Rows that are equal within a block, as in tall one-hot data. H needs only one of each kind."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcd._matrix.access import Columns, Sparse, read_only, row, span
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.jit import compiled
from rcd._support.types import Indices, Vector

_GOLDEN = 0x9E3779B97F4A7C15  # 2⁶⁴ over the golden ratio: it spreads any bits over the top ones


class Source(NamedTuple):
    """AᵢᵀDAᵢ on the stored columns of a block."""

    A: Columns
    block: Indices
    sizes: Indices  # the entries in each of those columns
    D: Vector


def as_stored(point: LinearPoint, block: Indices) -> Source:
    matrix = point.f.matrix
    return Source(matrix.columns, block, matrix.sizes(block), point.rows.curvature)


def merged(point: LinearPoint, source: Source, rng: np.random.Generator) -> Source:
    """A copy with the first row of each kind, which takes the weight of them all."""
    A, block, sizes, D = source
    assert A.rows is not None
    marks = point.products.scatter(block, rng.random(len(block)) / point.f.scales[block])
    bits = (2 * len(D)).bit_length()
    places = np.empty(len(D), np.int32)
    weights = np.zeros(len(D))
    n_rows = _number(
        marks.view(np.uint64), D, np.zeros(2**bits, np.int32), 64 - bits, places, weights
    )
    capacity = sizes.sum() + 1
    offsets = np.zeros(len(block) + 1, np.uint64)
    rows = np.empty(capacity, np.uint32)
    values = np.empty(capacity)
    point.products.entries_read += _select(A, block, places, offsets, rows, values)
    copy = Columns(*map(read_only, (offsets, rows[:, None], values)))
    return Source(copy, np.arange(len(block)), np.diff(offsets).astype(np.intp), weights[:n_rows])


@compiled
def _number(
    marks: NDArray[np.uint64],
    D: Vector,
    table: NDArray[np.int32],
    shift: int,
    places: NDArray[np.int32],
    weights: Vector,
) -> int:
    """Give each row with a new mark the next place, and the others −1. Returns their number."""
    seen = np.empty(len(marks) + 1, np.uint64)  # by place + 1, as the hash table holds them
    mask = np.uint64(len(table) - 1)
    n = 0
    for i, mark in enumerate(marks):
        slot = (mark * np.uint64(_GOLDEN)) >> np.uint64(shift)
        while table[slot] and seen[table[slot]] != mark:
            slot = (slot + np.uint64(1)) & mask
        places[i] = -1
        if not table[slot]:
            places[i] = n
            n += 1
            table[slot] = n
            seen[n] = mark
        weights[table[slot] - 1] += D[i]
    return n


@compiled
def _select(
    A: Sparse,
    block: Indices,
    places: NDArray[np.int32],
    offsets: NDArray[np.uint64],
    rows: NDArray[np.uint32],
    values: Vector,
) -> int:
    """Copy the rows that have a place. Returns the number of entries read."""
    n = np.uint64(0)
    read = 0
    for k, j in enumerate(block):
        start, stop = span(A, j)
        for p in range(start, stop):
            place = places[row(A.rows, p, start)]
            rows[n] = place
            values[n] = A.values[p]
            n += np.uint64(place >= 0)  # a branch here would be mispredicted
        offsets[k + 1] = n
        read += int(stop - start)
    return read
