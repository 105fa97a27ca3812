"""Bounds on x, as a penalty."""

from copy import deepcopy
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from rcd._matrix.access import at
from rcd._problem.penalties.penalty import nearest_finite
from rcd._problem.penalties.psi import INSIDE, BuiltIn, BuiltInPsi, fitting, on_block, on_problem
from rcd._support.checks import vector
from rcd._support.frames import labels_of, lined_up
from rcd._support.jit import compiled, inlined
from rcd._support.types import Indices, Mask, Scale, Vector, as_vector

_BEYOND = 1 + 4 * np.finfo(float).eps


class Box(BuiltIn):
    """Ψ(x) = 0 where lower ≤ x ≤ upper, and inf elsewhere.

    Parameters
    ----------
    lower, upper : float or array of shape (N,)
        They may be infinite.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> rcd.solve(rcd.Problem(loss, rcd.Box(1, 2)), tol=1e-12).x.round(3)
    array([2., 1.])
    """

    inside: "BoxPsi"

    _series: tuple[Any, Any] | None = None  # the bounds as given, if either has labels

    def __init__(self, lower: Any, upper: Any) -> None:
        if labels_of(lower, 0) is not None or labels_of(upper, 0) is not None:
            upper = lined_up("upper", upper, labels_of(lower, 0), "column")
            self._series = deepcopy((lower, upper))
        self.inside = BoxPsi(_bound("lower", lower, -inf), _bound("upper", upper, inf))
        if len({np.shape(self.lower), np.shape(self.upper)} - {()}) > 1:
            raise ValueError("lower and upper must have the same length")
        crossed = self.lower > self.upper
        if np.any(crossed):
            raise ValueError(f"lower exceeds upper at coordinate {np.argmax(crossed)}")

    def lined_up(self, columns: Any) -> "Box":
        if self._series is None or columns is None:
            return self
        lower, upper = self._series
        lower = lined_up("lower", lower, columns, "column")
        return Box(lower, lined_up("upper", upper, columns, "column"))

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
class BoxPsi(BuiltInPsi):
    """Σ thresholdⱼxⱼ + ridgeⱼxⱼ²/2 within bounds. A threshold needs x ≥ 0, where it is ℓ1's."""

    lower: Scale
    upper: Scale
    threshold: Scale = 0.0
    ridge: Scale = 0.0

    def value(self, x: Vector) -> float:
        return _value(self._fitting(x), *self._terms())

    def change(self, x: Vector, t: Vector) -> float:
        return float(t.dot(self.threshold + self.ridge * (x + t / 2)))

    def prox(self, v: Vector, step: Scale) -> Vector:
        return np.clip(
            (v - step * self.threshold) / (1 + step * self.ridge), self.lower, self.upper
        )

    def conjugate(self, v: Vector) -> float:
        return self._most_gain(np.zeros(len(v)), self._fitting(v), np.zeros(len(v)), 1.0)

    def restrict(self, block: Indices) -> "BoxPsi":
        parts = self.lower, self.upper, self.threshold, self.ridge
        return BoxPsi(*(on_block(part, block) for part in parts))

    def bind(self, n_features: int, intercept: bool) -> "BoxPsi":
        lower = on_problem("lower or upper", self.lower, -inf, n_features, intercept)
        upper = on_problem("lower or upper", self.upper, inf, n_features, intercept)
        threshold = on_problem("weights", self.threshold, 0.0, n_features, intercept)
        ridge = on_problem("weights", self.ridge, 0.0, n_features, intercept)
        return BoxPsi(lower, upper, threshold, ridge)

    def project(self, x: Vector) -> Vector:
        return nearest_finite(self, x)

    def times(self, c: float) -> "BoxPsi":
        return BoxPsi(self.lower, self.upper, c * self.threshold, c * self.ridge)

    def rescaled(self, units: Vector) -> "BoxPsi":
        bounds = self.lower / units, self.upper / units
        return BoxPsi(*bounds, units * self.threshold, units**2 * self.ridge)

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
        return inf if self.value(x) == inf else self._most_gain(x, v, noise, scale)

    def dual_scales(self, v: Vector, noise: Vector) -> tuple[float, ...]:
        return 1.0, _feasible_scale(v, noise, *self._terms()[:3])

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

    def _most_gain(self, x: Vector, v: Vector, noise: Vector, scale: float) -> float:
        return _most_gain(x, v, noise, scale, *self._terms())

    def _terms(self) -> tuple[Vector, ...]:
        return tuple(map(as_vector, (self.lower, self.upper, self.threshold, self.ridge)))

    def _fitting(self, x: Vector) -> Vector:
        return fitting(x, self.lower, self.upper, self.threshold, self.ridge)


@compiled
def _value(x: Vector, lower: Scale, upper: Scale, threshold: Scale, ridge: Scale) -> float:
    total = 0.0
    for j in range(len(x)):
        if not at(lower, j) <= x[j] <= at(upper, j):
            return inf
        if x[j] != 0:
            total += x[j] * (at(threshold, j) + at(ridge, j) * x[j] / 2)
    return total


@compiled
def _most_gain(
    x: Vector,
    v: Vector,
    noise: Vector,
    scale: float,
    lower: Scale,
    upper: Scale,
    threshold: Scale,
    ridge: Scale,
) -> float:
    """The most that ⟨w, z − x⟩ − Ψ(z) + Ψ(x) can be within bounds, for w = scale × (v ± noise)."""
    total = 0.0
    for j in range(len(x)):
        slope = at(threshold, j) + at(ridge, j) * x[j]
        limits = at(lower, j) - x[j], at(upper, j) - x[j]
        above = _gain(scale * (v[j] + noise[j]) - slope, at(ridge, j), *limits)
        below = _gain(scale * (v[j] - noise[j]) - slope, at(ridge, j), *limits)
        total += max(above, below)
    return total


@inlined
def _gain(rate: float, ridge: float, down: float, up: float) -> float:
    """The most of rate × t − ridge × t²/2, for t from `down` to `up`."""
    if ridge > 0:
        move = min(max(rate / ridge, down), up)
        return move * (rate - ridge * move / 2)
    if rate == 0:
        return 0.0
    return rate * (up if rate > 0 else down)


@compiled
def _feasible_scale(
    v: Vector, noise: Vector, lower: Scale, upper: Scale, threshold: Scale
) -> float:
    """0 if u itself is feasible, or if no other multiple is."""
    scale = inf
    for j in range(len(v)):
        if at(lower, j) == -inf and v[j] < noise[j]:
            return 0.0
        most = v[j] + noise[j]
        if at(upper, j) == inf and most > at(threshold, j):
            scale = min(scale, at(threshold, j) / most)
    return INSIDE * scale if scale < inf else 0.0


def _bound(name: str, bound: Any, absent: float) -> Scale:
    """A bound whose entries are each finite or `absent`."""
    given = np.atleast_1d(bound)
    finite = vector(name, np.where(given == absent, 0, given))
    checked = np.where(given == absent, absent, finite)
    return checked if np.ndim(bound) else float(checked[0])
