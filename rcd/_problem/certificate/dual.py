"""Points u of the dual problem, each with v = −Aᵀu and a bound on the rounding in v.

u = φ′(Ax) closes the gap at the optimum. Where Ψ allows v one value alone, as on an unpenalised
coordinate, u takes a Newton step that gives v that value: the dual feasibility correction.
"""

from math import sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.penalties.psi import BuiltInPsi
from rcd._support.types import Indices, Vector

if TYPE_CHECKING:
    from rcd._problem.certificate.screen import Screen

ROUNDING = np.finfo(float).eps / 2  # of one operation

FLAT = 1e-200  # a smaller curvature counts as none
_MENDED = 1e-15  # of ‖u‖: what a long sum leaves of the intercept's equation
CLEARANCE = 10  # times the residual: that step then moves no row by more than a tenth of its φ″
_SHORT = 0.5  # over the self-concordance: so short a step keeps every row in its domain


class Dual(NamedTuple):
    """Within `distance` of u lies a u* for which −Aᵀu* is within `noise` of v."""

    u: Vector
    columns: Indices  # those of v and the noise; a screen has shown that the rest do not count
    v: Vector
    noise: Vector
    distance: float
    rank_error: Vector | None = None  # more noise, on columns that are dependent up to rounding
    intercept_step: float | None = 0.0  # u is about φ′ after it; None after other corrections


class Screening(NamedTuple):
    screen: "Screen"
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
    if not curvature > FLAT:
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
    if not phi.quadratic:  # as in correction.py; the step has left each row half its clearance
        least = curvature / len(u) / 2
        if not least > CLEARANCE * distance:
            return None
        distance *= sqrt(max(rows.curvature.max(), u.max(), -u.min()) / least)
    dual = measured(point, u, distance, screening)
    dual.v[-1] = dual.noise[-1] = 0
    return dual._replace(intercept_step=step)


def _stays_inside(point: LinearPoint, step: float) -> bool:
    """Whether twice this step of the intercept would leave u in the domain of φ*."""
    rows = point.rows
    return point.kernels.steepest_outside(rows, rows.slope + 2 * step * rows.curvature) < 0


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
