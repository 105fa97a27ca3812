"""The scaled gap of a built-in loss and an elastic net on a block, for compiled code to call.

It can only confirm: where the `Certifier` would need more care, it gives inf.
"""

from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from rcd._matrix.access import at, total
from rcd._problem.certificate.certifier import LAST_DIGITS, MOST_CANCELLED
from rcd._problem.certificate.dual import ROUNDING
from rcd._problem.losses.families import GAUSSIAN
from rcd._problem.losses.rows import Rows
from rcd._problem.penalties.psi import INSIDE
from rcd._support.jit import helper
from rcd._support.types import Table, Vector

_SHORT = 0.25  # a step of the intercepts, twice over, leaves each row a share of its clearance
_TINY = 1e-300


class Correction(NamedTuple):
    """u = φ′ + D × `steps`, the dual point after Newton's step on the intercepts."""

    u: Vector
    steps: Vector  # one for each intercept
    equations: Table  # room for them
    means: Vector  # and for each sample's expected step


class Measures(NamedTuple):
    """Of the rows, with u."""

    error: float  # of each Aⱼᵀu over ‖Aⱼ‖, against an exactly feasible u; inf if none is known
    slope_norm: float
    most_curvature: float
    slope_length: float  # of φ′, in the metric of D⁻¹
    step_length: float  # likewise, from φ′ to that feasible u


class Net(NamedTuple):
    """A block's coefficients, without the intercepts."""

    x: Vector
    gradient: Vector  # Aᵀu
    threshold: Vector
    ridge: Vector
    norms: Vector


@helper
def correct_dual(family: int, rows: Rows, chances: Table, correction: Correction) -> Measures:
    """Fill in u and the steps."""
    u, steps = correction[:2]
    _solve_for_steps(rows, chances, correction)
    feasible = True
    for step in steps:
        feasible &= abs(step) < (inf if family == GAUSSIAN else _SHORT)
    for k in range(len(steps)):
        steps[k] = steps[k] if feasible else 0.0
    _respond(rows, chances, correction)

    slopes = squares = slope_length = step_length = 0.0
    for i in range(len(u)):
        inverse = 1 / (rows.curvature[i] + _TINY)
        slopes += rows.slope[i] ** 2
        slope_length += rows.slope[i] ** 2 * inverse
        step_length += u[i] ** 2 * inverse
        u[i] += rows.slope[i]
        squares += u[i] ** 2
    most: Any = 0
    for i in range(len(u)):  # numbers that are not negative rank as their bits do, which vectorises
        most = max(most, np.float64(rows.curvature[i]).view(np.int64))
    most_curvature = np.int64(most).view(np.float64) * min(len(chances), 2)

    distance, mend_length = _mending(family, correction, sqrt(squares))
    error = distance + ROUNDING * sqrt(squares) if feasible else inf
    lengths = sqrt(slope_length), sqrt(step_length) + mend_length
    return Measures(error, sqrt(slopes), most_curvature, *lengths)


@helper
def _solve_for_steps(rows: Rows, chances: Table, correction: Correction) -> None:
    """By elimination. Of several classes, the last keeps its intercept."""
    _, steps, H, means = correction
    m = len(means)
    n = len(steps) - (len(steps) > 1)
    for k in range(len(steps)):
        steps[k] = -total(rows.slope[k * m : (k + 1) * m]) if k < n else 0.0
        H[k, k] = total(rows.curvature[k * m : (k + 1) * m])
        for other in range(k):
            H[k, other] = H[other, k] = -_coupling(rows, chances[k], chances[other])
    for k in range(n):
        for other in range(n):
            times = H[other, k] / H[k, k] * (other != k)
            for column in range(k, n):
                H[other, column] -= times * H[k, column]
            steps[other] -= times * steps[k]
    for k in range(n):
        steps[k] /= H[k, k]


