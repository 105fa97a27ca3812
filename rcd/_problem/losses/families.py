"""The four built-in losses on all rows at once, so that one kernel can serve them all.

Each function fills in the slopes and curvatures at z, and returns f. With K classes, a vector over
the rows holds each class's part in turn.
"""

from math import inf

from rcd._matrix.access import at
from rcd._problem.losses.elementary import (
    LEAST_EXPONENT,
    exp_and_expm1,
    exp_of_negative,
    in_order,
    log,
    log1p,
    small_log1p,
)
from rcd._problem.losses.rows import Rows
from rcd._support.jit import helper
from rcd._support.types import Table, Vector

GAUSSIAN, BINOMIAL, POISSON, MULTINOMIAL = range(4)

_LEAST_COUNT = 1e-100  # a smaller one adds nothing to f, and its logarithm would overflow exp


@helper
def evaluate(family: int, rows: Rows, chances: Table, work: Table) -> float:
    if family == GAUSSIAN:
        return gaussian(rows)
    if family == BINOMIAL:
        return binomial(rows)
    if family == POISSON:
        return poisson(rows)
    return multinomial(rows, chances, work)


@helper
def gaussian(rows: Rows) -> float:
    z, b, weights, slope, curvature = rows
    total = 0.0
    for i in range(len(z)):
        curvature[i] = at(weights, i)
        slope[i] = at(weights, i) * (z[i] - b[i])
        total += slope[i] * (z[i] - b[i])
    return total / 2


@helper
def binomial(rows: Rows) -> float:
    z, b, weights, slope, curvature = rows
    total = 0.0
    for i in range(len(z)):
        weight = at(weights, i)
        margin = b[i] * z[i]
        odds = exp_of_negative(-abs(margin))
        larger = 1 / (1 + odds)
        slope[i] = -weight * b[i] * (odds if margin > 0 else 1.0) * larger
        curvature[i] = weight * odds * larger * larger
        total += weight * ((0.0 if margin > 0 else -margin) + small_log1p(odds))
    return total


@helper
def poisson(rows: Rows) -> float:
    z, b, weights, slope, curvature = rows
    total = 0.0
    for i in range(len(z)):
        mean, term = _half_deviance(z[i], b[i])
        curvature[i] = at(weights, i) * mean
        slope[i] = at(weights, i) * (mean - b[i])
        total += at(weights, i) * term
    return total


@in_order
def _half_deviance(z: float, count: float) -> tuple[float, float]:
    """The mean and the loss, by way of the mean over the count. A close fit keeps its digits."""
    unit = count if count > _LEAST_COUNT else 1.0
    excess = z - log(unit)
    ratio, growth = exp_and_expm1(excess)
    mean = 0.0 if excess < LEAST_EXPONENT else unit * ratio
    growth = -1.0 if excess < LEAST_EXPONENT else growth
    term = count * (growth - excess) if count > _LEAST_COUNT else mean
    overflows = excess > -LEAST_EXPONENT  # a line search steps back from inf
    return (inf if overflows else mean), (inf if overflows else term)


@helper
def multinomial(rows: Rows, chances: Table, work: Table) -> float:
    """`work` has four rows. A sample's terms go round its true class, and so keep their digits."""
    z, marks, weights, slope, curvature = rows
    n_classes, m = chances.shape
    top, own, others, margin = work[0], work[1], work[2], work[3]
    for i in range(m):
        top[i] = z[i]
        own[i] = others[i] = margin[i] = 0
    for k in range(1, n_classes):
        scores = z[k * m : (k + 1) * m]
        for i in range(m):
            top[i] = scores[i] if scores[i] > top[i] else top[i]
    for k in range(n_classes):
        part = slice(k * m, (k + 1) * m)
        _exponentiate(z[part], top, chances[k])
        _add_up(z[part], marks[part], chances[k], own, others, margin)
    total = 0.0
    for i in range(m):
        total += at(weights, i) * _log_loss(own[i], others[i], top[i] - margin[i])
        own[i] = 1 / (own[i] + others[i])
    for k in range(n_classes):
        part = slice(k * m, (k + 1) * m)
        _differentiate(marks[part], weights, own, others, chances[k], slope[part], curvature[part])
    return total


@helper
def _exponentiate(scores: Vector, top: Vector, powers: Vector) -> None:
    for i in range(len(top)):
        powers[i] = exp_of_negative(scores[i] - top[i])


@helper
def _add_up(
    scores: Vector, marks: Vector, powers: Vector, own: Vector, others: Vector, margin: Vector
) -> None:
    for i in range(len(own)):
        own[i] += marks[i] * powers[i]
        others[i] += 0.0 if marks[i] else powers[i]
        margin[i] += scores[i] if marks[i] else 0.0


@in_order
def _log_loss(own: float, others: float, behind: float) -> float:
    return log1p((own - 1) + others) + behind


@helper
def _differentiate(
    marks: Vector,
    weights: Vector,
    inverse: Vector,
    others: Vector,
    chances: Vector,
    slope: Vector,
    curvature: Vector,
) -> None:
    """`chances` comes as the powers, and `inverse` is 1 over their sum."""
    for i in range(len(marks)):
        chance = chances[i] * inverse[i]
        rest = others[i] * inverse[i] if marks[i] else 1 - chance
        chances[i] = chance
        slope[i] = at(weights, i) * (-rest if marks[i] else chance)
        curvature[i] = at(weights, i) * chance * rest
