"""The duality gap of Σφ((Ax)ⱼ) + Ψ(x).

For any u, F(x) − F* ≤ [Σφ(Ax) + Σφ*(u) − ⟨u, Ax⟩] + [Ψ(x) + Ψ*(v) − ⟨v, x⟩] with v = −Aᵀu.
We start from u = φ′(Ax), which closes the gap at the optimum, and make it feasible.
"""

from math import isnan, nan

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.penalties.penalty import Penalty
from rcd._support.types import Indices, Vector

_EPS = np.finfo(float).eps


def duality_gap(point: LinearPoint, penalty: Penalty, u: Vector, v: Vector) -> float:
    """The gap between a fresh point and a multiple of u; NaN if a conjugate is unknown."""
    support = np.flatnonzero(point.x != 0)
    psi = penalty.value(point.x)
    pairing = float(v[support] @ point.x[support])

    def gap_at(scale: float) -> float:
        conjugate = penalty.conjugate(v if scale == 1 else scale * v)
        if conjugate == np.inf:
            return conjugate
        return point.kernels.fenchel_gap(point.rows, scale * u) + psi + conjugate - scale * pairing

    gaps = [gap_at(scale) for scale in {1.0, penalty.dual_scale(v)}]
    if any(map(isnan, gaps)):
        return nan
    return max(min(gaps) if min(gaps) < np.inf else gap_at(0.0), 0.0)


def balanced_dual(point: LinearPoint, free: Indices) -> Vector | None:
    """A u near φ′(Ax) with Aᵀu = 0 on the unpenalised coordinates, which no scaling brings about.

    The correction is a Newton step on them. Weighted by φ″, it stays inside the domain of φ*.
    """
    u = point.rows.slope
    if not len(free):
        return u
    gradient, diagonal = point.gradient_and_diagonal(free)
    scale = 1 / np.sqrt(np.where(diagonal > 1e-200, diagonal, 1))
    hessian = LinearOperator(
        (len(free),) * 2, lambda t: scale * point.hessian_product(free, scale * t), dtype=float
    )
    rounding = _EPS * np.linalg.norm(u) * point.f.norms[free]
    floor = max(np.linalg.norm(scale * rounding), 1e-300)
    for _ in range(3):  # later rounds mend the rounding of the first
        with np.errstate(all="ignore"):  # where φ″ has vanished CG breaks down, and the test fails
            t, _ = cg(hessian, -scale * gradient, rtol=1e-12, atol=floor, maxiter=10 * len(free))
            u = u + point.curvature * point.products.scatter(free, scale * t)
        gradient = point.products.gather(free, u)
        if (np.abs(gradient) <= 100 * rounding).all():
            return u
    return None
