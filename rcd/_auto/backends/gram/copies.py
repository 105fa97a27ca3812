"""The working set's columns, laid out so that new rows of their Gram matrix come cheaply."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcd._matrix.access import Columns, Sparse, Stored, row, span
from rcd._matrix.matrix import Matrix
from rcd._support.jit import compiled, inlined, vectorised
from rcd._support.types import Indices, Table, Vector


class DenseCopy:
    """√D Aⱼ for each local index, multiplied by BLAS."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._scaled = np.empty((0, matrix.n_rows))

    def fill(self, H: np.ndarray, columns: Indices, first: int, weights: Vector) -> None:
        """H's lower triangle from its row `first`, where row s stands for `columns[s]`."""
        n = len(columns)
        if len(self._scaled) < n:
            kept = self._scaled[:first]
            self._scaled = np.empty((len(H), self._matrix.n_rows))
            self._scaled[:first] = kept
        scaled = self._scaled
        copy_scaled(self._matrix.columns, columns[first:], np.sqrt(weights), scaled[first:n])
        np.matmul(scaled[first:n], scaled[:n].T, out=H[first:n, :n])

    def clear(self) -> None:
        """H will hold other columns."""


class _ByRows(NamedTuple):
    """Each row's entries lie together, by rising local index, with capacity to grow."""

    starts: Indices
    counts: Indices
    capacities: Indices
    local: NDArray[np.uint16]
    values: Vector


class SparseCopy:
    """The entries by rows, so that a row of H costs only the pairs that share a row."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self.clear()

    def fill(self, H: np.ndarray, columns: Indices, first: int, weights: Vector) -> None:
        """H's lower triangle from its row `first`, where row s stands for `columns[s]`."""
        if self._n_copied < len(columns):
            self._extend(columns)
        H[first : len(columns), : len(columns)] = 0
        _add_pairs(self._rows, first, weights, H)

    def clear(self) -> None:
        """H will hold other columns."""
        starts, counts, capacities = np.zeros((3, self._matrix.n_rows), np.intp)
        self._rows = _ByRows(starts, counts, capacities, *self._pool(0))
        self._n_copied = 0
        self._end = 0

    def _extend(self, columns: Indices) -> None:
        A = self._matrix.columns
        needs, more = _needs(A, columns[self._n_copied :], self._rows)
        if self._end + more > len(self._rows.values):  # start afresh, which closes the holes
            self.clear()
            needs, more = _needs(A, columns, self._rows)
            self._rows = _ByRows(*self._rows[:3], *self._pool(2 * more))
        _insert(A, columns[self._n_copied :], self._n_copied, self._rows, needs, self._end)
        self._n_copied = len(columns)
        self._end += more

    def _pool(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        return np.empty(size, np.uint16), np.empty(size)


@vectorised
def copy_scaled(A: Stored, columns: Indices, root: Vector, out: Table) -> None:
    """A row of `out` for each of these columns of [A 1], times `root`."""
    for k, j in enumerate(columns):
        if j == len(A.offsets) - 1:  # the intercept
            for i in range(len(root)):
                out[k, i] = root[i]
            continue
        start, stop = span(A, j)
        if stop - start < np.uint64(len(root)):
            for i in range(len(root)):
                out[k, i] = 0
        for p in range(start, stop):
            i = row(A.rows, p, start)
            out[k, i] = A.values[p] * root[i]


def _needs(A: Columns, columns: Indices, rows: _ByRows) -> tuple[Indices, int]:
    """The entries that each row will hold, and the capacity for those rows that must move."""
    needs = rows.counts.copy()
    return needs, _count(A, columns, rows.capacities, needs)


@compiled
def _count(A: Sparse, columns: Indices, capacities: Indices, needs: Indices) -> int:
    for j in columns:
        start, stop = _extent(A, j, len(needs))
        for p in range(start, stop):
            needs[_entry(A, j, p, start)[0]] += 1
    more = 0
    for i in range(len(needs)):
        more += _capacity_for(needs[i]) if needs[i] > capacities[i] else 0
    return more


@compiled
def _insert(
    A: Sparse, columns: Indices, first: int, rows: _ByRows, needs: Indices, end: int
) -> None:
    starts, counts, capacities, local, values = rows
    for i in range(len(needs)):
        if needs[i] > capacities[i]:
            for k in range(counts[i]):
                local[end + k] = local[starts[i] + k]
                values[end + k] = values[starts[i] + k]
            starts[i] = end
            capacities[i] = _capacity_for(needs[i])
            end += capacities[i]
    for k, j in enumerate(columns):
        start, stop = _extent(A, j, len(needs))
        for p in range(start, stop):
            i, value = _entry(A, j, p, start)
            place = np.uint64(starts[i] + counts[i])
            local[place] = first + k
            values[place] = value
            counts[i] += 1


@vectorised
def _add_pairs(rows: _ByRows, first: int, weights: Vector, H: Table) -> None:
    starts, counts, _, local, values = rows
    for i in range(len(weights)):
        start = np.uint64(starts[i])
        stop = start + np.uint64(counts[i])
        while stop > start and local[stop - np.uint64(1)] >= first:
            last = stop - np.uint64(1)
            target = local[last]
            entry = weights[i] * values[last]
            for p in range(start, stop):
                H[target, local[p]] += entry * values[p]
            stop = last


@inlined
def _capacity_for(entries: int) -> int:
    return entries + entries // 2 + 1


@inlined
def _extent(A: Columns, j: int, n_rows: int) -> tuple[Any, Any]:
    """Where column j of [A 1] starts and stops."""
    return (np.uint64(0), np.uint64(n_rows)) if j == len(A.offsets) - 1 else span(A, j)


@inlined
def _entry(A: Columns, j: int, p: Any, start: Any) -> tuple[Any, Any]:
    """The row and the value at a position within that."""
    if j == len(A.offsets) - 1:
        return p, 1.0
    return np.uint64(row(A.rows, p, start)), np.float64(A.values[p])
