"""Proximal steps on whole blocks in turn, plain or accelerated, compiled for each loss of Ax."""

from collections.abc import Callable
from functools import cache
from math import sqrt
from typing import Any

import numpy as np

from rcd._core.iterate import Iterate
from rcd._matrix.access import Stored, at, column, column_and_coming, dot, row, span
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.losses.rows import Phi, Rows, advance_row, jitable, row_kernels
from rcd._problem.penalties.l1 import shrink
from rcd._support.jit import inlined, vectorised
from rcd._support.types import Indices, Scale, Vector, as_vector


def eso_constants(point: LinearPoint, max_curvature: float, tau: int) -> Vector:
    """Fercoq and Richtárik (2015), theorem 1: a row weighs more the more coordinates it couples."""
    f = point.f
    A: Any = f.matrix.array
    if f.matrix.is_sparse:
        coupled = np.bincount(A.indices[: f.matrix.nnz], minlength=f.matrix.n_rows)
    else:
        coupled = np.count_nonzero(A, axis=1)
    point.products.entries_read += f.matrix.nnz
    beta = 1 + np.maximum(coupled + f.intercept - 1, 0) * (tau - 1) / max(f.size - 1, 1)
    _, squares = point.products.gather_with_squares(f.everything, point.rows.slope, f.weight * beta)
    return max_curvature * squares


def parallel_sweep(point: LinearPoint, draws: Indices, tau: int, step: Vector, terms: Any) -> None:
    """Move the point's x in each τ of the draws at once."""
    parallel, _ = block_kernels(point.f.phi)
    given = draws, tau, step, *map(as_vector, terms)
    point.products.entries_read += parallel(point.f.matrix.columns, point.rows, point.x, *given)


class Momentum:
    """APPROX's z, u and θ, with Az and Au. It starts at the iterate, which is then θ²u + z."""

    def __init__(self, iterate: Iterate, tau: int) -> None:
        point = iterate.linear_point
        point.reset(iterate.x)  # least squares does not keep its Ax
        self.tau = tau
        self._theta = tau / len(iterate.x)
        self._vectors = iterate.x.copy(), np.zeros_like(iterate.x)
        self._images = point.rows.z.copy(), np.zeros_like(point.rows.z)

    def sweep(self, point: LinearPoint, draws: Indices, step: Vector, terms: Any) -> None:
        """An iteration for each τ of the draws. Only then is x formed."""
        _, accelerated = block_kernels(point.f.phi)
        own = *self._vectors, *self._images, self._theta
        given = draws, self.tau, step, *map(as_vector, terms)
        read, self._theta = accelerated(point.f.matrix.columns, point.rows, point.x, *own, *given)
        point.products.entries_read += read


@inlined
def _add_column(A: Any, j: Any, t: float, image: Vector) -> int:
    """image += t × column j of [A 1]. Returns the entries of A read."""
    if j == len(A.offsets) - 1:
        for i in range(len(image)):
            image[i] += t
        return 0
    start, stop = span(A, j)
    for p in range(start, stop):
        image[row(A.rows, p, start)] += A.values[p] * t
    return int(stop - start)


@inlined
def _combine(weight: float, u: Vector, z: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = weight * u[i] + z[i]


@inlined
def _length(A: Any, j: Any, n_rows: int) -> int:
    """Of column j of [A 1]."""
    return n_rows if j == len(A.offsets) - 1 else int(np.intp(A.offsets[j + 1] - A.offsets[j]))


@cache
def block_kernels(phi: Phi) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """A block with more entries than A has rows pays for φ′ once a row, and not once an entry."""
    derivatives = phi.inlinable(phi.derivatives)
    on_all_rows: Any = phi.capabilities.evaluate or row_kernels(phi).evaluate
    evaluate = jitable(on_all_rows.py_func)
    quadratic = phi.quadratic

    @vectorised
    def parallel(
        A: Stored,
        rows: Rows,
        x: Vector,
        draws: Indices,
        tau: int,
        step: Vector,
        c: Scale,
        ridge: Scale,
    ) -> int:
        m, intercept = len(rows.z), len(A.offsets) - 1
        stored = np.minimum(draws, intercept - 1)  # what may be looked ahead to
        t = np.empty(tau)
        read = 0
        for first in range(0, len(draws), tau):
            moving = 0
            for k in range(tau):
                j = draws[first + k]
                if j == intercept:
                    slope = rows.slope.sum()
                else:
                    start, stop, coming = column_and_coming(A, stored, first + k)
                    slope = dot(A, start, stop, rows.slope, coming)
                    read += int(stop - start)
                t[k] = shrink(x[j] - step[j] * slope, step[j], at(c, j), at(ridge, j)) - x[j]
                x[j] += t[k]
                moving += _length(A, j, m) if t[k] != 0 else 0
            by_rows = not quadratic and moving >= m
            for k in range(tau):
                j = draws[first + k]
                if t[k] == 0:
                    continue
                if by_rows:
                    read += _add_column(A, j, t[k], rows.z)
                elif j == intercept:
                    for i in range(m):
                        advance_row(derivatives, quadratic, rows, i, t[k])
                else:
                    start, stop = span(A, j)
                    read += int(stop - start)
                    for p in range(start, stop):
                        delta = A.values[p] * t[k]
                        advance_row(derivatives, quadratic, rows, row(A.rows, p, start), delta)
            if by_rows:
                evaluate(rows)
        return read

    @vectorised
    def accelerated(
        A: Stored,
        rows: Rows,
        x: Vector,
        z: Vector,
        u: Vector,
        Az: Vector,
        Au: Vector,
        theta: float,
        draws: Indices,
        tau: int,
        step: Vector,
        c: Scale,
        ridge: Scale,
    ) -> tuple[int, float]:
        m, intercept = len(rows.z), len(A.offsets) - 1
        stored = np.minimum(draws, intercept - 1)
        t = np.empty(tau)
        read = 0
        square = theta * theta
        for first in range(0, len(draws), tau):
            square = theta * theta
            share = theta * len(x) / tau
            entries = 0
            for k in range(tau):
                entries += _length(A, draws[first + k], m)
            by_rows = entries >= m
            if by_rows:
                _combine(square, Au, Az, rows.z)
                evaluate(rows)
            for k in range(tau):
                j = draws[first + k]
                if j == intercept:
                    slope = rows.slope.sum()
                elif by_rows:
                    start, stop, coming = column_and_coming(A, stored, first + k)
                    slope = dot(A, start, stop, rows.slope, coming)
                    read += int(stop - start)
                else:
                    start, stop = column(A, stored, first + k)
                    slope = 0.0
                    for p in range(start, stop):
                        r = row(A.rows, p, start)
                        derivative = derivatives(square * Au[r] + Az[r], rows.b[r])[0]
                        slope += A.values[p] * at(rows.weight, r) * derivative
                    read += int(stop - start)
                longer = step[j] / share
                t[k] = shrink(z[j] - longer * slope, longer, at(c, j), at(ridge, j)) - z[j]
            for k in range(tau):
                if t[k] != 0:
                    j = draws[first + k]
                    back = (share - 1) / square * t[k]
                    z[j] += t[k]
                    u[j] += back
                    read += _add_column(A, j, t[k], Az)
                    _add_column(A, j, back, Au)  # the column is in the cache: one reading
            theta = (sqrt(square * square + 4 * square) - square) / 2
        _combine(square, u, z, x)
        _combine(square, Au, Az, rows.z)
        evaluate(rows)
        return read, theta

    return parallel, accelerated
