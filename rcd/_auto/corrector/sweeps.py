"""The subproblem on A's own columns: cyclic sweeps, with Anderson's extrapolation.

A class's intercept follows each step at once, which is to centre its columns without filling them.
"""

from typing import Any, NamedTuple

import numpy as np

from rcd._auto.anderson import History, extrapolate
from rcd._auto.backends.damping import SHARE
from rcd._auto.corrector.members import Members, add_column, entries
from rcd._matrix.access import Columns, at, row, span, total
from rcd._problem.losses.rows import Rows
from rcd._support.jit import fused, helper
from rcd._support.subroutines import subroutine
from rcd._support.types import Table, Vector

_INACTIVE_EVERY = 3  # sweeps from one look at the zeros to the next: few of them move
_NEARLY = 4  # times the goal: the next sweep may be the last, so it looks at all
_TINY = 1e-300  # for an empty column
_SURE = 1e-12  # the least that counts of 1 − p; so sure a sample has no curvature anyway


class ColumnLasso(NamedTuple):
    """min over z of ⟨gradient, t⟩ + ½ (At)ᵀD(At) + Ψ(z), with t = z − the start."""

    members: Members
    rows: Rows  # only D counts, so `slope` is room for At, and `z` for an extrapolation's image
    chances: Table
    gradient: Vector
    z: Vector  # the iterate
    response: Vector  # room for D times an image
    by_member: Table  # room for the weighted sums, the diagonal, and a sweep's move
    by_sample: Table  # for three vectors over one class's rows


@helper
def minimise(
    A: Columns, lasso: ColumnLasso, history: History, eta: float, most: int
) -> tuple[int, int]:
    """Lower the largest subgradient over its c by η. Returns the sweeps and the entries read."""
    goal = eta * _worst(lasso)
    image = lasso.rows.slope
    for i in range(len(image)):
        image[i] = 0
    read = _measure(A, lasso)
    sweeps = 0
    worst = np.inf
    while True:
        thorough = sweeps % _INACTIVE_EVERY == 0 or worst <= _NEARLY * goal
        worst, more = _sweep(A, lasso, thorough)
        read += more
        if (thorough and not worst > goal) or sweeps + 1 == most:
            return sweeps + 1, read
        if extrapolate(history, sweeps, lasso.z, image, lasso.by_member[2], lasso.rows.z):
            _keep_signs(A, lasso)
            _take_if_lower(lasso)
        sweeps += 1


@helper
def _worst(lasso: ColumnLasso) -> float:
    _, starts, threshold, ridge, _ = lasso.members
    z = lasso.z
    worst = 0.0
    for p in range(starts[-1]):
        slope = abs(lasso.gradient[p] + ridge[p] * z[p] + threshold[p] * np.sign(z[p]))
        worst = max(worst, slope / threshold[p] - (z[p] == 0))
    return worst


@helper
def _measure(A: Columns, lasso: ColumnLasso) -> int:
    """Each column's weighted sum, and its curvature once it is centred."""
    columns, starts, _, ridge, _ = lasso.members
    sums, diagonal = lasso.by_member[0], lasso.by_member[1]
    n_classes, m = lasso.chances.shape
    read = 0
    for k in range(n_classes):
        D = lasso.rows.curvature[k * m : (k + 1) * m]
        mass = np.inf
        if starts[-1] < len(columns):
            mass = diagonal[starts[-1] + k] = total(D)
        for p in range(starts[k], starts[k + 1]):
            start, stop = span(A, columns[p])
            weighted = square = 0.0
            for q in range(start, stop):
                entry = A.values[q] * D[row(A.rows, q, start)]
                weighted += entry
                square += entry * A.values[q]
            sums[p] = weighted
            diagonal[p] = max(square - weighted / mass * weighted, SHARE * square, _TINY)
            diagonal[p] += ridge[p]
            read += entries(start, stop)
    return read


@helper
def _sweep(A: Columns, lasso: ColumnLasso, thorough: bool) -> tuple[float, int]:
    """Each class in turn. It sees its own image, less what the other classes' have undone."""
    n_classes, m = lasso.chances.shape
    image = lasso.rows.slope
    if n_classes == 1:
        return _sweep_class(A, lasso, 0, image, thorough)
    means, seen, before = lasso.by_sample[0], lasso.by_sample[1], lasso.by_sample[2]
    _expect(lasso.chances, image, means)
    worst = 0.0
    read = 0
    for k in range(n_classes):
        own, chances = image[k * m : (k + 1) * m], lasso.chances[k]
        for i in range(m):
            rest = 1 - chances[i]
            seen[i] = before[i] = (own[i] - means[i]) / (rest if rest > _SURE else _SURE)
        violation, more = _sweep_class(A, lasso, k, seen, thorough)
        for i in range(m):
            own[i] += seen[i] - before[i]
            means[i] += chances[i] * (seen[i] - before[i])
        worst = max(worst, violation)
        read += more
    return worst, read