@helper
def _respond(rows: Rows, chances: Table, correction: Correction) -> None:
    """u = D × `steps`."""
    u, steps, _, means = correction
    m = len(means)
    if len(steps) <= 1:
        step = steps[0] if len(steps) else 0.0
        for i in range(len(u)):
            u[i] = step * rows.curvature[i]
        return
    for i in range(m):
        means[i] = 0
    for k, step in enumerate(steps):
        for i in range(m):
            means[i] += step * chances[k, i]
    for k, step in enumerate(steps):
        own = u[k * m : (k + 1) * m]
        for i in range(m):
            own[i] = at(rows.weight, i) * chances[k, i] * (step - means[i])


@helper
def _mending(family: int, correction: Correction, size: float) -> tuple[float, float]:
    """How far u is from summing to 0 in each class, and that way's length in the metric of D⁻¹.

    What a sum leaves can go to the rows in proportion to their curvature. With several classes,
    that is the curvature which the class shares with the last, and the last takes up the rest.
    """
    u, steps, H, means = correction
    m = len(means)
    last = len(steps) - 1
    distance = share = length = 0.0
    for k in range(len(steps) - (last > 0)):
        left = abs(total(u[k * m : (k + 1) * m])) + ROUNDING * sqrt(m) * size
        curvature = abs(H[last, k])
        distance += 2 * left
        share += left / curvature
        length += 2 * left / sqrt(curvature)
    return (distance if family == GAUSSIAN or share < _SHORT else inf), length


@helper
def penalty_of(x: Vector, net: Net) -> float:
    """Ψ at any x on the block."""
    value = 0.0
    for j in range(len(x)):
        value += abs(x[j]) * (net.threshold[j] + net.ridge[j] * abs(x[j]) / 2)
    return value


@helper
def block_gaps(net: Net, loss: float, measures: Measures) -> tuple[float, float]:
    """The gaps of u's largest feasible multiple, and of u itself, which takes a ridge."""
    x, gradient, threshold, ridge, norms = net
    error = measures.error
    penalty = penalty_of(x, net)
    scale = 1.0
    pairing = conjugate = 0.0
    for j in range(len(x)):
        most = abs(gradient[j]) + error * norms[j]
        if most > threshold[j]:
            scale = min(scale, INSIDE * threshold[j] / most)
            conjugate += (most - threshold[j]) ** 2 / (2 * ridge[j])
        pairing -= x[j] * gradient[j] + abs(x[j]) * error * norms[j]
    cancelled = 2 * ROUNDING * sqrt(len(x)) * penalty

    # The loss's term is a Kullback–Leibler divergence, or half a square, and so is at most χ².
    # It is also convex in the scale, and is the loss itself at 0.
    unscaled = measures.step_length**2
    by_length = (measures.step_length + (1 - scale) * measures.slope_length) ** 2
    by_convexity = unscaled + (1 - scale) * loss
    scaled = by_length if by_length < by_convexity else by_convexity
    with_scale = scaled + abs(penalty - scale * pairing) + cancelled
    with_ridge = unscaled + abs(penalty + conjugate - pairing) + cancelled
    if not (error < inf and with_scale < inf):
        return inf, inf
    return with_scale, with_ridge


@helper
def rounding_of(
    objective: float, x: Vector, norms: Vector, offset_norm: float, measures: Measures
) -> float:
    """A bound on that of F; inf if Ax should be computed exactly. x has its intercepts."""
    moved = ROUNDING * offset_norm
    for j in range(len(x)):
        moved += ROUNDING * norms[j] * abs(x[j])
    rounding = moved * (measures.slope_norm + moved * measures.most_curvature)
    return rounding + LAST_DIGITS * objective if rounding < MOST_CANCELLED * objective else inf


@helper
def _coupling(rows: Rows, chances: Vector, others: Vector) -> float:
    shared = 0.0
    for i in range(len(chances)):
        shared += at(rows.weight, i) * chances[i] * others[i]
    return shared
