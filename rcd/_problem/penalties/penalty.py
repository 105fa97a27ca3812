"""Ψ as its author gives it."""

from abc import ABC, abstractmethod
from math import isfinite, nan

from rcd._support.types import Indices, Scale, Vector

_NO_STEP = 1e-300  # the prox of so short a step only projects


class Penalty(ABC):
    """A convex Ψ. A subclass gives `value` and `prox`, and `conjugate` for a duality gap.

    These see one block of x at a time, so Ψ must be a sum of the same term over all coordinates,
    unless the subclass also overrides `restrict`.

    Examples
    --------
    >>> class Ridge(rcd.Penalty):
    ...     def value(self, x):
    ...         return x @ x / 2
    ...     def prox(self, v, step):
    ...         return v / (1 + step)
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> rcd.solve(rcd.Problem(loss, Ridge())).x.round(3)
    array([1.5 , 0.25])
    """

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
        return self.value(nearest_finite(self, x + t)) - self.value(x)


def nearest_finite(penalty: Penalty, x: Vector) -> Vector:
    """The point nearest to x at which Ψ is finite."""
    return x if isfinite(penalty.value(x)) else penalty.prox(x, _NO_STEP)
