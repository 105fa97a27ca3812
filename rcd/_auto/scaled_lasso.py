"""The subproblem in the coordinates of the packed Hessian, and the two ways to move on it."""

from typing import NamedTuple

import numpy as np

from rcd._algorithm.model import Model
from rcd._auto.packed import Packed
from rcd._matrix.access import Columns, at, column, dot, row
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.l1 import shrink
from rcd._problem.penalties.psi import Sparse
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Mask, Scale, Vector


class ScaledLasso(NamedTuple):
    """min over u of ⟨g, u⟩ + ½‖Bu‖² + ½ Σ ridgeⱼuⱼ² + Σ cⱼ|xⱼ + uⱼ|, within bounds."""

    B: Columns
    x: Vector
    g: Vector
    c: Vector
    ridge: Vector
    lowest: Scale  # the bounds on u
    highest: Scale
    diagonal: Vector  # of BᵀB + ridge
    u: Vector  # the iterate
    image: Vector  # Bu

    @classmethod
    def from_model(cls, model: Model) -> "ScaledLasso":
        """The model's subproblem, at u = 0."""
        H, psi = model.H, model.psi
        assert isinstance(H, Packed) and isinstance(psi, Sparse)
        x = model.x * H.norms
        l2 = psi.ridge / H.norms**2
        bounded = isinstance(psi, BoxPsi)
        return cls(
            B=H.B,
            x=x,
            g=H.gradient_in_u(model.gradient) + l2 * x,
            c=psi.threshold / H.norms,
            ridge=H.damping + l2,
            lowest=(psi.lower - model.x) * H.norms if bounded else -np.inf,
            highest=(psi.upper - model.x) * H.norms if bounded else np.inf,
            diagonal=H.own_diagonal + l2,
            u=np.zeros(len(x)),
            image=np.zeros(H.n_rows),
        )

    def free(self) -> Mask:
        """The coordinates at which the objective is smooth."""
        inside = (self.lowest < self.u) & (self.u < self.highest)
        return inside & ((self.x + self.u != 0) | (self.c == 0))

    def resting_step(self, model: Model) -> Vector:
        """The t that lands exactly where the other coordinates are held."""
        psi = model.psi
        assert isinstance(psi, Sparse)
        if not isinstance(psi, BoxPsi):
            return -model.x
        return psi.onto(model.x, self.u >= self.highest)

    def optimality(self, Hu: Vector, free: Mask) -> tuple[Vector, Vector]:
        """The least subgradient: on the free coordinates, and its size on the others."""
        slope = self.g + Hu + self.ridge * self.u
        residual = np.where(free, slope + self.c * np.sign(self.x + self.u), 0)
        pull = np.maximum(-slope * (self.u < self.highest), slope * (self.u > self.lowest))
        violation = np.where(free, 0, np.maximum(pull - self.c, 0))
        return residual, violation


@vectorised
def sweep(lasso: ScaledLasso, order: Indices) -> int:
    """Minimise along each coordinate in turn. Returns the number of entries read."""
    B, x, g, c, ridge, lowest, highest, diagonal, u, image = lasso
    read = 0
    for k, j in enumerate(order):
        start, stop = column(B, order, k)
        slope = g[j] + ridge[j] * u[j] + dot(B, start, stop, image)
        new = shrink(x[j] + u[j] - slope / diagonal[j], 1 / diagonal[j], c[j], 0.0) - x[j]
        new = min(max(new, at(lowest, j)), at(highest, j))
        step = new - u[j]
        u[j] = new
        read += int(stop - start) * (1 + (step != 0))
        if step != 0:
            for p in range(start, stop):
                image[row(B.rows, p, start)] += B.values[p] * step
    return read


def descend(lasso: ScaledLasso, d: Vector, Bd: Vector, residual: Vector) -> None:
    """Move u along d, pinning the coordinates that reach zero or a bound on the way."""
    to_zero = ((lasso.x + lasso.u) * d < 0) & (lasso.c > 0)
    stop = np.where(to_zero, -lasso.x, np.where(d > 0, lasso.highest, lasso.lowest))
    with np.errstate(all="ignore"):
        stop_at = np.where(d != 0, (stop - lasso.u) / d, np.inf)
    alpha = _search(lasso, d, Bd, residual, stop_at, np.argsort(stop_at))
    lasso.u[:] = np.where(stop_at <= alpha, stop, lasso.u + alpha * d)


@vectorised
def _search(
    lasso: ScaledLasso, d: Vector, Bd: Vector, residual: Vector, stop_at: Vector, order: Indices
) -> float:
    """The first minimum along d when each coordinate is pinned at its stop.

    A pin costs one column, so one search can make many. Moves the image, and returns the step.
    """
    B = lasso.B
    pinned = np.zeros(len(Bd))  # the image of the pinned coordinates' moves
    alpha = 0.0
    slope = bend = 0.0  # the first and second derivative along what is left of d
    for j in range(len(d)):
        slope += residual[j] * d[j]
        bend += lasso.ridge[j] * d[j] ** 2
    for i in range(len(Bd)):
        bend += Bd[i] ** 2
    for j in order:
        if not (slope < 0 and bend > 0):
            break
        if alpha - slope / bend < stop_at[j]:
            alpha -= slope / bend
            break
        slope += (stop_at[j] - alpha) * bend
        alpha = stop_at[j]
        cross = lasso.ridge[j] * d[j]  # (Hd)ⱼ
        shift = 0.0  # what the earlier pins add to the slope of coordinate j
        for p in range(B.offsets[j], B.offsets[j + 1]):
            i = row(B.rows, p, B.offsets[j])
            entry = B.values[p]
            cross += entry * Bd[i]
            shift += entry * pinned[i]
            Bd[i] -= d[j] * entry
            pinned[i] += alpha * d[j] * entry
        slope -= d[j] * (residual[j] + alpha * cross + shift)
        bend += d[j] * (d[j] * lasso.diagonal[j] - 2 * cross)
    for i in range(len(Bd)):
        lasso.image[i] += alpha * Bd[i] + pinned[i]
    return alpha
