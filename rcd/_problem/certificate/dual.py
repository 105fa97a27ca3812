"""Points u of the dual problem, each with v = −Aᵀu and a bound on the rounding in v.

u = φ′(Ax) closes the gap at the optimum. Where Ψ leaves v no room, as on an unpenalised
coordinate, u takes a Newton step that gives v the right value there.
"""

from math import inf, nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rcd._problem.certificate.basis import Basis, basis_on_rows, gram, least_eigenvalue
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.penalties.psi import Sparse
from rcd._support.types import Indices, Vector

ROUNDING = np.finfo(float).eps / 2  # of one operation

_SHIFT = 1e-14  # of the Hessian's diagonal: it is singular where φ″ has vanished
_FLAT = 1e-200  # a smaller curvature counts as none
_ROUNDS = 5  # of Newton's step: the later ones mend the rounding of the first, and the shift
_SOLVED = 1e-13  # of ‖u‖, in each equation: what long sums leave
_MENDED = 1e-15  # the same, where a further round would gain nothing that shows
_ROOM = 10  # times the residual: that step then moves no row by more than a tenth of its φ″
_SHORT = 0.5  # a step of the intercept this short keeps every logistic row in its domain
_FLAT_ROW = 100  # times the room that a row would need if its direction were the worst one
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
    psi: Sparse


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
    distance = residual + ROUNDING * size
    if phi.classifies:  # as in `_distance`; the step has left each row half its room
        least = float(point.rows.curvature.sum()) / len(u) / 2
        if not least > _ROOM * distance:
            return None
        distance *= sqrt(np.max(point.f.weight) / least)
    dual = _measured(point, u, distance, screening)
    dual.v[-1] = dual.noise[-1] = 0
    return dual


def pinned_dual(point: LinearPoint, block: Indices, basis: Basis) -> Dual | None:
    """A u near φ′(Ax) with the basis's v on the block, or None if none was found."""
    u = _inside_domain(point, basis)
    if u is None:
        return None
    if point.f.phi.quadratic:
        distance = basis.condition * _residual(basis, u)
    else:
        distance = _distance(basis, u, _room(point, u))
    if distance == inf:
        found = _without_flat_rows(point, block, basis, u)
        if found is None:
            return None
        basis, u, distance = found
    dual = _measured(point, u, distance, None)
    dual.v[block] = basis.v
    dual.noise[block] = 0
    if not basis.doubt.any():
        return dual
    doubt = np.zeros(len(dual.v))
    doubt[block] = basis.doubt * np.linalg.norm(u)
    return dual._replace(doubt=doubt)


def _measured(point: LinearPoint, u: Vector, distance: float, screening: Screening | None) -> Dual:
    f = point.f
    error = distance + ROUNDING * sqrt(u.dot(u))
    columns = f.everything
    if screening:
        columns = screening.screen.columns(u, error, point.x, screening.psi)
    reach = f.reach if columns is f.everything else f.reach[columns]
    v = point.products.gather(columns, u)
    np.negative(v, out=v)
    if len(f.empty):
        v[reach == 0] = 0
    if screening:
        screening.screen.note(columns, v, error, screening.psi)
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
            return moved
        steepest = point.kernels.steepest_outside(rows, 2 * moved - u)
        kept = np.abs(rows.slope) / rows.weight > steepest
        u, curvature = u * kept, curvature * kept
    return None


def _residual(basis: Basis, u: Vector) -> float:
    """A bound on what u leaves of the equations."""
    rounding = basis.roughness * ROUNDING * np.linalg.norm(u)
    return float(np.linalg.norm(basis.Z.T @ u + basis.target) + rounding)


def _room(point: LinearPoint, u: Vector) -> Vector:
    """How far each row of u can move, and stay well within the domain of φ*."""
    rows = point.rows
    if point.f.phi.classifies:
        return np.clip(np.minimum(np.abs(u), rows.weight - np.abs(u)), 0, rows.curvature)
    return rows.curvature * ((u != 0) | (rows.slope == 0))


def _distance(basis: Basis, u: Vector, room: Vector) -> float:
    """To an exact solution, by a step in which each row keeps to its room; inf if there is none.

    Along a direction in which φ″ has vanished there is none. x* may be very far along it, so even a
    slope that is lost in rounding counts there.
    """
    residual = _residual(basis, u)
    least = least_eigenvalue(gram(basis.Z, room))
    if not least > _ROOM * residual:
        return inf
    return residual * sqrt(max(room.max(), np.abs(u).max()) / least)


def _without_flat_rows(
    point: LinearPoint, block: Indices, basis: Basis, u: Vector
) -> tuple[Basis, Vector, float] | None:
    """Give u = 0 to the rows that have no room, and solve the equations on the others alone."""
    kept = np.abs(u) > _FLAT_ROW * _residual(basis, u) * basis.condition**2
    if kept.all() or not kept.any():
        return None
    narrower = basis_on_rows(point.f.matrix, block, basis.v, kept)
    if narrower is None:
        return None
    if not len(narrower.target):  # the other rows are empty on the block
        return narrower, u * kept, 0.0
    moved = _newton(narrower, u[kept], _room(point, u)[kept])
    if moved is None:
        return None
    u = np.zeros(len(u))
    u[kept] = moved
    if point.kernels.steepest_outside(point.rows, u) >= 0:
        return None
    distance = _distance(narrower, moved, _room(point, u)[kept])
    return (narrower, u, distance) if distance < inf else None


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
