"""The subproblem in the coordinates of the packed Hessian, and the two ways to move on it."""

from typing import NamedTuple

import numpy as np

from rcd._algorithm.model import Model
from rcd._algorithm.part import Iterate
from rcd._auto.packed import Packed
from rcd._auto.panels import Panels
from rcd._matrix.access import Columns, at, column, dot, row
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.l1 import shrink
from rcd._problem.penalties.psi import Sparse
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Mask, Scale, Vector

_MOST_STRETCH = 4  # times the step without pins: the search need not sort the stops beyond


class Face(NamedTuple):
    """The coordinates at which the objective is smooth, and how far an iterate is from optimal."""

    Hu: Vector  # BᵀBu
    free: Mask
    subgradient: Vector  # the least one
    residual: Vector  # the same, but 0 on the resting coordinates
    is_wrong: bool  # whether those hold most of it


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

    def face(self, Hu: Vector) -> Face:
        """Where the iterate stands, given BᵀBu."""
        return Face(Hu, *_optimality(self, Hu))

    def iterate(self, model: Model, face: Face) -> Iterate:
        """u as the model's t, which lands exactly where a coordinate is held."""
        H, psi = model.H, model.psi
        assert isinstance(H, Packed)
        resting = psi.onto(model.x, self.u >= self.highest) if isinstance(psi, BoxPsi) else -model.x
        t = np.where(face.free, H.step_in_x(self.u), resting)
        return t, H.gradient_in_x(face.Hu + H.damping * self.u)


@vectorised
def _optimality(lasso: ScaledLasso, Hu: Vector) -> tuple[Mask, Vector, Vector, bool]:
    """The other fields of a `Face`."""
    _, x, g, c, ridge, lowest, highest, diagonal, u, _ = lasso
    free = np.empty(len(u), np.bool_)
    subgradient = np.empty(len(u))
    residual = np.empty(len(u))
    balance = 0.0  # what the resting coordinates could gain, less what the free ones could
    for j in range(len(u)):
        slope = g[j] + Hu[j] + ridge[j] * u[j]
        rising = slope + (c[j] if x[j] + u[j] >= 0 else -c[j])
        falling = slope + (c[j] if x[j] + u[j] > 0 else -c[j])
        can_rise = u[j] < at(highest, j)
        can_fall = u[j] > at(lowest, j)
        smooth = can_rise & can_fall & ((x[j] + u[j] != 0) | (c[j] == 0))
        least = min(rising, 0.0) * can_rise + max(falling, 0.0) * can_fall
        free[j] = smooth
        subgradient[j] = least
        residual[j] = least if smooth else 0.0
        balance += (-least if smooth else least) * least / diagonal[j]
    return free, subgradient, residual, balance > 0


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


class _Stops(NamedTuple):
    """Where coordinates reach zero or a bound along a direction, in the order that they do."""

    coordinates: Indices
    steps: Vector  # and after them, the longest step


def descend(lasso: ScaledLasso, face: Face, d: Vector, panels: Panels) -> Face:
    """Move u along d, pinning the coordinates that reach zero or a bound on the way."""
    Bd, square = panels.scatter(d)
    slope = float(face.residual @ d)
    bend = square + float(d @ (lasso.ridge * d))
    if not bend > 0:
        return face
    longest = -_MOST_STRETCH * slope / bend
    stop = _stop(lasso, d)
    near = np.flatnonzero(np.abs(stop - lasso.u) < longest * np.abs(d))
    steps = (stop[near] - lasso.u[near]) / d[near]
    order = np.argsort(steps)
    stops = _Stops(near[order], np.append(steps[order], longest))
    alpha = _search(lasso, face, d, Bd, slope, bend, stops)
    pinned = near[steps <= alpha]
    lasso.u[:] += alpha * d
    lasso.u[pinned] = stop[pinned]
    return lasso.face(panels.gather(lasso.image, alpha, Bd))


@vectorised
def _stop(lasso: ScaledLasso, d: Vector) -> Vector:
    """The u at which each coordinate would come to rest along d."""
    stop = np.empty(len(d))
    for j in range(len(d)):
        bound = at(lasso.highest, j) if d[j] > 0 else at(lasso.lowest, j)
        to_zero = ((lasso.x[j] + lasso.u[j]) * d[j] < 0) & (lasso.c[j] > 0)
        stop[j] = -lasso.x[j] if to_zero else bound
    return stop


@vectorised
def _search(
    lasso: ScaledLasso, face: Face, d: Vector, Bd: Vector, slope: float, bend: float, stops: _Stops
) -> float:
    """The first minimum along d when each coordinate is pinned at its stop.

    `slope` and `bend` are the derivatives along what is left of d. A pin costs one column, so one
    search can make many. The pins move from Bd into the image, which then lacks α Bd. Returns α.
    """
    B, image = lasso.B, lasso.image
    alpha = 0.0
    for k, end in enumerate(stops.steps):
        if not (slope < 0 and bend > 0):
            break
        if alpha - slope / bend < end or k == len(stops.coordinates):
            alpha = min(alpha - slope / bend, end)
            break
        slope += (end - alpha) * bend
        alpha = end
        j = stops.coordinates[k]
        cross = lasso.ridge[j] * d[j]  # (Hd)ⱼ
        residual = face.residual[j] - face.Hu[j]  # the loop adds Hu as the earlier pins left it
        for p in range(B.offsets[j], B.offsets[j + 1]):
            i = row(B.rows, p, B.offsets[j])
            entry = B.values[p]
            cross += entry * Bd[i]
            residual += entry * image[i]
            Bd[i] -= d[j] * entry
            image[i] += alpha * d[j] * entry
        slope -= d[j] * (residual + alpha * cross)
        bend += d[j] * (d[j] * lasso.diagonal[j] - 2 * cross)
    return alpha
