"""UCDC v1 (Richtárik and Takáč, 2014): Algorithm 1 on single coordinates, compiled.

It takes the steps of RCD(Coordinates(), Lipschitz(), ClosedForm(), step_rule=UnitStep()). An
iteration is so short that running it from Python would time the interpreter.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from rcd._algorithm.curvature import FLAT
from rcd._algorithm.method import Step
from rcd._algorithm.sampling import uniform_draws
from rcd._algorithm.state import State
from rcd._matrix.access import Stored, at, column_and_coming, prefetch, prefetch_along, row
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.losses.rows import Phi, Rows, advance_row
from rcd._problem.penalties.l1 import L1Psi, shrink
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Scale, Vector, as_vector

_ENTRIES_PER_CALL = 1 << 21  # a few milliseconds, so that the driver sees the clock and Ctrl-C
_GROWTH = 4  # a call adds at most a quarter to the iterations, so the trace shows the first ones
_MOST_EPOCHS = 4  # in a call, which is as often as the driver tests for convergence
_LEAST_CALL = 100  # iterations, however small the problem
_AHEAD = 8  # draws: about the time that a load from memory takes


class CoordinateDescent:
    """For a `LinearLoss` with `L1` or `L1L2`."""

    def steps(self, state: State) -> Iterator[Step]:
        run = state.inside
        point, psi = run.point, run.psi
        assert isinstance(point, LinearPoint) and isinstance(psi, L1Psi)
        update = kernel_for(point.f.phi)
        A = point.f.matrix.columns
        step = 1 / np.where(run.lipschitz_constants >= FLAT, run.lipschitz_constants, 1)
        c = as_vector(psi.threshold)
        ridge = as_vector(psi.ridge)
        for batch in _batches(state, point.f.matrix.nnz):
            run.forget_certificate()
            for stored in _between_intercepts(batch, point, step[-1]):
                read = update(A, stored, point.x, point.rows, step, c, ridge)
                point.products.entries_read += read
            yield Step(len(batch), len(batch), size=1.0)


def _batches(state: State, nnz: int) -> Iterator[Indices]:
    """The draws for each call of the kernel."""
    size = len(state.inside.x)
    longest = min(_ENTRIES_PER_CALL * size // (nnz + 1) + 1, _MOST_EPOCHS * size + _LEAST_CALL)
    for draws in uniform_draws(state, size):
        while len(draws):
            left = state.inside.max_iter - state.iteration
            n = int(min(state.iteration // _GROWTH + 1, longest, left))
            yield draws[:n]
            draws = draws[n:]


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
