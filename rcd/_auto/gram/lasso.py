"""The subproblem on a Gram matrix: sweeps while they are cheaper, and then exact steps on faces."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from rcd._auto.gram.cholesky import Factor, add_line, helper, join, leave, solve
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Vector

_MAX_ROUNDS = 2000  # of sweeps; past this a fresh gradient is worth more
_MAX_FACES = 100  # a cap against cycling by rounding
_ALLOWANCE = 4  # full sweeps: a change of the factor that costs no more is made at once
_LEAVING = 5  # what a coordinate's leaving costs, beside another's joining
_PER_VISIT = 20  # multiply-adds that a coordinate's own update is worth
_EDGE = 1 + 1e-14  # of c: a pull so near may be rounding


class GramLasso(NamedTuple):
    """min over z of a quadratic with Hessian H + diag(ridge), plus Σ cⱼ|zⱼ|. Vectors go by slot."""

    H: np.ndarray
    slots: Indices  # those that may move
    c: Vector
    ridge: Vector
    z: Vector  # the iterate
    slope: Vector  # of the quadratic, at z


@vectorised
def minimise(
    lasso: GramLasso, factor: Factor, eta: float, change: Vector, slope_change: Vector
) -> int:
    """Lower the least subgradient by η. Returns the rounds that it took.

    It starts from z + `change`, where the slope is taken to differ by `slope_change`. Both go by
    member, and are empty if there is no forecast.
    """
    goal = eta * _residual(lasso)
    work = np.zeros((4, len(lasso.z)))
    _look_ahead(lasso, change, slope_change)
    allowance = _ALLOWANCE * len(lasso.slots) * (len(lasso.z) + _PER_VISIT)
    faces = 0
    for rounds in range(_MAX_ROUNDS):
        if not _residual(lasso) > goal or faces == _MAX_FACES:
            return rounds
        if _price(lasso, factor) > factor.credit[0] + allowance:
            factor.credit[0] += _sweep(lasso, False) * (len(lasso.z) + _PER_VISIT)
            continue
        faces += 1
        factor.credit[0] = 0
        _match(lasso, factor, work[0], work[1])
        _settle(lasso, factor, work[0], work[1], work[2], work[3])
        if _sweep(lasso, True) == 0:
            return rounds + 1
    return _MAX_ROUNDS


@helper
def _look_ahead(lasso: GramLasso, change: Vector, slope_change: Vector) -> None:
    """Take the forecast, but stop at zero each coordinate that it carries across."""
    _, slots, c, ridge, z, slope = lasso
    for k in range(len(change)):
        s = slots[k]
        before = z[s]
        z[s] += change[k]
        slope[s] += slope_change[k] + ridge[s] * change[k]
        if c[s] > 0 and np.sign(z[s]) != np.sign(before):
            _answer(lasso, s, -z[s])
            z[s] = 0


@helper
def _residual(lasso: GramLasso) -> float:
    """The least subgradient's norm, where H has a unit diagonal."""
    H, slots, c, ridge, z, slope = lasso
    total = 0.0
    for s in slots:
        least = max(abs(slope[s]) - c[s], 0.0) if z[s] == 0 else slope[s] + c[s] * np.sign(z[s])
        total += least / (H[s, s] + ridge[s]) * least
    return sqrt(total)


@helper
def _sweep(lasso: GramLasso, zeros_only: bool) -> int:
    """Minimise along each coordinate in turn. Returns how many moved."""
    H, slots, c, ridge, z, slope = lasso
    moved = 0
    for s in slots:
        stays = abs(slope[s]) <= _EDGE * c[s] if z[s] == 0 else zeros_only
        if stays:
            continue
        curvature = H[s, s] + ridge[s]
        target = z[s] - slope[s] / curvature
        cut = c[s] / curvature
        new = target - min(max(target, -cut), cut)
        _answer(lasso, s, new - z[s])
        z[s] = new
        moved += 1
    return moved


@helper
def _answer(lasso: GramLasso, s: int, step: float) -> None:
    """Move the slopes as a step of one coordinate does."""
    add_line(lasso.H, s, 0, len(lasso.z), step, lasso.slope)
    lasso.slope[s] += lasso.ridge[s] * step


@helper
def _price(lasso: GramLasso, factor: Factor) -> float:
    """The multiply-adds that would bring the factor to z's support."""
    k = factor.size[0]
    leaving = 0.0
    staying = 0
    for p in range(k):
        s = factor.order[p]
        if lasso.z[s] != 0 and lasso.ridge[s] == factor.ridge[p]:
            staying += 1
        else:
            leaving += _LEAVING * k * (k - p) / 2
    support = 0.0
    for s in lasso.slots:
        support += lasso.z[s] != 0
    return min(leaving + (support**3 - staying**3) / 6, support**3 / 6)


@helper
def _match(lasso: GramLasso, factor: Factor, inside: Vector, work: Vector) -> None:
    """Bring the factor to z's support, afresh if that is cheaper."""
    support = 0.0
    for s in lasso.slots:
        support += lasso.z[s] != 0
        inside[s] = 0
    if _price(lasso, factor) >= support**3 / 6:
        factor.size[0] = 0
    for p in range(factor.size[0] - 1, -1, -1):
        s = factor.order[p]
        if lasso.z[s] != 0 and lasso.ridge[s] == factor.ridge[p]:
            inside[s] = 1
        else:
            leave(factor, p, work)
    for s in lasso.slots:
        if lasso.z[s] != 0 and inside[s] == 0:
            join(factor, lasso.H, s, lasso.ridge[s], work)


@helper
def _settle(
    lasso: GramLasso, factor: Factor, start: Vector, pull: Vector, d: Vector, work: Vector
) -> None:
    """Newton's step on the support. A coordinate that reaches zero leaves, and the rest go on."""
    _, slots, c, _, z, slope = lasso
    order = factor.order
    for s in slots:
        start[s] = z[s]
        pull[s] = -slope[s] - c[s] * np.sign(z[s])
    while factor.size[0]:
        k = factor.size[0]
        for p in range(k):
            d[p] = pull[order[p]]
        solve(factor, d)
        alpha = 1.0
        first = -1
        for p in range(k):
            s = order[p]
            side = np.sign(start[s])
            if c[s] > 0 and side * d[p] < 0 and side * (z[s] + alpha * d[p]) <= 0:
                alpha = max(-z[s] / d[p], 0.0)
                first = p
        for p in range(k):
            z[order[p]] += alpha * d[p]
            pull[order[p]] *= 1 - alpha
        if first < 0:
            break
        z[order[first]] = 0
        leave(factor, first, work)
    for s in slots:
        if z[s] != start[s]:
            _answer(lasso, s, z[s] - start[s])
