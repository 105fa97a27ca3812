"""Bounds on x, as a penalty."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from rcd._matrix.access import at
from rcd._problem.penalties.psi import INSIDE, BuiltIn, Sparse, on_block, on_problem
from rcd._support.checks import vector
from rcd._support.types import Indices, Mask, Scale, Vector

_BEYOND = 1 + 4 * np.finfo(float).eps


class Box(BuiltIn):
    """Ψ(x) = 0 where lower ≤ x ≤ upper, and inf elsewhere. Each bound is a number or a vector."""

    inside: "BoxPsi"

    def __init__(self, lower: Any, upper: Any) -> None:
        self.inside = BoxPsi(_bound("lower", lower, -inf), _bound("upper", upper, inf))
        if len({np.shape(self.lower), np.shape(self.upper)} - {()}) > 1:
            raise ValueError("lower and upper must have the same length")
        crossed = self.lower > self.upper
        if np.any(crossed):
            raise ValueError(f"lower exceeds upper at coordinate {np.argmax(crossed)}")

    @property
    def lower(self) -> Scale:
        return self.inside.lower

    @property
    def upper(self) -> Scale:
        return self.inside.upper

    def __repr__(self) -> str:
        lower, upper = ("…" if np.ndim(b) else f"{b:g}" for b in (self.lower, self.upper))
        return f"Box({lower}, {upper})"


@dataclass(frozen=True, eq=False)
class BoxPsi(Sparse):
    """Σ thresholdⱼxⱼ + ridgeⱼxⱼ²/2 within bounds. A threshold needs x ≥ 0, where it is ℓ1's."""

    lower: Scale
    upper: Scale
    threshold: Scale = 0.0
    ridge: Scale = 0.0

    def value(self, x: Vector) -> float:
        if not np.all((self.lower <= x) & (x <= self.upper)):
            return inf
        return self.change(np.zeros(len(x)), x)

    def change(self, x: Vector, t: Vector) -> float:
        return float(t.dot(self.threshold + self.ridge * (x + t / 2)))

    def prox(self, v: Vector, step: Scale) -> Vector:
        return np.clip(
            (v - step * self.threshold) / (1 + step * self.ridge), self.lower, self.upper
        )

    def conjugate(self, v: Vector) -> float:
        return float(self._gain(np.zeros(len(v)), v).sum())

    def restrict(self, block: Indices) -> "BoxPsi":
        parts = self.lower, self.upper, self.threshold, self.ridge
        return BoxPsi(*(on_block(part, block) for part in parts))

    def bind(self, n_features: int, intercept: bool) -> "BoxPsi":
        lower = on_problem("lower or upper", self.lower, -inf, n_features, intercept)
        upper = on_problem("lower or upper", self.upper, inf, n_features, intercept)
        threshold = on_problem("weights", self.threshold, 0.0, n_features, intercept)
        ridge = on_problem("weights", self.ridge, 0.0, n_features, intercept)
        return BoxPsi(lower, upper, threshold, ridge)

    def raised(self, extra: Vector) -> "BoxPsi":
        return replace(self, threshold=self.threshold + extra * (self.threshold > 0))

    def residual(self, z: Vector, gradient: Vector, beta: Scale) -> Vector:
        slope = (gradient + self._slope(z)) / (1 + beta * self.ridge)
        return np.clip(slope, (z - self.upper) / beta, (z - self.lower) / beta)

    def unpenalised(self, size: int) -> Mask:
        return np.broadcast_to(np.isinf(self.lower) & np.isinf(self.upper), size)

    def unbounded(self, x: Vector) -> Mask:
        flat = (self.threshold == 0) & (self.ridge == 0)
        return np.isinf(np.where(x > 0, self.upper, self.lower)) & flat

    def fenchel_gap(self, x: Vector, v: Vector, noise: Vector, scale: float) -> float:
        if self.value(x) == inf:
            return inf
        gains = self._gain(x, scale * (v + noise)), self._gain(x, scale * (v - noise))
        return float(np.maximum(*gains).sum())

    def feasible_scale(self, v: Vector, noise: Vector) -> float:
        most = v + noise
        over = (most > self.threshold) & np.isinf(self.upper)
        if not over.any() or ((v < noise) & np.isinf(self.lower)).any():
            return 0.0  # u itself is feasible, or no other multiple is
        return INSIDE * float(np.min(at(self.threshold, over) / most[over]))

    def smooth(self, x: Vector) -> Mask:
        return (self.lower < x) & (x < self.upper)

    def subgradient(self, x: Vector, v: Vector) -> Vector:
        slope = self._slope(x)
        least = np.where(x > self.lower, slope, -inf)
        return np.clip(v, least, np.where(x < self.upper, slope, inf))

    def onto(self, x: Vector, upper: Mask) -> Vector:
        """The step to each coordinate's upper or lower bound.

        x + (bound − x) may round to either side, so it overshoots, and a projection lands it.
        """
        step = np.where(upper, self.upper, self.lower) - x
        return np.where(step == -x, step, step * _BEYOND)

    def _slope(self, x: Vector) -> Vector:
        return self.threshold + self.ridge * x

    def _gain(self, x: Vector, v: Vector) -> Vector:
        """By coordinate, the most that v(z − x) − Ψ(z) + Ψ(x) can be within the bounds."""
        pull = v - self._slope(x)
        with np.errstate(all="ignore"):
            move = np.where(pull == 0, 0, pull / self.ridge)
            move = np.clip(move, self.lower - x, self.upper - x)
            return move * (pull - np.where(self.ridge == 0, 0, self.ridge * move / 2))


def _bound(name: str, bound: Any, absent: float) -> Scale:
    """A bound whose entries are each finite or `absent`."""
    given = np.atleast_1d(bound)
    finite = vector(name, np.where(given == absent, 0, given))
    checked = np.where(given == absent, absent, finite)
    return checked if np.ndim(bound) else float(checked[0])
