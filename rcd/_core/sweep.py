"""Proximal steps on single coordinates, compiled for each loss of Ax."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from rcd._matrix.access import Stored, at, column_and_coming, prefetch, prefetch_along, row
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.losses.rows import Phi, Rows, advance_row
from rcd._problem.penalties.l1 import shrink
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Scale, Vector, as_vector

_AHEAD = 8  # draws: about the time that a load from memory takes


def sweep(point: LinearPoint, draws: Indices, step: Vector, c: Scale, ridge: Scale) -> None:
    """Move the point's x in each of these coordinates in turn."""
    update = kernel_for(point.f.phi)
    A, terms = point.f.matrix.columns, (as_vector(c), as_vector(ridge))
    for stored in _between_intercepts(draws, point, step[-1]):
        read = update(A, stored, point.x, point.rows, step, *terms)
        point.products.entries_read += read


def _between_intercepts(batch: Indices, point: LinearPoint, step: float) -> Iterator[Indices]:
    """Runs of stored columns. Where the intercept is drawn between them, it moves here."""
    start = 0
    for k in np.flatnonzero(batch == point.f.matrix.n_columns) if point.f.intercept else ():
        yield batch[start:k]
        start = int(k) + 1
        intercept = batch[k:start]
        t = -step * point.gradient(intercept)
        point.x[intercept] += t
        point.ray(intercept, t).advance(1.0)
    yield batch[start:]


@cache
def kernel_for(phi: Phi) -> Callable[..., int]:
    derivatives = phi.inlinable(phi.derivatives)
    quadratic = phi.quadratic

    @vectorised
    def update(
        A: Stored, draws: Indices, x: Vector, rows: Rows, step: Vector, c: Scale, ridge: Scale
    ) -> int:
        read = 0
        for k in range(len(draws)):
            j = np.uint64(draws[k])
            soon = draws[min(k + _AHEAD, len(draws) - 1)]
            prefetch(x, soon)
            prefetch(step, soon)
            start, stop, coming = column_and_coming(A, draws, k)
            slope = 0.0
            for p in range(start, stop):
                prefetch_along(A.rows, A.values, coming, p - start)
                slope += A.values[p] * rows.slope[row(A.rows, p, start)]
            new = shrink(x[j] - step[j] * slope, step[j], at(c, j), at(ridge, j))
            t = new - x[j]
            x[j] = new
            read += int(stop - start) * (1 + (t != 0))
            if t != 0:
                for p in range(start, stop):
                    i = row(A.rows, p, start)
                    advance_row(derivatives, quadratic, rows, i, A.values[p] * t)
        return read

    return update
