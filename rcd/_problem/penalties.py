"""The penalties that come with the package."""

from copy import copy
from math import inf, nan
from typing import Any, ClassVar, Self

import numpy as np

from rcd._checks import Indices, Scale, Vector, index_lists, number, vector
from rcd._jit import compiled, vectorised
from rcd._matrix.access import at
from rcd._problem.penalty import Penalty

_SLACK = 1 + 1e-14  # a vector scaled onto the edge of Ψ*'s domain may round to just outside


class _Parametrised(Penalty):
    """A penalty whose parameters are each one number, or one for every coordinate."""

    _free: ClassVar[dict[str, float]]  # the parameters, with values that mean "no penalty"
    _argument: ClassVar[str]  # the one that has a size

    def __init_subclass__(cls) -> None:
        if cls.__module__ != __name__ and vars(cls).keys() & {"value", "prox"}:
            # Compiled code and the conjugate would go on using the parent's formulas.
            raise TypeError(f"{cls.__name__} defines a new Ψ, so it must subclass rcd.Penalty")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self) and not name.startswith("_"):  # what was derived from it would stay
            raise AttributeError(f"{name} cannot be changed; make a new {type(self).__name__}")
        super().__setattr__(name, value)

    def restrict(self, block: Indices) -> Self:
        own = {name: getattr(self, name) for name in self._free}
        return self._with(**{k: v[block] for k, v in own.items() if isinstance(v, np.ndarray)})

    def _bind(self, n_features: int, intercept: bool) -> Self:
        extended = {}
        for name, free in self._free.items():
            values = getattr(self, name)
            if np.shape(values) not in ((), (n_features,)):
                raise ValueError(
                    f"{self._argument} has {len(values)} entries for {n_features} features"
                )
            if intercept and not np.array_equal(values, free):
                extended[name] = np.append(np.broadcast_to(values, n_features), free)
        return self._with(**extended)

    def _with(self, **parameters: Any) -> Self:
        if not parameters:
            return self
        other = copy(self)
        vars(other).update(parameters)
        return other


class L1L2(_Parametrised):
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
        if abs(v[j]) > at(threshold, j) * _SLACK:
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


class GroupL2(_Parametrised):
    """Ψ(x) = c Σ‖x_g‖ over disjoint lists of indices. Coordinates in no group are unpenalised."""

    _free: ClassVar = {"_threshold": 0.0}
    _labels: Indices
    _threshold: Vector

    def __init__(self, c: float, groups: Any) -> None:
        self.c, self.groups = number("c", c), index_lists("groups", groups)
        self._members = np.concatenate(self.groups)
        self._lay_out(self._members.max() + 1)

    def __repr__(self) -> str:
        return f"GroupL2(c={self.c:g}, {len(self.groups)} groups)"

    def value(self, x: Vector) -> float:
        return self.change(np.zeros_like(x), x)

    def change(self, x: Vector, t: Vector) -> float:
        both = self._norms(x + t) + self._norms(x)
        return float(np.sum(self._threshold * t * (2 * x + t) / np.where(both > 0, both, 1)))

    def prox(self, v: Vector, step: Scale) -> Vector:
        norms = self._norms(v)
        return v * np.maximum(1 - step * self._threshold / np.where(norms > 0, norms, 1), 0)

    def conjugate(self, v: Vector) -> float:
        return 0.0 if (self._norms(v) <= self._threshold * _SLACK).all() else inf

    def dual_scale(self, v: Vector) -> float:
        norms = self._norms(v)
        outside = norms > self._threshold
        return float(np.min(self._threshold[outside] / norms[outside], initial=1.0))

    def restrict(self, block: Indices) -> Self:
        labels = np.unique(self._labels[block], return_inverse=True)[1]
        return super().restrict(block)._with(_labels=labels)

    def _bind(self, n_features: int, intercept: bool) -> Self:
        if (last := self._members.max()) >= n_features:
            raise ValueError(f"groups holds index {last}, but there are {n_features} features")
        bound = copy(self)
        bound._lay_out(n_features + intercept)
        return bound

    def _unpenalised(self, noise: Vector) -> Indices:
        return np.flatnonzero(self._threshold <= self._level(noise))

    def _lay_out(self, size: int) -> None:
        labels = np.arange(size) + len(self.groups)  # a coordinate in no group stands alone
        labels[self._members] = np.repeat(range(len(self.groups)), [len(g) for g in self.groups])
        self._threshold = np.where(labels < len(self.groups), self.c, 0.0)
        self._labels = np.unique(labels, return_inverse=True)[1]

    def _norms(self, x: Vector) -> Vector:
        """For each coordinate, the norm of its group."""
        return np.sqrt(np.bincount(self._labels, x * x))[self._labels]


class Box(_Parametrised):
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
