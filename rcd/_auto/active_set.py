"""A subproblem solver for ℓ1: sweeps settle the signs, and conjugate gradients do the rest."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcd._algorithm.model import Model
from rcd._algorithm.part import Iterate, Solver
from rcd._auto.packed import Packed
from rcd._auto.preconditioner import Preconditioner
from rcd._matrix.access import Columns, column, dot, row
from rcd._problem.l1 import L1L2, shrink
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Vector

_MAX_ITERATIONS = 300


class _Lasso(NamedTuple):
    """min ⟨g, u⟩ + ½‖Bu‖² + ½ Σ ridgeⱼuⱼ² + Σ cⱼ|xⱼ + uⱼ|, and the iterate u with its image Bu."""

    B: Columns
    x: Vector
    g: Vector
    c: Vector
    ridge: Vector
    diagonal: Vector
    u: Vector
    image: Vector


@dataclass(frozen=True)
class ActiveSet(Solver):
    """Sweeps whenever the zero coordinates hold most of the residual, and CG on the rest if not."""

    def iterates(self, model: Model) -> Iterator[Iterate]:
        H, psi, state = model.H, model.penalty, model.block.state
        assert isinstance(H, Packed) and isinstance(psi, L1L2)
        preconditioner = state.memory.setdefault(self, Preconditioner(state.rng))
        x, c, l2 = model.x * H.norms, psi._threshold / H.norms, psi._ridge / H.norms**2
        g, u, image = H.gradient_in_u(model.gradient) + l2 * x, 0 * x, np.zeros(H.n_rows)
        lasso = _Lasso(H.B, x, g, c, H.damping + l2, H.own_diagonal + l2, u, image)
        sweeps, direction, last_residual, last_size = 2, 0 * x, 0 * x, np.inf
        for _ in range(_MAX_ITERATIONS):
            for _ in range(sweeps):
                H.products.entries_read += _sweep(lasso, state.rng.permutation(len(x)))
                last_size = np.inf  # CG starts afresh
            Hu = H.gather(image)
            free, slope = (x + u != 0) | (c == 0), g + Hu + lasso.ridge * u
            yield np.where(free, H.step_in_x(u), -model.x), H.gradient_in_x(Hu + H.damping * u)

            residual = np.where(free, slope + c * np.sign(x + u), 0)
            violation = np.where(free, 0, np.maximum(np.abs(slope) - c, 0))
            if sweeps := int((violation**2 - residual**2) @ (1 / lasso.diagonal) > 0):
                continue
            scaled = preconditioner.apply(H, free, residual, lasso.diagonal)
            if not (size := residual @ scaled) > 0:
                return
            # Polak–Ribière, which fades to a restart when pins have changed the problem.
            keep = max(size - scaled @ last_residual, 0) / last_size
            direction, last_size, last_residual = keep * free * direction - scaled, size, residual
            if direction @ residual >= 0:
                direction = -scaled
            _descend(lasso, direction, H.scatter(direction), residual)


def _descend(lasso: _Lasso, d: Vector, Bd: Vector, residual: Vector) -> None:
    """Move u along d, pinning the coordinates that reach zero on the way."""
    z = lasso.x + lasso.u
    with np.errstate(all="ignore"):
        zero_at = np.where((z * d < 0) & (lasso.c > 0), -z / d, np.inf)
    alpha = _search(lasso, d, Bd, residual, zero_at, np.argsort(zero_at))
    lasso.u[:] = np.where(zero_at <= alpha, -lasso.x, lasso.u + alpha * d)


@vectorised
def _sweep(lasso: _Lasso, order: Indices) -> int:
    """Minimise along each coordinate in turn. Returns the number of entries read."""
    B, x, g, c, ridge, diagonal, u, image = lasso
    read = 0
    for k, j in enumerate(order):
        start, stop = column(B, order, k)
        slope = g[j] + ridge[j] * u[j] + dot(B, start, stop, image)
        new = shrink(x[j] + u[j] - slope / diagonal[j], 1 / diagonal[j], c[j], 0.0) - x[j]
        step, u[j] = new - u[j], new
        read += int(stop - start) * (1 + (step != 0))
        if step != 0:
            for p in range(start, stop):
                image[row(B.rows, p, start)] += B.values[p] * step
    return read


@vectorised
def _search(
    lasso: _Lasso, d: Vector, Bd: Vector, residual: Vector, zero_at: Vector, order: Indices
) -> float:
    """The first minimum along d when each coordinate is pinned as it reaches zero.

    A pin costs one column, so one search can make many. Moves the image, and returns the step.
    """
    B, pinned = lasso.B, np.zeros(len(Bd))  # the image of the pinned coordinates' moves
    alpha = slope = bend = 0.0
    for j in range(len(d)):
        slope, bend = slope + residual[j] * d[j], bend + lasso.ridge[j] * d[j] ** 2
    for i in range(len(Bd)):
        bend += Bd[i] ** 2
    for j in order:
        if not (slope < 0 and bend > 0):
            break
        if alpha - slope / bend < zero_at[j]:
            alpha -= slope / bend
            break
        slope, alpha = slope + (zero_at[j] - alpha) * bend, zero_at[j]
        cross, shift = lasso.ridge[j] * d[j], 0.0
        for p in range(B.offsets[j], B.offsets[j + 1]):
            i, entry = row(B.rows, p, B.offsets[j]), B.values[p]
            cross, shift = cross + entry * Bd[i], shift + entry * pinned[i]
            Bd[i] -= d[j] * entry
            pinned[i] += alpha * d[j] * entry
        slope -= d[j] * (residual[j] + alpha * cross + shift)
        bend += d[j] * (d[j] * lasso.diagonal[j] - 2 * cross)
    for i in range(len(Bd)):
        lasso.image[i] += alpha * Bd[i] + pinned[i]
    return alpha
