"""UCDC v1 (Richtárik and Takáč, 2014): Algorithm 1 on single coordinates, compiled.

It takes the steps of RCD(Coordinates(), Lipschitz(), ClosedForm(), step_rule=UnitStep()). An
iteration is so short that running it from Python would time the interpreter.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from rcd._algorithm.curvature import FLAT
from rcd._algorithm.sampling import uniform_draws
from rcd._algorithm.state import State, Step
from rcd._matrix.access import Columns, at, column, prefetch, row
from rcd._problem.l1 import L1L2, shrink
from rcd._problem.linear import LinearPoint
from rcd._problem.rows import Rows, advance_row, jitable
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Scale, Vector

_ENTRIES_PER_CALL = 1 << 21  # a few milliseconds, so that the driver sees the clock and Ctrl-C


class CoordinateDescent:
    """For a `LinearLoss` with `L1` or `L1L2`."""

    def steps(self, state: State) -> Iterator[Step]:
        point, psi, size = state._point, state.problem._psi, len(state.x)
        assert isinstance(point, LinearPoint) and isinstance(psi, L1L2)
        update, matrix = _kernel(type(point.loss)), point.loss._matrix
        lipschitz = point.lipschitz_constants()
        terms = 1 / np.where(lipschitz >= FLAT, lipschitz, 1), psi._threshold, psi._ridge
        longest = min(_ENTRIES_PER_CALL * size // (matrix.nnz + 1) + 1, 4 * size + 100)
        for draws in uniform_draws(state, size):
            while len(draws):
                # Calls start short, so that the trace shows the first iterations too.
                n = int(min(state.iteration // 4 + 1, longest, state._max_iter - state.iteration))
                batch, draws = draws[:n], draws[n:]
                state._certificate = None
                for stored in _between_intercepts(batch, point, terms[0][-1]):
                    read = update(matrix.columns, stored, point.x, point.rows, *terms)
                    point.products.entries_read += read
                yield Step(len(batch), len(batch), size=1.0)


def _between_intercepts(batch: Indices, point: LinearPoint, step: float) -> Iterator[Indices]:
    """Runs of stored columns. Where the intercept is drawn between them, it moves here."""
    start = 0
    for k in np.flatnonzero(batch == point.loss.n_features) if point.loss.intercept else ():
        yield batch[start:k]
        intercept, start = batch[k : k + 1], int(k) + 1
        t = -step * point.gradient(intercept)
        point.x[intercept] += t
        point.ray(intercept, t).advance(1.0)
    yield batch[start:]


@cache
def _kernel(loss: Any) -> Callable[..., int]:
    derivatives, quadratic = jitable(loss.derivatives), loss._quadratic

    @vectorised
    def update(
        A: Columns, draws: Indices, x: Vector, rows: Rows, step: Vector, c: Scale, ridge: Scale
    ) -> int:
        read = 0
        for k in range(len(draws)):
            j, soon = np.uint64(draws[k]), draws[min(k + 8, len(draws) - 1)]
            prefetch(x, soon)
            prefetch(step, soon)
            start, stop = column(A, draws, k)
            slope = 0.0
            for p in range(start, stop):
                slope += A.values[p] * rows.slope[row(A.rows, p, start)]
            new = shrink(x[j] - step[j] * slope, step[j], at(c, j), at(ridge, j))
            t, x[j] = new - x[j], new
            read += int(stop - start) * (1 + (t != 0))
            if t != 0:
                for p in range(start, stop):
                    i = row(A.rows, p, start)
                    advance_row(derivatives, quadratic, rows, i, A.values[p] * t)
        return read

    return update
