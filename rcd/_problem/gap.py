"""The duality gap of Σφ((Ax)ⱼ) + Ψ(x).

For any u, F(x) − F* ≤ [Σφ(Ax) + Σφ*(u) − ⟨u, Ax⟩] + [Ψ(x) + Ψ*(v) − ⟨v, x⟩] with v = −Aᵀu.
We start from u = φ′(Ax), which closes the gap at the optimum, and make it feasible.
"""

from math import isnan, nan

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from rcd._checks import Indices, Vector
from rcd._problem.linear import LinearPoint
from rcd._problem.penalty import Penalty

_EPS = np.finfo(float).eps


def duality_gap(point: LinearPoint, penalty: Penalty, free: Indices, gradient: Vector) -> float:
    """The gap at a fresh point; NaN if a conjugate is unknown. Ψ is flat along `free`."""
    x, u, v = point.x, point.rows.slope, -gradient
    if len(free):
        u, v = _balance(point, penalty, free)
    psi = penalty.value(x)

    def gap_at(scale: float) -> float:
        scaled = scale * v
        if (conjugate := penalty.conjugate(scaled)) == np.inf:
            return conjugate
        rows = point.kernels.fenchel_gap(point.rows, scale * u)
        return rows + psi + conjugate - scaled @ x

    gaps = [gap_at(scale) for scale in {1.0, penalty.dual_scale(v)}]
    if any(map(isnan, gaps)):
        return nan
    gap = min(gaps) if min(gaps) < np.inf else gap_at(0.0)
    # No gap can be proven below the rounding of its own terms.
    return max(gap, 0.0) + 4 * _EPS * (abs(point.value()) + abs(psi))


def _balance(point: LinearPoint, penalty: Penalty, free: Indices) -> tuple[Vector, Vector]:
    """u and v = −Aᵀu with v = 0 on unpenalised coordinates, which no scaling can bring about.

    The correction is a Newton step on them. Weighted by φ″, it stays inside the domain of φ*.
    """
    u, norms = point.rows.slope, point.loss._norms[free]
    gradient, diagonal = point.gradient_and_diagonal(free)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    hessian = LinearOperator(
        (len(free),) * 2, lambda t: scale * point.hessian_product(free, scale * t), dtype=float
    )
    rounding = _EPS * np.linalg.norm(u) * norms
    for _ in range(3):  # later rounds mend the rounding of the first
        floor = np.linalg.norm(scale * rounding)
        t, _ = cg(hessian, -scale * gradient, rtol=1e-12, atol=floor, maxiter=10 * len(free))
        u = u + point.curvature * point.products.scatter(free, scale * t)
        gradient = point.products.gather(free, u)
        if (np.abs(gradient) <= 100 * rounding).all():
            v = -point.products.gather(np.arange(len(point.x)), u)
            v[free] = 0
            return u, v
    return np.zeros_like(u), np.zeros_like(point.x)  # always feasible, if loose
