"""The subproblem on a Gram matrix: sweeps while they are cheaper, and then exact steps on faces."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from rcd._auto.backends.gram.cholesky import Factor, add_row, join, leave, solve
from rcd._auto.backends.gram.matrix import Gram
from rcd._problem.penalties.psi import BuiltInPsi
from rcd._support.jit import helper, vectorised
from rcd._support.types import Indices, Table, Vector

_MAX_ROUNDS = 2000  # of sweeps; past this a fresh gradient is worth more
_MAX_WORK = 2 * 10**9  # multiply-adds in them, since this kernel cannot be interrupted
_MAX_FACES = 100  # a cap against cycling by rounding
_ALLOWANCE = 4  # full sweeps: a change of the factor that costs no more is made at once
_LEAVING = 5  # what a coordinate's leaving costs, beside another's joining
LEAST_BLOCKED = 120  # coordinates: from so many, LAPACK makes up for the Python around it
_BLOCKED = 0.25  # what its factorisation then costs, beside one by joining
_PER_VISIT = 20  # multiply-adds that a coordinate's own update is worth
_EDGE = 1e-14  # of c: a subgradient so small may be rounding


class GramLasso(NamedTuple):
    """min over z within bounds of a quadratic with Hessian H + diag(ridge), plus Σ cⱼ|zⱼ|.

    Its vectors go by local index.
    """

    H: Table
    local: Indices  # those that may move
    c: Vector
    ridge: Vector
    lower: Vector
    upper: Vector  # an idle column's bounds are both 0
    z: Vector  # the iterate
    slope: Vector  # of the quadratic, at z

    @classmethod
    def of(
        cls, gram: Gram, local: Indices, psi: BuiltInPsi, x: Vector, gradient: Vector
    ) -> "GramLasso":
        """From the members' local indices, and the rest by member."""
        c, ridge, lower, upper, z, slope = np.zeros((6, len(gram.columns)))
        c[local] = psi.threshold
        ridge[local] = psi.ridge
        lower[local] = psi.lower
        upper[local] = psi.upper
        z[local] = x
        slope[local] = gradient + psi.ridge * x
        return cls(gram.H, local, c, ridge, lower, upper, z, slope)


def minimise(lasso: GramLasso, factor: Factor, eta: float) -> None:
    """Lower the least subgradient by η."""
    work = np.empty((4, len(lasso.z)))
    goal = _descend(lasso, factor, eta, inf, work)
    if goal >= 0:
        z = lasso.z
        smooth = (lasso.lower < z) & (z < lasso.upper) & ((z != 0) | (lasso.c == 0))
        (order,) = smooth.nonzero()
        factor.replace(lasso.H, order, lasso.ridge[order])
        _descend(lasso, factor, 1.0, goal, work)


@vectorised
def _descend(lasso: GramLasso, factor: Factor, eta: float, goal: float, work: Table) -> float:
    return descend(lasso, factor, eta, goal, work)


