"""The ℓ1 penalty and the elastic net. They are on every hot path, so they are compiled."""

from math import inf
from typing import Any, ClassVar

import numpy as np

from rcd._matrix.access import at
from rcd._problem.penalty import SLACK, Parametrised
from rcd._support.checks import number, vector
from rcd._support.jit import compiled, vectorised
from rcd._support.types import Indices, Scale, Vector


class L1L2(Parametrised):
    """Ψ(x) = c‖x‖₁ + (l2/2)‖x‖², the elastic net."""

    _free: ClassVar = {"_threshold": 0.0, "_ridge": 0.0}
    _argument = "weights"

    def __init__(self, c: float, l2: float) -> None:
        self.c, self.l2 = number("c", c), number("l2", l2)
        self._threshold: Scale = self.c
        self._ridge: Scale = self.l2

    def __repr__(self) -> str:
        return f"L1L2(c={self.c:g}, l2={self.l2:g})"

    def value(self, x: Vector) -> float:
        return _change(0.0, self._fitting(x), self._threshold, self._ridge)

    def change(self, x: Vector, t: Vector) -> float:
        return _change(x, self._fitting(t, x), self._threshold, self._ridge)

    def prox(self, v: Vector, step: Scale) -> Vector:
        v, out = self._fitting(v, step), np.empty(len(v))
        _shrink_all(v, step, self._threshold, self._ridge, out)
        return out

    def conjugate(self, v: Vector) -> float:
        return _conjugate(self._fitting(v), self._threshold, self._ridge)

    def dual_scale(self, v: Vector) -> float:
        return _dual_scale(self._fitting(v), self._threshold)

    def _fitting(self, x: Vector, other: Scale = 0.0) -> Vector:
        """x, if the kernels below can read it: they check no bounds."""
        for given in self._threshold, other:
            if isinstance(given, np.ndarray) and len(given) != len(x):
                raise ValueError(f"{self!r} got {len(x)} entries where {len(given)} belong")
        return np.asarray(x, float)

    def _project(self, x: Vector) -> Vector:
        return x

    def _residual(self, z: Vector, gradient: Vector, beta: Scale) -> Vector:
        _residual(z, gradient, beta, self._threshold, self._ridge, out := np.empty(len(z)))
        return out

    def _unpenalised(self, noise: Vector) -> Indices:
        return np.flatnonzero((noise >= self._threshold) & (self._ridge == 0))


class L1(L1L2):
    """Ψ(x) = c Σ weightsⱼ|xⱼ|. A weight of 0 leaves its coordinate unpenalised."""

    def __init__(self, c: float, weights: Any = None) -> None:
        super().__init__(c, 0.0)
        self.weights = None if weights is None else vector("weights", weights, low=0)
        if self.weights is not None:
            number("c × weights", self.c * float(self.weights.max(initial=0)))
            self._threshold = self.c * self.weights

    def __repr__(self) -> str:
        return f"L1(c={self.c:g}{'' if self.weights is None else ', weights=…'})"


@compiled
def shrink(v: float, step: float, threshold: float, ridge: float) -> float:
    """The prox of one coordinate: the paper's soft threshold S, then the ridge."""
    cut = step * threshold
    return (v - min(max(v, -cut), cut)) / (1 + step * ridge)


@compiled
def _shrink_all(v: Vector, step: Scale, threshold: Scale, ridge: Scale, out: Vector) -> None:
    for j in range(len(v)):
        out[j] = shrink(v[j], at(step, j), at(threshold, j), at(ridge, j))


@vectorised
def _change(x: Scale, t: Vector, threshold: Scale, ridge: Scale) -> float:
    total = 0.0
    for j in range(len(t)):
        # Seen from x's side of zero, |x + t| − |x| is t itself until zero is crossed.
        size, step = abs(at(x, j)), t[j] if at(x, j) >= 0 else -t[j]
        total += at(threshold, j) * max(step, -2 * size - step)
        total += at(ridge, j) * step * (size + step / 2)
    return total


@compiled
def _conjugate(v: Vector, threshold: Scale, ridge: Scale) -> float:
    total = 0.0
    for j in range(len(v)):
        if abs(v[j]) > at(threshold, j) * SLACK:
            if at(ridge, j) == 0:
                return inf
            excess = abs(v[j]) - at(threshold, j)
            total += excess / (2 * at(ridge, j)) * excess
    return total


@compiled
def _dual_scale(v: Vector, threshold: Scale) -> float:
    scale = 1.0
    for j in range(len(v)):
        if scale * abs(v[j]) > at(threshold, j):
            scale = at(threshold, j) / abs(v[j])
    return scale


@compiled
def _residual(
    z: Vector, gradient: Vector, beta: Scale, threshold: Scale, ridge: Scale, out: Vector
) -> None:
    for j in range(len(z)):  # written so that a gradient far smaller than z is not lost
        c, slope = at(threshold, j), gradient[j] + at(ridge, j) * z[j]
        damping = 1 + at(beta, j) * at(ridge, j)
        out[j] = min(max(z[j] / at(beta, j), (slope - c) / damping), (slope + c) / damping)
