"""A Cholesky factor whose coordinates join and leave one at a time, each at a cost of k²."""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from rcd._auto.backends.damping import SHARE
from rcd._support.jit import helper
from rcd._support.types import Indices, Table, Vector


class Factor(NamedTuple):
    """RᵀR = H + diag(ridge), on the local indices `order[:size]`. R is upper triangular."""

    R: Table
    order: Indices
    ridge: Vector  # by place in the order
    size: Indices  # one number, in an array so that compiled code can change it
    credit: Vector  # likewise: what sweeps have cost since the factor was last used

    @classmethod
    def empty(cls, capacity: int) -> "Factor":
        R = np.empty((capacity, capacity))
        order = np.empty(capacity, np.intp)
        return cls(R, order, np.empty(capacity), np.zeros(1, np.intp), np.zeros(1))

    def enlarged(self, capacity: int) -> "Factor":
        k = self.size[0]
        other = Factor.empty(capacity)._replace(size=self.size, credit=self.credit)
        other.R[:k, :k] = self.R[:k, :k]
        other.order[:k] = self.order[:k]
        other.ridge[:k] = self.ridge[:k]
        return other

    def replace(self, H: Table, order: Indices, ridge: Vector) -> None:
        """Factorise on these local indices with LAPACK. If that fails, the factor is empty."""
        self.clear()
        square = H.take(order, axis=0).take(order, axis=1)
        square.flat[:: len(order) + 1] += ridge
        lower, failed = lapack.dpotrf(square.T, lower=1, clean=0, overwrite_a=1)
        k = 0 if failed else len(order)
        self.R[:k, :k] = lower.T[:k, :k]
        self.order[:k] = order[:k]
        self.ridge[:k] = ridge[:k]
        self.size[0] = k

    def clear(self) -> None:
        """H has changed."""
        self.size[0] = 0


@helper
def join(factor: Factor, H: np.ndarray, index: int, ridge: float, work: Vector) -> None:
    """Add a local index at the end of the order."""
    R, order, ridges, size, _ = factor
    k = size[0]
    for p in range(k):
        work[p] = H[index, order[p]]
    _forward(R, k, work)
    pivot = H[index, index] + ridge
    for p in range(k):
        R[p, k] = work[p]
        pivot -= work[p] * work[p]
    R[k, k] = sqrt(max(pivot, SHARE * H[index, index]))
    order[k] = index
    ridges[k] = ridge
    size[0] = k + 1


@helper
def leave(factor: Factor, place: int, work: Vector) -> None:
    """Remove a place. Givens rotations fold its row into those below."""
    R, order, ridges, size, _ = factor
    one = np.uint64(1)
    k = np.uint64(size[0])
    gone = np.uint64(place)
    for p in range(gone):
        for q in range(gone + one, k):
            work[q] = R[p, q]
        for q in range(gone + one, k):
            R[p, q - one] = work[q]
    for q in range(gone + one, k):
        work[q] = R[gone, q]
    for p in range(gone + one, k):
        length = sqrt(R[p, p] ** 2 + work[p] ** 2)
        cos = R[p, p] / length
        sin = work[p] / length
        for q in range(p, k):
            entry = R[p, q]
            R[p - one, q - one] = cos * entry + sin * work[q]
            work[q] = cos * work[q] - sin * entry
        order[p - one] = order[p]
        ridges[p - one] = ridges[p]
    size[0] -= 1


@helper
def solve(factor: Factor, v: Vector) -> None:
    """v ← (RᵀR)⁻¹v, by place."""
    R = factor.R
    k = factor.size[0]
    _forward(R, k, v)
    for p in range(k - 1, -1, -1):
        v[p] = (v[p] - _row_dot(R, p, p + 1, k, v)) / R[p, p]


@helper
def _forward(R: np.ndarray, k: int, v: Vector) -> None:
    """v ← R⁻ᵀv."""
    for p in range(k):
        v[p] /= R[p, p]
        add_row(R, p, p + 1, k, -v[p], v)


@helper
def add_row(M: np.ndarray, i: Any, start: Any, stop: Any, times: float, out: Vector) -> None:
    """out[start:stop] += times × M[i, start:stop]."""
    for q in range(np.uint64(start), np.uint64(stop)):
        out[q] += times * M[np.uint64(i), q]


@helper
def _row_dot(M: np.ndarray, i: Any, start: Any, stop: Any, v: Vector) -> float:
    """⟨M[i, start:stop], v[start:stop]⟩."""
    total = 0.0
    for q in range(np.uint64(start), np.uint64(stop)):
        total += M[np.uint64(i), q] * v[q]
    return total
