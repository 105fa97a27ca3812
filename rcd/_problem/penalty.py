"""What a method may ask of Ψ."""

from abc import ABC, abstractmethod
from copy import copy
from math import isfinite, nan
from typing import Any, ClassVar, Self

import numpy as np

from rcd._support.types import Indices, Scale, Vector

SLACK = 1 + 1e-14  # a vector scaled onto the edge of Ψ*'s domain may round to just outside


class Penalty(ABC):
    """A convex Ψ. A subclass gives `value` and `prox`, and `conjugate` for a duality gap.

    These see one block of x at a time, so Ψ must be a sum of the same term over all coordinates,
    unless the subclass also overrides `restrict`.
    """

    # Where Ψ couples coordinates, the number of each one's group.
    _labels: Indices | None = None

    @abstractmethod
    def value(self, x: Vector) -> float:
        """Ψ(x), which may be inf."""

    @abstractmethod
    def prox(self, v: Vector, step: Scale) -> Vector:
        """argmin over z of Ψ(z) + Σ (zⱼ − vⱼ)² / (2 stepⱼ)."""

    def conjugate(self, v: Vector) -> float:
        """Ψ*(v) = sup over x of ⟨v, x⟩ − Ψ(x), which may be inf."""
        return nan

    def dual_scale(self, v: Vector) -> float:
        """A factor in [0, 1] that brings v to where Ψ* is finite."""
        return 1.0

    def restrict(self, block: Indices) -> "Penalty":
        """Ψᵢ, the terms of Ψ on a block of coordinates."""
        return self

    def change(self, x: Vector, t: Vector) -> float:
        """Ψ(x + t) − Ψ(x). Overriding it to avoid cancellation allows tighter tolerances."""
        return self.value(self._project(x + t)) - self.value(x)

    def _project(self, x: Vector) -> Vector:
        """The nearest point where Ψ is finite."""
        return x if isfinite(self.value(x)) else self.prox(x, 1e-300)

    def _residual(self, z: Vector, gradient: Vector, beta: Scale) -> Vector:
        """The paper's g, by Moreau's identity: zero just where −gradient ∈ ∂Ψ(z)."""
        return (z - self.prox(z - beta * gradient, beta)) / beta

    def _bind(self, n_features: int, intercept: bool) -> "Penalty":
        """Ψ on a problem's whole x, with sizes checked."""
        if intercept:
            raise ValueError(f"penalty {type(self).__name__} cannot leave an intercept unpenalised")
        return self

    def _unpenalised(self, noise: Vector) -> Indices:
        """Coordinates on which the slope of Ψ is no more than `noise`."""
        return np.empty(0, np.intp)

    def _level(self, steps: Scale) -> Scale:
        """Steps no longer than these that `prox` accepts: equal within each group."""
        if self._labels is None or not isinstance(steps, np.ndarray):
            return steps
        least = np.full(self._labels.max() + 1, np.inf)
        np.minimum.at(least, self._labels, steps)
        return least[self._labels]


class Parametrised(Penalty):
    """A penalty whose parameters are each one number, or one for every coordinate."""

    _free: ClassVar[dict[str, float]]  # the parameters, with values that mean "no penalty"
    _argument: ClassVar[str]  # the one that has a size

    def __init_subclass__(cls) -> None:
        if not cls.__module__.startswith("rcd.") and vars(cls).keys() & {"value", "prox"}:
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
