"""What a method may ask of Ψ."""

from abc import ABC, abstractmethod
from math import isfinite, nan

import numpy as np

from rcd._checks import Indices, Scale, Vector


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
