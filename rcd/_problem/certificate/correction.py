"""The dual feasibility correction: a Newton step of u that gives v set values on some columns."""

from math import inf, sqrt

import numpy as np
from scipy.linalg import lapack

from rcd._matrix.blocked import cholesky
from rcd._problem.certificate.basis import Basis, basis_on_rows, gram, least_eigenvalue
from rcd._problem.certificate.dual import CLEARANCE, FLAT, ROUNDING, Dual, measured
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.types import Indices, Vector

_SHIFT = 1e-14  # of the Hessian's diagonal: it is singular where φ″ has vanished
_ROUNDS = 5  # of Newton's step: the later ones mend the rounding of the first, and the shift
_SOLVED = 1e-13  # of ‖u‖, in each equation: what long sums leave
_AMPLE = 1e4  # times the residual: a sharper bound would change nothing that shows
_FLAT_ROW = 100  # times the clearance that a row would need if its direction were the worst one
_DROPS = 4  # of rows; one is enough near the optimum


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
    if not least > CLEARANCE * residual:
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
    np.fill_diagonal(hessian, np.where(diagonal > FLAT, diagonal * (1 + _SHIFT * len(diagonal)), 1))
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
