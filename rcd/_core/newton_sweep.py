"""Newton steps on single coordinates, each with a line search, compiled for each loss of Ax."""

from collections.abc import Callable
from functools import cache
from math import exp, inf

import numpy as np

from rcd._matrix.access import Columns, Stored, at, column_and_coming, prefetch_along, row, span
from rcd._matrix.matrix import Matrix
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.losses.rows import Phi, Rows, advance_row, jitable, row_kernels
from rcd._problem.penalties.l1 import shrink
from rcd._support.jit import compiled, vectorised
from rcd._support.types import Indices, Scale, Vector, as_vector

_SIGMA = 0.01  # the share of the promised decrease that a step must give
_HALVINGS = 60  # nothing is left of a step after so many
_FLAT = 1e-200  # a curvature below this counts as zero, since dividing by it could overflow


class NewtonSweeper:
    """For one run. The intercept is swept as a matrix of one column."""

    def __init__(self, point: LinearPoint, c: Scale, ridge: Scale) -> None:
        f = point.f
        self._update = kernel_for(f.phi)
        self._terms = as_vector(c), as_vector(ridge)
        self._ones: Columns = Matrix(np.ones((f.matrix.n_rows, 1))).columns
        # Along coordinate j, the logarithm of φ″ changes no faster than growth[j].
        self._growth = np.full(f.size, f.phi.capabilities.self_concordance)
        if 0 < self._growth[0] < inf:
            _times_largest_entries(f.matrix.columns, self._growth)
            point.products.entries_read += f.matrix.nnz

    def sweep(self, point: LinearPoint, draws: Indices) -> Vector:
        """Move the point's x in each coordinate in turn, and return the derivatives that it met."""
        matrix = point.f.matrix
        slopes = np.empty(len(draws))
        along_a = matrix.columns, point.x, self._growth, *self._terms
        along_ones = self._ones, point.x[-1:], self._growth[-1:], np.zeros(1), np.zeros(1)
        start = 0
        for k in *np.flatnonzero(draws == matrix.n_columns), len(draws):
            read = self._update(*along_a, point.rows, draws[start:k], slopes[start:k])
            point.products.entries_read += read
            if k < len(draws):
                self._update(*along_ones, point.rows, np.zeros(1, np.intp), slopes[k:])
            start = k + 1
        return slopes


@compiled
def _times_largest_entries(A: Stored, out: Vector) -> None:
    for j in range(len(A.offsets) - 1):
        start, stop = span(A, j)
        largest = 0.0
        for p in range(start, stop):
            largest = max(largest, abs(A.values[p]))
        out[j] *= largest


@cache
def kernel_for(phi: Phi) -> Callable[..., int]:
    derivatives = phi.inlinable(phi.derivatives)
    change = jitable(row_kernels(phi).change.py_func)  # type: ignore[attr-defined]
    quadratic = phi.quadratic

    @vectorised
    def newton(
        A: Stored,
        x: Vector,
        growth: Vector,
        c: Scale,
        ridge: Scale,
        rows: Rows,
        draws: Indices,
        slopes: Vector,
    ) -> int:
        read = 0
        unweighted = quadratic and len(rows.weight) < len(rows.z)
        for k in range(len(draws)):
            j = np.uint64(draws[k])
            start, stop, coming = column_and_coming(A, draws, k)
            slope = curvature = 0.0
            for p in range(start, stop):
                prefetch_along(A.rows, A.values, coming, p - start)
                i, entry = row(A.rows, p, start), np.float64(A.values[p])
                slope += entry * rows.slope[i]
                curvature += entry * entry * (1.0 if unweighted else rows.curvature[i])
            slopes[k] = slope
            length = int(stop - start)
            read += length
            curvature = curvature if curvature >= _FLAT else 1.0
            old = x[j]
            t = shrink(old - slope / curvature, 1 / curvature, at(c, j), at(ridge, j)) - old
            if t == 0:
                continue
            if not quadratic:  # there the unit step is exact
                promised = slope * t + _penalty_change(old, t, at(c, j), at(ridge, j))
                for _ in range(_HALVINGS):
                    allowed = _SIGMA * promised - _penalty_change(old, t, at(c, j), at(ridge, j))
                    # A bound on the change of f settles most searches without reading the column.
                    if t * (slope + t * curvature * exp(growth[j] * abs(t)) / 2) <= allowed:
                        break
                    touched, image = np.empty(length, np.intp), np.empty(length)
                    for p in range(start, stop):
                        touched[p - start] = row(A.rows, p, start)
                        image[p - start] = A.values[p]
                    read += length
                    if change(rows, touched, image, t) <= allowed:
                        break
                    t /= 2
                    promised /= 2
                else:
                    continue
            x[j] = old + t
            read += length
            for p in range(start, stop):
                advance_row(derivatives, quadratic, rows, row(A.rows, p, start), A.values[p] * t)
        return read

    return newton


@jitable
def _penalty_change(x: float, t: float, c: float, ridge: float) -> float:
    """Seen from x's side of zero, |x + t| − |x| is t itself until zero is crossed."""
    step = t if x >= 0 else -t
    return c * max(step, -2 * abs(x) - step) + ridge * t * (x + t / 2)
