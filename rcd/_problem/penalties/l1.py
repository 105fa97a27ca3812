"""The ℓ1 penalty and the elastic net. They are on every hot path, so they are compiled."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from rcd._matrix.access import at
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.psi import (
    INSIDE,
    LEFT_OUT,
    SLACK,
    BuiltIn,
    BuiltInPsi,
    fitting,
    on_problem,
)
from rcd._support import pickles
from rcd._support.checks import boolean, factors, number
from rcd._support.frames import labels_of, lined_up
from rcd._support.jit import compiled, inlined, vectorised
from rcd._support.types import Indices, Mask, Scale, Vector, as_vector

_ZERO = np.zeros(1)


class L1L2(BuiltIn):
    """Ψ(x) = Σ weightsⱼ(c|xⱼ| + l2 xⱼ²/2), the elastic net.

    Parameters
    ----------
    c, l2 : float
        Each at least 0.
    positive : bool, default False
        Whether x must also be at least 0.
    weights : array of shape (N,), optional
        A weight of 0 leaves its coordinate unpenalised, and one of inf holds it at 0.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> rcd.solve(rcd.Problem(loss, rcd.L1L2(1.0, 1.0)), tol=1e-12).x.round(3)
    array([1., 0.])
    """

    weights: Vector | None
    _series: Any = None  # the weights with their labels

    def __init__(self, c: float, l2: float, *, positive: bool = False, weights: Any = None) -> None:
        self.c = number("c", c)
        self.l2 = number("l2", l2)
        self.positive = boolean("positive", positive)
        self.weights = None if weights is None else factors("weights", weights)
        if self.weights is None:
            self.inside = BoxPsi(0.0, inf, self.c, self.l2) if positive else L1Psi(self.c, self.l2)
        else:
            self.inside = self._weighted(self.weights)
        if labels_of(weights, 0) is not None:
            self._series = weights.copy()

    def lined_up(self, columns: Any) -> "L1L2":
        weights = lined_up("weights", self._series, columns, "column")
        if weights is self._series:
            return self
        return L1L2(self.c, self.l2, positive=self.positive, weights=weights)

    def _weighted(self, weights: Vector) -> BuiltInPsi:
        left_out = weights == inf
        finite = np.where(left_out, 0, weights)
        number("c × weights", self.c * float(finite.max(initial=0)))
        number("l2 × weights", self.l2 * float(finite.max(initial=0)))
        ridge = self.l2 * finite if self.l2 else 0.0
        if self.positive:
            upper = np.where(left_out, 0.0, inf) if left_out.any() else inf
            return BoxPsi(0.0, upper, self.c * finite, ridge)
        return L1Psi(np.where(left_out, LEFT_OUT, self.c * finite), ridge, bool(left_out.any()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(pickles.elastic_net(state))

    def __repr__(self) -> str:
        return f"L1L2(c={self.c:g}, l2={self.l2:g}{self._options()})"

    def _options(self) -> str:
        return ", weights=…" * (self.weights is not None) + ", positive=True" * self.positive


class L1(L1L2):
    """Ψ(x) = c Σ weightsⱼ|xⱼ|.

    Parameters
    ----------
    c : float
        At least 0.
    weights : array of shape (N,), optional
        A weight of 0 leaves its coordinate unpenalised, and one of inf holds it at 0.
    positive : bool, default False
        Whether x must also be at least 0.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> rcd.solve(rcd.Problem(loss, rcd.L1(1.0)), tol=1e-12).x.round(3)
    array([2., 0.])
    """

    def __init__(self, c: float, weights: Any = None, *, positive: bool = False) -> None:
        super().__init__(c, 0.0, positive=positive, weights=weights)

    def __repr__(self) -> str:
        return f"L1(c={self.c:g}{self._options()})"


@dataclass(frozen=True, eq=False)
class L1Psi(BuiltInPsi):
    """Σ thresholdⱼ|xⱼ| + ridgeⱼxⱼ²/2."""

    threshold: Scale
    ridge: Scale
    leaves_out: bool = False  # whether any threshold is LEFT_OUT

    @property
    def l1_terms(self) -> tuple[Scale, Scale]:
        return self.threshold, self.ridge

    def value(self, x: Vector) -> float:
        x = fitting(x, self.threshold)
        if self.leaves_out and x[self.threshold == LEFT_OUT].any():
            return inf
        return _change(_ZERO, x, as_vector(self.threshold), as_vector(self.ridge))

    def change(self, x: Vector, t: Vector) -> float:
        t = fitting(t, self.threshold, x)
        return _change(as_vector(x), t, as_vector(self.threshold), as_vector(self.ridge))

    def prox(self, v: Vector, step: Scale) -> Vector:
        v = fitting(v, self.threshold, step)
        out = np.empty(len(v))
        _shrink_all(v, as_vector(step), as_vector(self.threshold), as_vector(self.ridge), out)
        return out

    def project(self, x: Vector) -> Vector:
        if self.leaves_out and x[self.threshold == LEFT_OUT].any():
            return np.where(self.threshold == LEFT_OUT, 0.0, x)
        return x

    def conjugate(self, v: Vector) -> float:
        v = fitting(v, self.threshold)
        return _conjugate(v, as_vector(self.threshold), as_vector(self.ridge))

    def dual_scale(self, v: Vector) -> float:
        return _dual_scale(fitting(v, self.threshold), _ZERO, as_vector(self.threshold))

    def restrict(self, block: Indices) -> "L1Psi":
        c, ridge = self.threshold, self.ridge
        if isinstance(c, float) and isinstance(ridge, float):
            return self
        return L1Psi(
            c[block] if isinstance(c, np.ndarray) else c,
            ridge[block] if isinstance(ridge, np.ndarray) else ridge,
            self.leaves_out,
        )

    def times(self, c: float) -> "L1Psi":
        if self.leaves_out:
            return self._scaled(c, c)
        return L1Psi(c * self.threshold, c * self.ridge)

    def rescaled(self, units: Vector) -> "L1Psi":
        return self._scaled(units, units**2 if np.any(self.ridge) else 0.0)

    def _scaled(self, of_threshold: Scale, of_ridge: Scale) -> "L1Psi":
        threshold = self.threshold * np.where(self.threshold == LEFT_OUT, 1, of_threshold)
        return L1Psi(threshold, of_ridge * self.ridge, self.leaves_out)

    def bind(self, n_features: int, intercept: bool) -> "L1Psi":
        threshold = on_problem("weights", self.threshold, 0.0, n_features, intercept)
        ridge = on_problem("weights", self.ridge, 0.0, n_features, intercept)
        return L1Psi(threshold, ridge, self.leaves_out)

    def residual(self, z: Vector, gradient: Vector, beta: Scale) -> Vector:
        out = np.empty(len(z))
        terms = as_vector(self.threshold), as_vector(self.ridge)
        _residual(z, gradient, as_vector(beta), *terms, out)
        return out

    def unpenalised(self, size: int) -> Mask:
        free = (self.threshold == 0) & (self.ridge == 0)
        return free if isinstance(free, np.ndarray) else np.full(size, free)

    def fenchel_gap(self, x: Vector, v: Vector, noise: Vector, scale: float) -> float:
        return _fenchel_gap(x, v, noise, scale, as_vector(self.threshold), as_vector(self.ridge))

    def dual_scales(self, v: Vector, noise: Vector) -> tuple[float, ...]:
        scale = _dual_scale(v, noise, as_vector(self.threshold))
        if scale == 1:
            return (1.0,)
        has_ridge = isinstance(self.ridge, np.ndarray) or self.ridge > 0
        return (1.0, INSIDE * scale) if has_ridge else (INSIDE * scale,)

    def smooth(self, x: Vector) -> Mask:
        return (x != 0) | (self.threshold == 0)

    def subgradient(self, x: Vector, v: Vector) -> Vector:
        c = self.threshold
        return np.where(x == 0, np.clip(v, -c, c), c * np.sign(x) + self.ridge * x)


@inlined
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
        size = abs(at(x, j))
        step = t[j] if at(x, j) >= 0 else -t[j]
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
def _dual_scale(v: Vector, noise: Scale, threshold: Scale) -> float:
    scale = 1.0
    for j in range(len(v)):
        most = abs(v[j]) + at(noise, j)
        if scale * most > at(threshold, j):
            scale = at(threshold, j) / most
    return scale


@compiled
def _fenchel_gap(
    x: Vector, v: Vector, noise: Vector, scale: float, threshold: Scale, ridge: Scale
) -> float:
    total = 0.0
    for j in range(len(v)):
        excess = scale * (abs(v[j]) + noise[j]) - at(threshold, j)
        if excess > 0:
            if at(ridge, j) == 0:
                return inf
            total += excess / (2 * at(ridge, j)) * excess
        if x[j] != 0:
            least = scale * (v[j] * np.sign(x[j]) - noise[j])
            total += abs(x[j]) * (at(threshold, j) + at(ridge, j) * abs(x[j]) / 2 - least)
    return total


@compiled
def _residual(
    z: Vector, gradient: Vector, beta: Scale, threshold: Scale, ridge: Scale, out: Vector
) -> None:
    for j in range(len(z)):  # written so that a gradient far smaller than z is not lost
        c = at(threshold, j)
        slope = gradient[j] + at(ridge, j) * z[j]
        damping = 1 + at(beta, j) * at(ridge, j)
        out[j] = min(max(z[j] / at(beta, j), (slope - c) / damping), (slope + c) / damping)
