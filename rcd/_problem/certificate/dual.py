"""Points u of the dual problem, each with v = −Aᵀu and a bound on the rounding in v.

u = φ′(Ax) closes the gap at the optimum. Where Ψ allows v one value alone, as on an unpenalised
coordinate, u takes a Newton step that gives v that value: the dual feasibility correction.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rcd._matrix.blocked import cholesky
from rcd._problem.certificate.basis import Basis, basis_on_rows, gram, least_eigenvalue
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.penalties.psi import BuiltInPsi
from rcd._support.types import Indices, Vector

ROUNDING = np.finfo(float).eps / 2  # of one operation

_SHIFT = 1e-14  # of the Hessian's diagonal: it is singular where φ″ has vanished
_FLAT = 1e-200  # a smaller curvature counts as none
_ROUNDS = 5  # of Newton's step: the later ones mend the rounding of the first, and the shift
_SOLVED = 1e-13  # of ‖u‖, in each equation: what long sums leave
_MENDED = 1e-15  # the same, where a further round would gain nothing that shows
_CLEARANCE = 10  # times the residual: that step then moves no row by more than a tenth of its φ″
_AMPLE = 1e4  # the same, where a sharper bound would change nothing that shows
_SHORT = 0.5  # over the self-concordance: so short a step keeps every row in its domain
_FLAT_ROW = 100  # times the clearance that a row would need if its direction were the worst one
_DROPS = 4  # of rows; one is enough near the optimum


class Dual(NamedTuple):
    """Within `distance` of u lies a u* for which −Aᵀu* is within `noise` of v."""

    u: Vector
    columns: Indices  # those of v and the noise; a screen has shown that the rest do not count
    v: Vector
    noise: Vector
    distance: float
    rank_error: Vector | None = (
        None  # more noise, on columns that are dependent only up to rounding
    )
    intercept_step: float | None = 0.0  # u is about φ′ after it; None after other corrections


class Screening(NamedTuple):
    screen: Screen
    psi: BuiltInPsi


def zero_dual(point: LinearPoint) -> Dual:
    """u = 0, which is always feasible."""
    zeros = np.zeros(len(point.x))
    return Dual(np.zeros(len(point.rows.z)), point.f.everything, zeros, zeros, 0.0)


def plain_dual(point: LinearPoint, screening: Screening | None = None) -> Dual:
    """u = φ′(Ax)."""
    return measured(point, point.rows.slope, 0.0, screening)


def intercept_dual(point: LinearPoint, screening: Screening | None) -> Dual | None:
    """`corrected_dual` for the intercept alone, where one Newton step does it; otherwise None."""
    rows, phi = point.rows, point.f.phi
    curvature = float(rows.curvature.sum())
    if not curvature > _FLAT:
        return None
    step = -float(rows.slope.sum()) / curvature
    if not (abs(step) * phi.capabilities.self_concordance <= _SHORT or _stays_inside(point, step)):
        return None
    u = rows.slope + step * rows.curvature
    size = sqrt(u.dot(u))
    residual = abs(float(u.sum())) / sqrt(len(u))
    if not residual <= _MENDED * size:
        return None
    distance = residual + ROUNDING * size
    if not phi.quadratic:  # as in `_distance`; the step has left each row half its clearance
        least = curvature / len(u) / 2
        if not least > _CLEARANCE * distance:
            return None
        distance *= sqrt(max(rows.curvature.max(), u.max(), -u.min()) / least)
    dual = measured(point, u, distance, screening)
    dual.v[-1] = dual.noise[-1] = 0
    return dual._replace(intercept_step=step)


def _stays_inside(point: LinearPoint, step: float) -> bool:
    """Whether twice this step of the intercept would leave u in the domain of φ*."""
    rows = point.rows
    return point.kernels.steepest_outside(rows, rows.slope + 2 * step * rows.curvature) < 0


def corrected_dual(point: LinearPoint, block: Indices, basis: Basis) -> Dual | None:
    """A u near φ′(Ax) with the basis's v on the block, or None if none was found."""
    u = _inside_domain(point, basis)
    if u is None:
        return None
    if point.f.phi.quadratic:
        distance = basis.condition * _residual(basis, u)
    else:
        whole = len(block) == point.f.size - len(point.f.empty)
        distance = _distance(basis, u, _clearance(point, u), roughly=whole)
    if distance == inf:
        found = _without_flat_rows(point, block, basis, u)
        if found is None:
            return None
        basis, u, distance = found
    dual = measured(point, u, distance, None)._replace(intercept_step=None)
    dual.v[block] = basis.v
    dual.noise[block] = 0
    if not basis.rank_error.any():
        return dual
    rank_error = np.zeros(len(dual.v))
    rank_error[block] = basis.rank_error * np.linalg.norm(u)
    return dual._replace(rank_error=rank_error)


