"""Points u of the dual problem, each with v = −Aᵀu and a bound on the rounding in v.

u = φ′(Ax) closes the gap at the optimum. Where Ψ leaves v no room, as on an unpenalised
coordinate, u takes a Newton step that gives v the right value there.
"""

from math import nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rcd._problem.certificate.basis import Basis, gram, least_eigenvalue
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.types import Indices, Scale, Vector

ROUNDING = np.finfo(float).eps / 2  # of one operation

_SHIFT = 1e-14  # of the Hessian's diagonal: it is singular where φ″ has vanished
_FLAT = 1e-200  # a smaller curvature counts as none
_ROUNDS = 5  # of Newton's step: the later ones mend the rounding of the first, and the shift
_SOLVED = 1e-13  # of ‖u‖, in each equation: what long sums leave
_MENDED = 1e-15  # the same, where a further round would gain nothing that shows
_ROOM = 10  # times the residual: that step then moves no row by more than a tenth of its φ″
_SHORT = 0.5  # a step of the intercept this short keeps every logistic row in its domain
_DROPS = 4  # of rows; one is enough near the optimum


class Dual(NamedTuple):
    """Within `distance` of u lies a u* for which −Aᵀu* is within `noise` of v."""

    u: Vector
    columns: Indices  # those of v and the noise; a screen has shown that the rest do not count
    v: Vector
    noise: Vector
    distance: float
    doubt: Vector | None = None  # further noise, on columns that are dependent only up to rounding


class Screening(NamedTuple):
    screen: Screen
    threshold: Scale


def plain_dual(point: LinearPoint, screening: Screening | None = None) -> Dual:
    """u = φ′(Ax)."""
    return _measured(point, point.rows.slope, 0.0, screening)


def intercept_step(point: LinearPoint) -> float:
    """Newton's step for the intercept alone, or NaN where the curvature has vanished."""
    curvature = float(point.rows.curvature.sum())
    return -float(point.rows.slope.sum()) / curvature if curvature > _FLAT else nan


def intercept_dual(point: LinearPoint, screening: Screening | None) -> Dual | None:
    """`pinned_dual` for the intercept alone, where one plain step does it; otherwise None."""
    phi = point.f.phi
    step = intercept_step(point)
    if not (phi.quadratic or (phi.classifies and abs(step) <= _SHORT)):
        return None
    u = point.rows.slope + step * point.rows.curvature
    size = sqrt(u.dot(u))
    residual = abs(float(u.sum())) / sqrt(len(u))
    if not residual <= _MENDED * size:
        return None
    dual = _measured(point, u, residual + ROUNDING * size, screening)
    dual.v[-1] = dual.noise[-1] = 0
    return dual


def pinned_dual(point: LinearPoint, block: Indices, basis: Basis) -> Dual | None:
    """A u near φ′(Ax) with the basis's v on the block, or None if none was found."""
    u = _inside_domain(point, basis)
    if u is None:
        return None
    size = float(np.linalg.norm(u))
    residual = float(np.linalg.norm(basis.Z.T @ u + basis.target))
    dual = _measured(point, u, basis.condition * (residual + ROUNDING * size), None)
    dual.v[block] = basis.v
    dual.noise[block] = 0
    if not basis.doubt.any():
        return dual
    doubt = np.zeros(len(dual.v))
    doubt[block] = basis.doubt * size
    return dual._replace(doubt=doubt)


def _measured(point: LinearPoint, u: Vector, distance: float, screening: Screening | None) -> Dual:
    f = point.f
    error = distance + ROUNDING * sqrt(u.dot(u))
    columns = f.everything
    if screening:
        columns = screening.screen.columns(u, error, point.x, screening.threshold)
    reach = f.reach if columns is f.everything else f.reach[columns]
    v = point.products.gather(columns, -u)
    if len(f.empty):
        v[reach == 0] = 0
    if screening:
        screening.screen.note(columns, v, error, screening.threshold)
    return Dual(u, columns, v, error * reach, distance)


def _inside_domain(point: LinearPoint, basis: Basis) -> Vector | None:
    """Solve the basis's equations within the domain of φ*.

    Rows that the columns separate from the rest admit only u = 0, and Newton's step overshoots
    that. So it is given to the rows that go half way or more, and to all whose slope is smaller.
    """
    rows = point.rows
    u, curvature = rows.slope, rows.curvature
    for _ in range(_DROPS):
        moved = _newton(basis, u, curvature)
        if moved is None:
            return None
        if point.kernels.steepest_outside(rows, moved) < 0:
            return moved if point.f.phi.quadratic or _has_room(basis, moved, curvature) else None
        steepest = point.kernels.steepest_outside(rows, 2 * moved - u)
        kept = np.abs(rows.slope) / rows.weight > steepest
        u, curvature = u * kept, curvature * kept
    return None


def _has_room(basis: Basis, u: Vector, curvature: Vector) -> bool:
    """Whether the rows can also take the step that would remove the last rounding.

    Along a direction in which φ″ has vanished they cannot. x* may be very far along it, so even a
    slope that is lost in rounding counts there, unless it is 0.
    """
    if not basis.target.any():
        return True
    residual = np.linalg.norm(basis.Z.T @ u + basis.target) + ROUNDING * np.linalg.norm(u)
    return bool(least_eigenvalue(gram(basis.Z, curvature)) > _ROOM * residual)


def _newton(basis: Basis, u: Vector, curvature: Vector) -> Vector | None:
    """u + D Z t with Zᵀ(u + D Z t) = −target."""
    Z = basis.Z
    hessian = gram(Z, curvature)
    diagonal = hessian.diagonal()
    np.fill_diagonal(
        hessian, np.where(diagonal > _FLAT, diagonal * (1 + _SHIFT * len(diagonal)), 1)
    )
    factor, failed = lapack.dpotrf(hessian)
    if failed:
        return None
    residual = Z.T @ u + basis.target
    with np.errstate(all="ignore"):  # a step that overflows fails the test below
        for _ in range(_ROUNDS):
            u = u - curvature * (Z @ lapack.dpotrs(factor, residual)[0])
            residual = Z.T @ u + basis.target
            size = np.linalg.norm(u)
            if np.abs(residual).max() <= ROUNDING * size:
                break
        return u if np.abs(residual).max() <= _SOLVED * size < np.inf else None
