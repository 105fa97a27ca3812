"""Armijo's backtracking. The unit step is tried on a fresh Ax, which the certificate shares."""

from typing import NamedTuple

from rcd._auto.backends.backend import Direction, Subproblem
from rcd._problem.losses.linear_function import WholePoint
from rcd._support.counts import Counts
from rcd._support.types import Vector

_THETA = 1e-3  # of the decrease that the linear model promises
_MAX_HALVINGS = 100  # where a column's curvature has vanished, Newton's step is far too long
_PARABOLIC = 0.45, 0.54  # decrease over slope: a parabola gives a half, an exponential tail 0.63
_FACTOR = 1.3  # between the steps that are tried in a search for the best
_MAX_TRIALS = 15
_ROUNDING = 2e-14  # of f, in its sum over the rows
_CLEAR = 100  # times that rounding: a change so large tells the shape of F


class Move(NamedTuple):
    direction: Direction
    point: WholePoint  # f at the new x
    alpha: float = 0.0
    decrease: float = 0.0


def search(direction: Direction, counts: Counts) -> Move:
    """Move x in place along the direction, as far as F falls enough. Every point shares that x."""
    model, t = direction.subproblem, direction.t
    before = model.point
    if t is None:
        return Move(direction, before)
    if before.recentring:
        t = t + before.recentring(model.block, model.psi, model.x + t)
        direction = direction._replace(t=t)
    counts.line_searches += 1
    trial = _point_at(model, t)
    penalty_change = model.psi.change(model.x, t)
    decrease = before.loss - trial.loss - penalty_change
    promised = -model.gradient.dot(t) - penalty_change
    rounding = _ROUNDING * abs(before.loss) + trial.rounding * before.slope_norm
    alpha = 1.0
    if direction.smooth and abs(decrease) > _CLEAR * rounding:
        alpha, decrease = _minimise(model, t, decrease, trial.rows.z - before.rows.z)
    if not decrease - rounding > _THETA * alpha * max(promised, 0):
        alpha, decrease = _backtrack(model, t, counts)
    if alpha == 0:
        counts.failed_searches += 1
        before.x[model.block] = model.x
        return Move(direction, before)
    counts.unit_steps += alpha == 1
    return Move(direction, trial if alpha == 1 else _point_at(model, alpha * t), alpha, decrease)


def _point_at(model: Subproblem, t: Vector) -> WholePoint:
    point = model.point
    point.x[model.block] = model.psi.project(model.x + t)
    return point.f.point_type(point.f, point.x, point.products)


def _minimise(model: Subproblem, t: Vector, decrease: float, image: Vector) -> tuple[float, float]:
    """α near the best and its decrease, given the unit step's and Aᵢt. Ψ is smooth along t.

    On nearly separable classes the curvature changes fast, and the best step may be far from 1.
    """
    slope = -float((model.gradient + model.psi.ridge * model.x).dot(t))
    if _PARABOLIC[0] * slope <= decrease <= _PARABOLIC[1] * slope:
        return 1.0, decrease
    ray = model.point.ray_of(image)
    alpha = 1.0
    factor = _FACTOR if 2 * decrease > slope else 1 / _FACTOR
    for _ in range(_MAX_TRIALS):
        further = -ray.change(factor * alpha) - model.psi.change(model.x, factor * alpha * t)
        if decrease > 0 and not further > decrease:
            break
        alpha *= factor
        decrease = further
    return alpha, decrease


def _backtrack(model: Subproblem, t: Vector, counts: Counts) -> tuple[float, float]:
    """α and the decrease. They come from Aᵢt, and so show changes that F's rounding would hide."""
    ray = model.point.ray(model.block, t)
    slope = model.point.gradient(model.block).dot(t)
    for halvings in range(_MAX_HALVINGS + 1):
        alpha = 0.5**halvings
        penalty_change = model.psi.change(model.x, alpha * t)
        promised = -alpha * slope - penalty_change
        if not promised > 0:  # only rounding is left of t
            break
        decrease = -ray.change(alpha) - penalty_change
        if decrease >= _THETA * promised:
            return alpha, decrease
        counts.backtracks += 1
    return 0.0, 0.0
