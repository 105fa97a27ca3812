"""Points u of the dual problem, each with v = −Aᵀu and a bound on the rounding in v.

u = φ′(Ax) closes the gap at the optimum. Where Ψ leaves v no room, as on an unpenalised
coordinate, u takes a Newton step that gives v the right value there.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rcd._problem.certificate.basis import Basis, gram, least_eigenvalue
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.types import Indices, Vector

ROUNDING = np.finfo(float).eps / 2  # of one operation

_SHIFT = 1e-14  # of the Hessian's diagonal: it is singular where φ″ has vanished
_FLAT = 1e-200  # a smaller curvature counts as none
_ROUNDS = 5  # of Newton's step: the later ones mend the rounding of the first, and the shift
_SOLVED = 1e-13  # of ‖u‖, in each equation: what long sums leave
_ROOM = 10  # times the residual: that step then moves no row by more than a tenth of its φ″
_DROPS = 4  # of rows; one is enough near the optimum


class Dual(NamedTuple):
    """Within `distance` of u lies a u* for which −Aᵀu* is within `noise` of v."""

    u: Vector
    v: Vector
    noise: Vector
    distance: float
    doubt: Vector | None = None  # further noise, on columns that are dependent only up to rounding


def plain_dual(point: LinearPoint, everything: Indices) -> Dual:
    """u = φ′(Ax)."""
    return _measured(point, everything, point.rows.slope, 0.0)


def pinned_dual(
    point: LinearPoint, everything: Indices, block: Indices, basis: Basis
) -> Dual | None:
    """A u near φ′(Ax) with the basis's v on the block, or None if none was found."""
    u = _inside_domain(point, basis)
    if u is None:
        return None
    size = float(np.linalg.norm(u))
    residual = float(np.linalg.norm(basis.Z.T @ u + basis.target))
    dual = _measured(point, everything, u, basis.condition * (residual + ROUNDING * size))
    dual.v[block] = basis.v
    dual.noise[block] = 0
    if not basis.doubt.any():
        return dual
    doubt = np.zeros(len(everything))
    doubt[block] = basis.doubt * size
    return dual._replace(doubt=doubt)


def _measured(point: LinearPoint, everything: Indices, u: Vector, distance: float) -> Dual:
    error = distance + ROUNDING * np.linalg.norm(u)
    v = point.products.gather(everything, -u)
    v[point.f.empty] = 0
    return Dual(u, v, error * point.f.reach, distance)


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
    return least_eigenvalue(gram(basis.Z, curvature)) > _ROOM * residual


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