@helper
def _sweep_class(
    A: Columns, lasso: ColumnLasso, k: int, image: Vector, thorough: bool
) -> tuple[float, int]:
    """Returns the largest subgradient that it met, over its c, and the entries read."""
    columns, starts, threshold, ridge, _ = lasso.members
    gradient, z = lasso.gradient, lasso.z
    sums, diagonal, moves = lasso.by_member[0], lasso.by_member[1], lasso.by_member[2]
    m = len(image)
    D = lasso.rows.curvature[k * m : (k + 1) * m]
    intercept = starts[-1] + k
    shift = inverse_mass = 0.0  # the intercept's step, which the image lacks until the end
    if intercept < len(z):
        inverse_mass = 1 / diagonal[intercept]
        shift = -(gradient[intercept] + _weighted_sum(D, image)) * inverse_mass
    worst = 0.0
    read = 0
    for p in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
        moves[p] = 0
        if z[p] == 0 and not thorough:
            continue
        start, stop = span(A, columns[p])
        length = 1 / diagonal[p]
        slope = gradient[p] + ridge[p] * z[p] + sums[p] * shift
        slope += _weighted_dot(A.rows, A.values, start, stop, D, image)
        target = z[p] - slope * length
        cut = threshold[p] * length
        new = target - min(max(target, -cut), cut)
        step = new - z[p]
        read += entries(start, stop)
        if step != 0:
            read += add_column(A, columns[p], step, image)
            shift -= step * sums[p] * inverse_mass
            z[p] = new
            moves[p] = step * np.sqrt(diagonal[p])
            worst = max(worst, abs(step) / cut)
    if intercept < len(z):
        z[intercept] += shift
        moves[intercept] = 0
        for i in range(m):
            image[i] += shift
    return worst, read


@helper
def _keep_signs(A: Columns, lasso: ColumnLasso) -> None:
    """Stop the extrapolation of each coefficient at zero."""
    columns, starts = lasso.members[:2]
    z, step = lasso.z, lasso.by_member[2]
    n_classes, m = lasso.chances.shape
    for k in range(n_classes):
        image = lasso.rows.z[k * m : (k + 1) * m]
        for p in range(starts[k], starts[k + 1]):
            beyond = z[p] + step[p]
            if beyond != 0 and not beyond * z[p] > 0:
                step[p] = -z[p]
                add_column(A, columns[p], -beyond, image)


@helper
def _take_if_lower(lasso: ColumnLasso) -> None:
    _, _, threshold, ridge, _ = lasso.members
    z, step = lasso.z, lasso.by_member[2]
    image, step_image, response = lasso.rows.slope, lasso.rows.z, lasso.response
    _curve(lasso.rows, lasso.chances, step_image, lasso.by_sample[0], response)
    change = 0.0
    for i in range(len(image)):
        change += response[i] * (image[i] + step_image[i] / 2)
    for p in range(len(z)):
        slope = lasso.gradient[p] + threshold[p] * np.sign(z[p])
        change += step[p] * (slope + ridge[p] * (z[p] + step[p] / 2))
    if change < 0:
        for p in range(len(z)):
            z[p] += step[p]
        for i in range(len(image)):
            image[i] += step_image[i]


@helper
def _curve(rows: Rows, chances: Table, image: Vector, means: Vector, out: Vector) -> None:
    """out = D image, where ∇²f = AᵀDA. `means` gets each sample's expected image."""
    n_classes, m = chances.shape
    if n_classes == 1:
        for i in range(m):
            out[i] = rows.curvature[i] * image[i]
        return
    _expect(chances, image, means)
    for k in range(n_classes):
        moves, into = image[k * m : (k + 1) * m], out[k * m : (k + 1) * m]
        for i in range(m):
            into[i] = at(rows.weight, i) * chances[k, i] * (moves[i] - means[i])


@helper
def _expect(chances: Table, image: Vector, means: Vector) -> None:
    n_classes, m = chances.shape
    for i in range(m):
        means[i] = 0
    for k in range(n_classes):
        moves = image[k * m : (k + 1) * m]
        for i in range(m):
            means[i] += chances[k, i] * moves[i]


@fused
def _weighted_dot(rows: Any, values: Any, start: Any, stop: Any, D: Vector, v: Vector) -> float:
    if rows is None:
        return _dense_weighted_dot(values, start, D, v)
    return _sparse_weighted_dot(rows, values, start, stop, D, v)


@helper
def _dense_weighted_dot(values: Any, start: Any, D: Vector, v: Vector) -> float:
    found = 0.0
    for i in range(np.uint64(len(v))):
        found += values[start + i] * D[i] * v[i]
    return found


@subroutine({"contract"}, inline=True)
def _sparse_weighted_dot(
    rows: Any, values: Any, start: Any, stop: Any, D: Vector, v: Vector
) -> float:
    """Two scalar sums are faster than the vector gathers that LLVM would choose."""
    one = np.uint64(1)
    even = odd = 0.0
    p = start
    while p + one < stop:
        i, j = row(rows, p, start), row(rows, p + one, start)
        even += values[p] * D[i] * v[i]
        odd += values[p + one] * D[j] * v[j]
        p += one + one
    if p < stop:
        i = row(rows, p, start)
        even += values[p] * D[i] * v[i]
    return even + odd


@helper
def _weighted_sum(D: Vector, v: Vector) -> float:
    found = 0.0
    for i in range(len(v)):
        found += D[i] * v[i]
    return found
