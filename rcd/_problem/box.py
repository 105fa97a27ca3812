"""Bounds on x, as a penalty."""

from math import inf, nan
from typing import Any, ClassVar

import numpy as np

from rcd._problem.penalty import Parametrised
from rcd._support.checks import vector
from rcd._support.types import Indices, Scale, Vector


class Box(Parametrised):
    """Ψ(x) = 0 where lower ≤ x ≤ upper, and inf elsewhere. Each bound is a number or a vector."""

    _free: ClassVar = {"lower": -inf, "upper": inf}
    _argument = "lower or upper"

    def __init__(self, lower: Any, upper: Any) -> None:
        self.lower, self.upper = _bound("lower", lower, -inf), _bound("upper", upper, inf)
        if len({np.shape(self.lower), np.shape(self.upper)} - {()}) > 1:
            raise ValueError("lower and upper must have the same length")
        if np.any(crossed := self.lower > self.upper):
            raise ValueError(f"lower exceeds upper at coordinate {np.argmax(crossed)}")

    def __repr__(self) -> str:
        lower, upper = ("…" if np.ndim(b) else f"{b:g}" for b in (self.lower, self.upper))
        return f"Box({lower}, {upper})"

    def value(self, x: Vector) -> float:
        return 0.0 if np.all((self.lower <= x) & (x <= self.upper)) else inf

    def prox(self, v: Vector, step: Scale) -> Vector:
        return np.clip(v, self.lower, self.upper)

    def conjugate(self, v: Vector) -> float:
        if np.any(np.isinf(self.lower) != np.isinf(self.upper)):
            return nan  # open on one side: no scaling makes a dual point feasible
        return float(v @ np.where(v > 0, self.upper, np.where(v < 0, self.lower, 0)))

    def _residual(self, z: Vector, gradient: Vector, beta: Scale) -> Vector:
        return np.clip(gradient, (z - self.upper) / beta, (z - self.lower) / beta)

    def _unpenalised(self, noise: Vector) -> Indices:
        free = np.isinf(self.lower) & np.isinf(self.upper)
        return np.flatnonzero(np.broadcast_to(free, noise.shape))


def _bound(name: str, bound: Any, absent: float) -> Scale:
    given = np.atleast_1d(bound)
    checked = np.where(given == absent, absent, vector(name, np.where(given == absent, 0, given)))
    return checked if np.ndim(bound) else float(checked[0])
