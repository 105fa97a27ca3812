"""H as an explicit matrix: sweeps, and a Newton step once they cost as much. t's image is Ht.

Away from zero a group's norm is smooth, with Hessian (I − zzᵀ/‖z‖²)/‖z‖.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from rcd._auto.anderson import History
from rcd._auto.backends.gram.cholesky import add_row
from rcd._auto.backends.groups.eigenbases import Groups, norm, penalty_change, places
from rcd._auto.backends.groups.sweeps import GroupLasso, sweeper
from rcd._auto.costs import sweeps_per_factoring
from rcd._support.deadline import out_of_time
from rcd._support.jit import fused, helper, vectorised
from rcd._support.types import Indices, Table, Vector

_MAX_STEPS = 60  # of Newton's: past this a fresh gradient is worth more
_FIRST_SWEEPS = 4  # they show how large the support is
_LATER_SHARE = 4  # once Newton's steps have begun, sweeps get this much less
_WORTH = 2  # times its price: what a Newton step does, in sweeps
_MAX_HALVINGS = 16
_JUST_PAST = 1 + 1e-9


class OnGram(NamedTuple):
    matrix: Table  # by local index, as the image is
    local: Indices  # by place


def minimise(H: OnGram, lasso: GroupLasso, history: History, goal: float) -> int:
    """Lower the least subgradient to the goal. Returns about what sweeps alone would take."""
    residual, cost = _descend(H, lasso, history, _FIRST_SWEEPS, goal)
    steps = 0
    share = 1
    while residual > goal and steps < _MAX_STEPS and not out_of_time():
        price = sweeps_per_factoring(int(np.count_nonzero(lasso.z)), len(lasso.image))
        residual, sweeps = _descend(H, lasso, history, price // share + 1, goal)
        share = _LATER_SHARE
        cost += sweeps
        # A sweep would only bring back a group that a step has dropped, so the rest settle first.
        dropped = residual > goal
        while dropped and not out_of_time():
            dropped = _newton_step(H, lasso)
            steps += 1
            cost += _WORTH * price
    return cost


@vectorised
def fill_squares(H: OnGram, lasso: GroupLasso, which: Indices) -> None:
    """These groups' Gram matrices."""
    groups = lasso.groups
    for g in which:
        first, end = places(groups, g)
        k = groups.offsets[g]
        for p in range(first, end):
            for q in range(first, end):
                groups.squares[k] = _entry(H, lasso, p, q)
                k += 1


def _newton_step(H: OnGram, lasso: GroupLasso) -> bool:
    """Tells whether it took a group to zero."""
    moving, system, slope, descent = _newton_system(H, lasso)
    if not len(moving):
        return False
    _, d, failed = lapack.dposv(system.T, descent, lower=1, overwrite_a=1)
    return not failed and _backtrack(H, lasso, moving, slope, d)


@vectorised
def _newton_system(H: OnGram, lasso: GroupLasso) -> tuple[Indices, np.ndarray, Vector, Vector]:
    """The places where the objective is smooth, and there its upper Hessian, slope and descent."""
    groups, _, gradient, coupling, z, image = lasso
    moving = np.empty(len(z), np.intp)
    owners = np.empty(len(z), np.intp)
    k = 0
    for g in range(len(groups.c)):
        if groups.c[g] == 0 or norm(z, *places(groups, g)) > 0:
            for p in range(groups.starts[g], groups.starts[g + 1]):
                moving[k] = p
                owners[k] = g
                k += 1
    system = np.empty((k, k))
    slope = np.empty(k)
    descent = np.empty(k)
    for a in range(k):
        p, g = moving[a], owners[a]
        slope[a] = gradient[p] + image[H.local[p]] - coupling[p] * image[-1]
        descent[a] = -slope[a]
        for b in range(np.uint64(a), np.uint64(k)):
            system[a, b] = _entry(H, lasso, np.uint64(p), np.uint64(moving[b]))
        if groups.c[g] > 0:
            size = norm(z, *places(groups, g))
            descent[a] -= groups.c[g] * (z[p] / size)
            for q in range(p, groups.starts[g + 1]):
                across = (p == q) - (z[p] / size) * (z[q] / size)
                system[a, a + q - p] += groups.c[g] / size * across
    return moving[:k], system, slope, descent


@vectorised
def _backtrack(H: OnGram, lasso: GroupLasso, moving: Indices, slope: Vector, d: Vector) -> bool:
    """Along d. A group that it would turn round goes to zero. Tells whether one did."""
    groups, _, _, coupling, z, image = lasso
    whole = np.zeros(len(z))
    whole_image = np.zeros(len(image))
    for k, p in enumerate(moving):
        whole[p] = d[k]
        _move(H, np.uint64(p), d[k], whole_image)
    step = np.empty(len(z))
    step_image = np.empty(len(image))
    turn = inf  # just past the first such group: the search does not leap over it
    for g in range(len(groups.c)):
        turn = min(turn, _JUST_PAST * _turning_point(groups, g, z, whole))
    alpha = 1.0
    for _ in range(_MAX_HALVINGS):
        for p in range(len(z)):
            step[p] = alpha * whole[p]
        for i in range(len(image)):
            step_image[i] = alpha * whole_image[i]
        change = 0.0
        dropped = False
        for g in range(len(groups.c)):
            if _turning_point(groups, g, z, step) < 1:
                dropped = True
                first, end = places(groups, g)
                for place in range(first, end):
                    _move(H, place, -z[place] - step[place], step_image)
                    step[place] = -z[place]
            change += penalty_change(groups, g, z, step)
        for k, p in enumerate(moving):
            change += step[p] * (slope[k] + step_image[H.local[p]] / 2)
            step_image[-1] += coupling[p] * step[p]
        if change < step_image[-1] ** 2 / 2:
            for p in range(len(z)):
                z[p] += step[p]
            for i in range(len(image)):
                image[i] += step_image[i]
            return dropped
        alpha = max(alpha / 2, turn) if alpha > turn else alpha / 2
    return False


@helper
def _turning_point(groups: Groups, g: int, z: Vector, step: Vector) -> float:
    """The share of the step at which a penalised group is at right angles to where it was."""
    first, end = places(groups, g)
    squares = along = 0.0
    for p in range(first, end):
        squares += z[p] * z[p]
        along += z[p] * step[p]
    return -squares / along if along < 0 and groups.c[g] > 0 else inf


@fused
def _entry(H: OnGram, lasso: GroupLasso, p: Any, q: Any) -> float:
    entry = H.matrix[np.uint64(H.local[p]), np.uint64(H.local[q])]
    return entry - lasso.coupling[p] * lasso.coupling[q]


@fused
def _answer(H: OnGram, place: Any, t: float, image: Vector) -> float:
    return image[np.uint64(H.local[place])]


@fused
def _move(H: OnGram, place: Any, step: float, image: Vector) -> None:
    add_row(H.matrix, H.local[place], 0, len(image) - 1, step, image)


@helper
def _rise(H: OnGram, lasso: GroupLasso, step: Vector, step_image: Vector) -> float:
    total = 0.0
    for p in range(len(step)):
        index = np.uint64(H.local[p])
        total += step[p] * (lasso.image[index] + step_image[index] / 2)
    return total


_descend = sweeper(OnGram, _answer, _move, _rise)