def measured(point: LinearPoint, u: Vector, distance: float, screening: Screening | None) -> Dual:
    """u with its v, given its distance from a point that is exactly feasible."""
    f = point.f
    error = distance + ROUNDING * sqrt(u.dot(u))
    columns = f.everything
    if screening:
        columns = screening.screen.columns(u, error, point.x, screening.psi)
    norms = f.column_norms if columns is f.everything else f.column_norms[columns]
    v = point.products.gather(columns, u)
    np.negative(v, out=v)
    if len(f.empty):
        v[norms == 0] = 0
    if screening:
        screening.screen.note(columns, v, error, screening.psi)
    return Dual(u, columns, v, error * norms, distance)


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
    rounding = basis.rounding_growth * ROUNDING * np.linalg.norm(u)
    return float(np.linalg.norm(basis.Z.T @ u + basis.target) + rounding)


def _clearance(point: LinearPoint, u: Vector) -> Vector:
    """How far each row of u can move, and stay well within the domain of φ*."""
    rows = point.rows
    if distance_to_boundary := point.f.phi.capabilities.distance_to_boundary:
        return np.clip(distance_to_boundary(rows, u), 0, rows.curvature)
    return rows.curvature * ((u != 0) | (rows.slope == 0))


def _distance(basis: Basis, u: Vector, clearance: Vector, roughly: bool = False) -> float:
    """To an exact solution, by a step within each row's clearance; inf if there is none.

    Along a direction in which φ″ has vanished there is none. x* may be very far along it, so even a
    slope that is lost in rounding counts there. `roughly` serves where no column is left for the
    distance to add noise to.
    """
    residual = _residual(basis, u)
    least = clearance.min() / basis.condition**2  # a bound that needs no factorisation
    if not (roughly and least > _AMPLE * residual):
        least = least_eigenvalue(gram(basis.Z, clearance))
    if not least > _CLEARANCE * residual:
        return inf
    return residual * sqrt(max(clearance.max(), np.abs(u).max()) / least)


def _without_flat_rows(
    point: LinearPoint, block: Indices, basis: Basis, u: Vector
) -> tuple[Basis, Vector, float] | None:
    """Give u = 0 to the rows with no clearance, and solve the equations on the others alone."""
    kept = np.abs(u) > _FLAT_ROW * _residual(basis, u) * basis.condition**2
    if kept.all() or not kept.any():
        return None
    narrower = basis_on_rows(point.f.matrix, block, basis.v, kept)
    if narrower is None:
        return None
    if not len(narrower.target):  # the other rows are empty on the block
        return narrower, u * kept, 0.0
    moved = _newton(narrower, u[kept], _clearance(point, u)[kept])
    if moved is None:
        return None
    u = np.zeros(len(u))
    u[kept] = moved
    if point.kernels.steepest_outside(point.rows, u) >= 0:
        return None
    distance = _distance(narrower, moved, _clearance(point, u)[kept])
    return (narrower, u, distance) if distance < inf else None


def _newton(basis: Basis, u: Vector, curvature: Vector) -> Vector | None:
    """u + D Z t with Zᵀ(u + D Z t) = −target."""
    Z = basis.Z
    hessian = gram(Z, curvature)
    diagonal = hessian.diagonal()
    np.fill_diagonal(
        hessian, np.where(diagonal > _FLAT, diagonal * (1 + _SHIFT * len(diagonal)), 1)
    )
    factor = cholesky(hessian)
    if factor is None:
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