@helper
def descend(lasso: GramLasso, factor: Factor, eta: float, goal: float, work: Table) -> float:
    """To a finite goal; or by η, and then it may stop for a large factor and return its goal."""
    n = len(lasso.z)
    may_stop = goal == inf
    allowance = _ALLOWANCE * len(lasso.local) * (n + _PER_VISIT)
    faces = 0
    for _ in range(min(_MAX_ROUNDS, _MAX_WORK // (n * n + 1))):
        residual = least_subgradient(lasso)
        goal = eta * residual if goal == inf else goal
        if not residual > goal or faces == _MAX_FACES:
            break
        updating, support = _prices(lasso, factor)
        blocked = may_stop and support >= LEAST_BLOCKED
        afresh = support * support * support / 6 * (_BLOCKED if blocked else 1.0)
        on_face = min(updating, afresh) <= factor.credit[0] + allowance
        if on_face:
            faces += 1
            factor.credit[0] = 0
            if afresh <= updating:
                if blocked:
                    return goal
                factor.size[0] = 0
            _match(lasso, factor, work[0], work[1])
            _settle(lasso, factor, work[0], work[1], work[2], work[3])
        moved = _sweep(lasso, on_face)
        if moved == 0:
            break
        if not on_face:
            factor.credit[0] += moved * (n + _PER_VISIT)
    return -1.0


@helper
def _moves(lasso: GramLasso, s: int) -> bool:
    """Whether the objective is smooth in this coordinate."""
    z = lasso.z[s]
    return (lasso.lower[s] < z) & (z < lasso.upper[s]) & ((z != 0) | (lasso.c[s] == 0))


@helper
def _least(lasso: GramLasso, s: int) -> float:
    """The coordinate's least subgradient."""
    z, c, slope = lasso.z[s], lasso.c[s], lasso.slope[s]
    rising = slope + (c if z >= 0 else -c)
    if rising < 0 and z < lasso.upper[s]:
        return rising
    falling = slope + (c if z > 0 else -c)
    return falling if falling > 0 and z > lasso.lower[s] else 0.0


@helper
def least_subgradient(lasso: GramLasso) -> float:
    """The least subgradient's norm, where H has a unit diagonal."""
    total = 0.0
    for s in lasso.local:
        least = _least(lasso, s)
        total += least / (lasso.H[s, s] + lasso.ridge[s]) * least
    return sqrt(total)


@helper
def _sweep(lasso: GramLasso, inactive_only: bool) -> int:
    """Minimise along each coordinate in turn. Returns how many moved."""
    H, local, c, ridge, lower, upper, z, slope = lasso
    moved = 0
    for s in local:
        if abs(_least(lasso, s)) <= _EDGE * c[s] or (inactive_only and _moves(lasso, s)):
            continue
        curvature = H[s, s] + ridge[s]
        target = z[s] - slope[s] / curvature
        cut = c[s] / curvature
        new = target - min(max(target, -cut), cut)
        new = min(max(new, lower[s]), upper[s])
        _answer(lasso, s, new - z[s])
        z[s] = new
        moved += 1
    return moved


@helper
def _answer(lasso: GramLasso, s: int, step: float) -> None:
    """Move the slopes as a step of one coordinate does."""
    add_row(lasso.H, s, 0, len(lasso.z), step, lasso.slope)
    lasso.slope[s] += lasso.ridge[s] * step


@helper
def _prices(lasso: GramLasso, factor: Factor) -> tuple[float, float]:
    """The multiply-adds of the updates that would bring the factor to z's face, and its order."""
    k = factor.size[0]
    leaving = 0.0
    staying = 0.0
    for p in range(k):
        s = factor.order[p]
        if _moves(lasso, s) and lasso.ridge[s] == factor.ridge[p]:
            staying += 1
        else:
            leaving += _LEAVING * k * (k - p) / 2
    support = 0.0
    for s in lasso.local:
        support += _moves(lasso, s)
    return leaving + (support * support * support - staying * staying * staying) / 6, support


@helper
def _match(lasso: GramLasso, factor: Factor, inside: Vector, work: Vector) -> None:
    """Bring the factor to z's face."""
    for s in lasso.local:
        inside[s] = 0
    for p in range(factor.size[0] - 1, -1, -1):
        s = factor.order[p]
        if _moves(lasso, s) and lasso.ridge[s] == factor.ridge[p]:
            inside[s] = 1
        else:
            leave(factor, p, work)
    for s in lasso.local:
        if _moves(lasso, s) and inside[s] == 0:
            join(factor, lasso.H, s, lasso.ridge[s], work)


@helper
def _settle(
    lasso: GramLasso, factor: Factor, start: Vector, descent: Vector, d: Vector, work: Vector
) -> None:
    """Newton's step on the face. A coordinate that reaches its stop leaves, and the rest go on."""
    _, local, c, _, _, _, z, slope = lasso
    order = factor.order
    for s in local:
        start[s] = z[s]
        descent[s] = -slope[s] - c[s] * np.sign(z[s])
    while factor.size[0]:
        k = factor.size[0]
        for p in range(k):
            d[p] = descent[order[p]]
        solve(factor, d)
        alpha = 1.0
        first = -1
        stop = 0.0
        for p in range(k):
            s = order[p]
            to_zero = c[s] > 0 and np.sign(start[s]) * d[p] < 0
            end = 0.0 if to_zero else (lasso.upper[s] if d[p] > 0 else lasso.lower[s])
            if d[p] != 0 and (end - z[s]) / d[p] <= alpha:
                alpha = max((end - z[s]) / d[p], 0.0)
                first = p
                stop = end
        for p in range(k):
            z[order[p]] += alpha * d[p]
            descent[order[p]] *= 1 - alpha
        if first < 0:
            break
        z[order[first]] = stop
        leave(factor, first, work)
    for s in local:
        z[s] = min(max(z[s], lasso.lower[s]), lasso.upper[s])  # a tie may have rounded past
        if z[s] != start[s]:
            _answer(lasso, s, z[s] - start[s])
