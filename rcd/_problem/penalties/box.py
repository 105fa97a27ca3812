"""Bounds on x, as a penalty."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from rcd._problem.penalties.psi import BuiltIn, Psi, on_block, on_problem
from rcd._support.checks import vector
from rcd._support.types import Indices, Mask, Scale, Vector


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
class BoxPsi(Psi):
    lower: Scale
    upper: Scale

    def value(self, x: Vector) -> float:
        return 0.0 if np.all((self.lower <= x) & (x <= self.upper)) else inf

    def prox(self, v: Vector, step: Scale) -> Vector:
        return np.clip(v, self.lower, self.upper)

    def conjugate(self, v: Vector) -> float:
        return float(v @ np.where(v > 0, self.upper, np.where(v < 0, self.lower, 0)))

    def restrict(self, block: Indices) -> "BoxPsi":
        return BoxPsi(on_block(self.lower, block), on_block(self.upper, block))

    def bind(self, n_features: int, intercept: bool) -> "BoxPsi":
        lower = on_problem("lower or upper", self.lower, -inf, n_features, intercept)
        upper = on_problem("lower or upper", self.upper, inf, n_features, intercept)
        return BoxPsi(lower, upper)

    def residual(self, z: Vector, gradient: Vector, beta: Scale) -> Vector:
        return np.clip(gradient, (z - self.upper) / beta, (z - self.lower) / beta)

    def unpenalised(self, size: int) -> Mask:
        return np.broadcast_to(np.isinf(self.lower) & np.isinf(self.upper), size)

    def unbounded(self, x: Vector) -> Mask:
        return np.isinf(np.where(x > 0, self.upper, self.lower))

    def fenchel_gap(self, x: Vector, v: Vector, noise: Vector, scale: float) -> float:
        most = scale * (v + noise)
        least = scale * (v - noise)
        with np.errstate(over="ignore"):
            up = most * np.where(most > 0, self.upper - x, 0)
            down = least * np.where(least < 0, self.lower - x, 0)
            return self.value(x) + float(np.maximum(up, down).sum())

    def feasible_scale(self, v: Vector, noise: Vector) -> float:
        return 0.0  # if u itself is infeasible, so is every other multiple

    def smooth(self, x: Vector) -> Mask:
        return (self.lower < x) & (x < self.upper)

    def subgradient(self, x: Vector, v: Vector) -> Vector:
        return np.clip(v, np.where(x > self.lower, 0, -inf), np.where(x < self.upper, 0, inf))


def _bound(name: str, bound: Any, absent: float) -> Scale:
    """A bound whose entries are each finite or `absent`."""
    given = np.atleast_1d(bound)
    finite = vector(name, np.where(given == absent, 0, given))
    checked = np.where(given == absent, absent, finite)
    return checked if np.ndim(bound) else float(checked[0])
