"""What a method may ask of f."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from rcd._problem.penalties.psi import Psi
from rcd._support.types import Indices, Vector


class Ray(NamedTuple):
    """f along x + αUᵢt."""

    change: Callable[[float], float]  # α ↦ f(x + αUᵢt) − f(x), without cancellation
    advance: Callable[[float], None]  # tells the point that x has moved by α


class Point(ABC):
    """f at an x that moves block by block. A block is an ascending array of indices."""

    x: Vector

    @property
    @abstractmethod
    def passes(self) -> float:
        """The work done so far."""

    @abstractmethod
    def reset(self, x: Vector) -> None:
        """Start afresh from x, which the point then owns."""

    @abstractmethod
    def value(self) -> float:
        """f(x)."""

    @abstractmethod
    def gradient(self, block: Indices) -> Vector:
        """∇ᵢf(x)."""

    @abstractmethod
    def gradient_and_diagonal(self, block: Indices) -> tuple[Vector, Vector]:
        """∇ᵢf(x) and diag ∇²ᵢf(x)."""

    @abstractmethod
    def hessian_product(self, block: Indices, t: Vector) -> Vector:
        """∇²ᵢf(x) t."""

    @abstractmethod
    def ray(self, block: Indices, t: Vector) -> Ray:
        """f along the direction t."""


class Function(ABC):
    """The inside of a loss: all that a solver may ask of f."""

    @abstractmethod
    def origin(self) -> Vector:
        """x = 0, but for the best intercept."""

    @abstractmethod
    def at(self, x: Vector, threads: int = 1) -> Point:
        """A point that owns x."""

    @abstractmethod
    def bind(self, psi: Psi) -> Psi:
        """A penalty on the features, as one on all of x."""

    def whole_at(self, x: Vector, threads: int = 1) -> Point:
        """The same for a certificate, or for steps that touch most rows. It may be quicker."""
        return self.at(x, threads)


class Loss(ABC):
    """A smooth f. x holds `n_features` coefficients for each output, and then any intercepts."""

    n_features: int
    n_outputs = 1
    intercept = False
    columns: Any = None  # the features' labels, if they came in a frame
    inside: Function

    def refresh(self) -> None:  # noqa: B027 - a loss without data has nothing to do
        """Follow a change of A in place, and refuse any other. `solve` and `path` call it."""

    @property
    def size(self) -> int:
        """The length of x."""
        return self.n_outputs * (self.n_features + self.intercept)
