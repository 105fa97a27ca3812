"""The values of c that a path takes by default, from the one that first zeroes the coefficients."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcd._problem.losses.linear import MatrixLoss
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.l1 import L1
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.penalties.psi import LEFT_OUT, BuiltInPsi, Psi, psi_of
from rcd._problem.problem import Problem
from rcd._solve.driver import solve
from rcd._support.checks import integer, number
from rcd._support.types import Mask, Vector

_NUDGE = 1e-100  # only a kink holds so small a push at zero, and its square does not underflow
_ROUNDING = 4e-15  # of the targets: about how well the best intercept is known
_OUT_OF_REACH = 1e6  # times the largest slope that f can have at the origin
_TIGHT = 1e-12  # the fit on the unpenalised coordinates must pass the path's own `tol`
_MOST_ITERATIONS = 200  # of that fit, which has no minimum if they separate the classes
_LAST_DIGITS = 2e-15  # of a c found by proportion: the rounding of a norm and a few products
_MOST_DOUBLINGS = 200  # 60 powers of ten, the range that the data may have


class Grid(NamedTuple):
    cs: Vector  # falling
    x0: Vector | None  # the solution at the first c, unless that is the origin or unknown


def default_grid(
    loss: MatrixLoss, penalty: Callable[[float], Penalty], n_points: int, min_ratio: float
) -> Grid:
    """A geometric fall from the smallest c that leaves every penalised coefficient at zero."""
    min_ratio = number("min_ratio", min_ratio, below=1, strict=True)
    shares = np.geomspace(1, min_ratio, integer("n_points", n_points, low=1))
    first, x0 = first_point(loss, penalty)
    return Grid(first * shares, x0)


def first_point(
    loss: MatrixLoss, penalty: Callable[[float], Penalty]
) -> tuple[float, Vector | None]:
    """The first c, and the solution there."""
    f = loss.inside
    noise = _ROUNDING * float(np.linalg.norm(f.weight * f.b)) * f.scales
    gradient = f.at(f.origin()).gradient(f.everything)
    if (np.abs(gradient) <= noise)[: f.matrix.n_columns].all():  # nothing to fit, so any c will do
        return max(1.0, float(noise.max())), None
    if penalty is L1:
        return f.c_max, None

    def psi(c: float) -> Psi:
        return loss.inside.bind(psi_of(penalty(c)))

    known = Problem(loss, penalty(f.c_max))
    held = kinked(known.psi, loss.size)
    if not held.any():
        return f.c_max, None
    x0 = None
    if not held[: f.matrix.n_columns].all():
        x0, gradient = _fit_on_the_rest(loss, known.psi, held)
    left_out = isinstance(known.psi, BuiltInPsi) and known.psi.threshold == LEFT_OUT
    if ((np.abs(gradient) <= noise) | left_out)[held].all():
        return f.c_max, x0

    def enough(c: float) -> bool:
        return not psi(c).prox(-gradient, 1.0)[held].any()

    # Thresholds are mostly in proportion to c, and each try of a bisection builds a penalty.
    guess = f.c_max * _overshoot(known.psi, gradient, held)
    above = guess * (1 + _LAST_DIGITS)
    if guess and enough(above) and not enough(guess * (1 - _LAST_DIGITS)):
        return above, x0
    return _least(enough, f.c_max), x0


def _overshoot(psi: Psi, gradient: Vector, held: Mask) -> float:
    """The largest gradient of a held coordinate, over its threshold; 0 if there is none."""
    if not isinstance(psi, BuiltInPsi):
        return 0.0
    threshold = np.broadcast_to(psi.threshold, len(held))[held]
    magnitude = psi.norms(psi.project(-gradient))[held]
    return float((magnitude / threshold).max()) if threshold.all() else 0.0


def kinked(psi: Psi, size: int) -> Mask:
    """The coordinates that Ψ holds at zero against a small push from either side."""
    push = np.full(size, _NUDGE)
    return (psi.prox(push, 1.0) == 0) & (psi.prox(-push, 1.0) == 0)


def _fit_on_the_rest(loss: MatrixLoss, psi: Psi, held: Mask) -> tuple[Vector, Vector]:
    """The minimiser of f with the `held` coordinates at zero, and ∇f there."""
    f = loss.inside
    steepest = float(np.linalg.norm(f.at(f.origin()).rows.slope) * f.scales.max())
    positive = isinstance(psi, BoxPsi) and not np.ravel(psi.lower)[: loss.n_features].any()
    problem = Problem(
        loss, L1(_OUT_OF_REACH * steepest, held[: loss.n_features], positive=positive)
    )
    x = solve(problem, tol=_TIGHT, max_iter=_MOST_ITERATIONS).x
    return x, problem.inside.certifier.certify(x).gradient


def _least(enough: Callable[[float], bool], guess: float) -> float:
    """The least c that is `enough`, by bisection; `guess` if every c is, or none."""
    verdict = enough(guess)
    factor = 0.5 if verdict else 2.0
    near = guess
    for _ in range(_MOST_DOUBLINGS):
        if enough(factor * near) != verdict:
            break
        near *= factor
    else:
        return guess
    low, high = sorted([near, factor * near])
    while low < (middle := (low + high) / 2) < high:
        if enough(middle):
            high = middle
        else:
            low = middle
    return high
