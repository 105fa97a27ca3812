"""The subproblem for groups on a Gram matrix: sweeps, and a Newton step once they cost as much.

Away from zero a group's norm is smooth, with Hessian (I − zzᵀ/‖z‖²)/‖z‖.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rcd._auto.costs import sweeps_per_factoring
from rcd._auto.gram.cholesky import add_line
from rcd._auto.groups import Groups, minimise_one, norm
from rcd._problem.penalties.group import GroupPsi
from rcd._support.jit import helper, vectorised
from rcd._support.types import Indices, Vector

_MAX_ROUNDS = 40  # past this a fresh gradient is worth more
_FIRST_SWEEPS = 3  # they show how large the support is
_LATER_SHARE = 4  # once Newton's steps have begun, sweeps get this much less
_MAX_HALVINGS = 12


class _GroupLasso(NamedTuple):
    """Everything goes by place in the groups' order."""

    H: np.ndarray
    groups: Groups
    z: Vector
    slope: Vector  # of the quadratic, at z


def minimise_groups(
    H: np.ndarray, slots: Indices, psi: GroupPsi, x: Vector, gradient: Vector, eta: float
) -> Vector:
    """The point at which the least subgradient has fallen by η. Vectors go by member."""
    groups = Groups.of(psi)
    order = groups.order
    lasso = _GroupLasso(_sorted_copy(H, slots[order], groups), groups, x[order], gradient[order])
    groups.diagonalise()
    goal = eta * _sweep(lasso, 0, 0.0)
    _sweep(lasso, _FIRST_SWEEPS, goal)
    for rounds in range(_MAX_ROUNDS):
        sweeps = sweeps_per_factoring(int(np.count_nonzero(lasso.z)), len(x))
        if not _sweep(lasso, sweeps // (_LATER_SHARE if rounds else 1) + 1, goal) > goal:
            break
        moving, system, pull = _newton_system(lasso)
        if len(moving):
            _, d, failed = lapack.dposv(system.T, pull, lower=1, overwrite_a=1)
            if not failed:
                _descend(lasso, moving, d)
    z = np.empty(len(x))
    z[order] = lasso.z
    return z


@vectorised
def _sorted_copy(H: np.ndarray, slots: Indices, groups: Groups) -> np.ndarray:
    """H by place. It also fills in the groups' squares."""
    out = np.empty((len(slots), len(slots)))
    for p in range(len(slots)):
        for q in range(len(slots)):
            out[p, q] = H[np.uint64(slots[p]), np.uint64(slots[q])]
    k = 0
    for g in range(len(groups.c)):
        for p in range(groups.starts[g], groups.starts[g + 1]):
            for q in range(groups.starts[g], groups.starts[g + 1]):
                groups.squares[k] = out[p, q]
                k += 1
    return out


@vectorised
def _sweep(lasso: _GroupLasso, most: int, goal: float) -> float:
    """Minimise over each group in turn, again and again. Returns the residual that is left."""
    H, groups, z, slope = lasso
    new = np.empty(len(z))
    work = np.empty(len(z))
    residual = _residual(lasso)
    for _ in range(most):
        if not residual > goal:
            break
        for g in range(len(groups.c)):
            if minimise_one(groups, g, z, slope, new, work):
                for p in range(groups.starts[g], groups.starts[g + 1]):
                    add_line(H, p, 0, len(z), new[p] - z[p], slope)
                    z[p] = new[p]
        residual = _residual(lasso)
    return residual


@helper
def _residual(lasso: _GroupLasso) -> float:
    """The least subgradient's norm, with each group's largest curvature taken as 1."""
    _, groups, z, slope = lasso
    total = 0.0
    for g in range(len(groups.c)):
        first, end = groups.starts[g], groups.starts[g + 1]
        size = norm(z, first, end)
        squares = 0.0
        if size == 0:
            squares = max(norm(slope, first, end) - groups.c[g], 0.0) ** 2
        else:
            for p in range(first, end):
                squares += (slope[p] + groups.c[g] * (z[p] / size)) ** 2
        total += squares / groups.values[end - 1]
    return sqrt(total)


@vectorised
def _newton_system(lasso: _GroupLasso) -> tuple[Indices, np.ndarray, Vector]:
    """The places where the objective is smooth, and its upper Hessian and pull there."""
    H, groups, z, slope = lasso
    moving = np.empty(len(z), np.intp)
    owners = np.empty(len(z), np.intp)
    k = 0
    for g in range(len(groups.c)):
        if groups.c[g] == 0 or norm(z, groups.starts[g], groups.starts[g + 1]) > 0:
            for p in range(groups.starts[g], groups.starts[g + 1]):
                moving[k] = p
                owners[k] = g
                k += 1
    system = np.empty((k, k))
    pull = np.empty(k)
    for a in range(k):
        p, g = moving[a], owners[a]
        pull[a] = -slope[p]
        for b in range(a, k):
            system[a, b] = H[p, np.uint64(moving[b])]
        if groups.c[g] > 0:
            size = norm(z, groups.starts[g], groups.starts[g + 1])
            pull[a] -= groups.c[g] * (z[p] / size)
            for q in range(p, groups.starts[g + 1]):
                across = (p == q) - (z[p] / size) * (z[q] / size)
                system[a, a + q - p] += groups.c[g] / size * across
    return moving[:k], system, pull


@vectorised
def _descend(lasso: _GroupLasso, moving: Indices, d: Vector) -> None:
    """Backtrack along d. A group that it would turn round goes to zero."""
    H, groups, z, slope = lasso
    for halvings in range(_MAX_HALVINGS):
        step = np.zeros(len(z))
        for k in range(len(moving)):
            step[moving[k]] = 0.5**halvings * d[k]
        change = 0.0
        for g in range(len(groups.c)):
            change += _stop_at_zero(groups, g, z, step)
        answer = np.zeros(len(z))
        for p in moving:
            add_line(H, p, 0, len(z), step[p], answer)
        for p in moving:
            change += step[p] * (slope[p] + answer[p] / 2)
        if change < 0:
            for p in range(len(z)):
                z[p] += step[p]
                slope[p] += answer[p]
            return


@helper
def _stop_at_zero(groups: Groups, g: int, z: Vector, step: Vector) -> float:
    """Mend one group's step, and return what it adds to the penalty."""
    first, end = groups.starts[g], groups.starts[g + 1]
    size = norm(z, first, end)
    if size == 0 or groups.c[g] == 0:
        return 0.0
    along = after = growth = 0.0
    for p in range(first, end):
        along += z[p] * (z[p] + step[p])
        after += (z[p] + step[p]) ** 2
        growth += step[p] * (2 * z[p] + step[p])
    if along > 0:
        return groups.c[g] * growth / (size + sqrt(after))
    for p in range(first, end):
        step[p] = -z[p]
    return -groups.c[g] * size
