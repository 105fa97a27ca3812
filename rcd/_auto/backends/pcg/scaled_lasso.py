"""The subproblem in the coordinates of the block's Hessian, and its two kinds of move."""

from typing import NamedTuple

import numpy as np

from rcd._auto.backends.backend import Subproblem
from rcd._auto.backends.pcg.factors import AnyFactors, gather_one, scatter_one, visit
from rcd._auto.backends.pcg.hessian import BlockHessian
from rcd._matrix.access import at
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.l1 import shrink
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Mask, Scale, Vector, as_vector

_MOST_STRETCH = 4  # times the step that fixes nothing: later breakpoints need no sorting


class Face(NamedTuple):
    """The coordinates at which the objective is smooth, and how far an iterate is from optimal."""

    Hu: Vector  # BᵀWBu
    free: Mask
    subgradient: Vector  # the least one
    residual: Vector  # the same, but 0 on the inactive coordinates
    is_wrong: bool  # whether those hold most of it


class ScaledLasso(NamedTuple):
    """min over u of ⟨g, u⟩ + ½⟨Bu, WBu⟩ + ½ Σ ridgeⱼuⱼ² + Σ cⱼ|xⱼ + uⱼ|, within bounds."""

    x: Vector
    g: Vector
    c: Vector
    ridge: Vector
    lowest: Scale  # the bounds on u
    highest: Scale
    diagonal: Vector  # of BᵀWB + ridge
    u: Vector  # the iterate
    image: Vector  # Bu

    @classmethod
    def of(cls, model: Subproblem, H: BlockHessian) -> "ScaledLasso":
        """At u = 0."""
        psi = model.psi
        x = model.x * H.norms
        l2 = psi.ridge / H.norms**2
        bounded = isinstance(psi, BoxPsi)
        return cls(
            x=x,
            g=H.gradient_in_u(model.gradient) + l2 * x,
            c=psi.threshold / H.norms,
            ridge=H.damping + l2,
            lowest=(psi.lower - model.x) * H.norms if bounded else as_vector(-np.inf),
            highest=(psi.upper - model.x) * H.norms if bounded else as_vector(np.inf),
            diagonal=H.own_diagonal + l2,
            u=np.zeros(len(x)),
            image=np.zeros(H.n_rows),
        )

    def face(self, Hu: Vector) -> Face:
        """Where the iterate stands, given BᵀWBu."""
        free = np.empty(len(Hu), bool)
        subgradient = np.empty(len(Hu))
        residual = np.empty(len(Hu))
        is_wrong = _optimality(self, Hu, free, subgradient, residual)
        return Face(Hu, free, subgradient, residual, is_wrong)

    def step(self, model: Subproblem, H: BlockHessian, face: Face) -> Vector:
        """u as a step t of x, which lands exactly where a coordinate is inactive."""
        psi = model.psi
        inactive = (
            psi.onto(model.x, self.u >= self.highest) if isinstance(psi, BoxPsi) else -model.x
        )
        return np.where(face.free, H.step_in_x(self.u), inactive)


@vectorised
def _optimality(
    lasso: ScaledLasso, Hu: Vector, free: Mask, subgradient: Vector, residual: Vector
) -> bool:
    """Fill in the fields of a `Face`, and return its last."""
    x, g, c, ridge, lowest, highest, diagonal, u, _ = lasso
    balance = 0.0  # what the inactive coordinates could gain, less what the free ones could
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
    return balance > 0


@vectorised
def sweep(factors: AnyFactors, lasso: ScaledLasso, order: Indices) -> int:
    """Minimise along each coordinate in turn. Returns the number of entries read."""
    B, W = factors
    x, g, c, ridge, lowest, highest, diagonal, u, image = lasso
    read = 0
    for k, j in enumerate(order):
        entries = visit(B, W, order, k)
        slope = g[j] + ridge[j] * u[j] + gather_one(B, W, j, image)
        new = shrink(x[j] + u[j] - slope / diagonal[j], 1 / diagonal[j], c[j], 0.0) - x[j]
        new = min(max(new, at(lowest, j)), at(highest, j))
        step = new - u[j]
        u[j] = new
        read += entries * (1 + (step != 0))
        if step != 0:
            scatter_one(B, W, j, step, image)
    return read


class _Breakpoints(NamedTuple):
    """Where coordinates reach zero or a bound along a direction, in the order that they do."""

    coordinates: Indices
    steps: Vector  # and after them, the longest step


def descend(lasso: ScaledLasso, face: Face, d: Vector, H: BlockHessian) -> Face:
    """Move u along d, fixing the coordinates that reach zero or a bound on the way."""
    Bd = H.scatter(d)
    slope = float(face.residual @ d)
    curvature = H.square(Bd) + float(d @ (lasso.ridge * d))
    if not curvature > 0:
        return face
    longest = -_MOST_STRETCH * slope / curvature
    stop = _stop(lasso, d)
    near = np.flatnonzero(np.abs(stop - lasso.u) < longest * np.abs(d))
    steps = (stop[near] - lasso.u[near]) / d[near]
    order = np.argsort(steps)
    breakpoints = _Breakpoints(near[order], np.append(steps[order], longest))
    alpha = _search(H.factors, lasso, face, d, Bd, slope, curvature, breakpoints)
    fixed = near[steps <= alpha]
    lasso.u[:] += alpha * d
    lasso.u[fixed] = stop[fixed]
    lasso.image[:] += alpha * Bd
    return lasso.face(H.gather(lasso.image))


def _stop(lasso: ScaledLasso, d: Vector) -> Vector:
    """The u at which each coordinate would come to rest along d."""
    to_zero = ((lasso.x + lasso.u) * d < 0) & (lasso.c > 0)
    return np.where(to_zero, -lasso.x, np.where(d > 0, lasso.highest, lasso.lowest))


@vectorised
def _search(
    factors: AnyFactors,
    lasso: ScaledLasso,
    face: Face,
    d: Vector,
    Bd: Vector,
    slope: float,
    curvature: float,
    breakpoints: _Breakpoints,
) -> float:
    """The first minimum along d when each coordinate is fixed at its breakpoint.

    `slope` and `curvature` are the derivatives along what is left of d. To fix a coordinate
    costs one column, which moves from Bd into the image. The image then lacks α Bd. Returns α.
    """
    B, W = factors
    alpha = 0.0
    for k, end in enumerate(breakpoints.steps):
        if not (slope < 0 and curvature > 0):
            break
        if alpha - slope / curvature < end or k == len(breakpoints.coordinates):
            alpha = min(alpha - slope / curvature, end)
            break
        slope += (end - alpha) * curvature
        alpha = end
        j = breakpoints.coordinates[k]
        cross = gather_one(B, W, j, Bd) + lasso.ridge[j] * d[j]  # (Hd)ⱼ
        Hu = gather_one(B, W, j, lasso.image)  # as the earlier fixes left it
        residual = face.residual[j] - face.Hu[j] + Hu
        scatter_one(B, W, j, -d[j], Bd)
        scatter_one(B, W, j, alpha * d[j], lasso.image)
        slope -= d[j] * (residual + alpha * cross)
        curvature += d[j] * (d[j] * lasso.diagonal[j] - 2 * cross)
    return alpha
