"""A block of coordinates at xₖ, and the quadratic model of F on it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np

from rcd._algorithm.state import State
from rcd._problem.penalty import Penalty
from rcd._support.types import Indices, Scale, Vector


class Block:
    """Some coordinates, with x, Ψ and the derivatives of f on them."""

    def __init__(self, state: State, indices: Any, penalty: Penalty | None = None) -> None:
        # In ascending order A is read faster. The test keeps compiled code within its arrays.
        self.indices: Indices = np.asarray(indices).astype(np.intp, casting="same_kind")
        self.indices.sort()
        first, rest = self.indices[:-1], self.indices[1:]
        if len(self.indices) and (self.indices[0] < 0 or np.count_nonzero(first == rest)):
            raise ValueError("the sampling drew a negative or repeated index")
        self.state, self.x = state, state.x[self.indices]
        self.penalty = penalty or state.problem._psi.restrict(self.indices)

    @cached_property
    def gradient(self) -> Vector:
        """∇ᵢf(x)."""
        return self.state._point.gradient(self.indices)

    @cached_property
    def diagonal(self) -> Vector:
        """diag ∇²ᵢf(x). The same pass gives the gradient."""
        self.gradient, diagonal = self.state._point.gradient_and_diagonal(self.indices)
        return diagonal

    def hessian_product(self, t: Vector) -> Vector:
        """∇²ᵢf(x) t."""
        return self.state._point.hessian_product(self.indices, t)


@dataclass
class Operator:
    """A positive definite H. With a `product`, `diagonal` need only be near H's own."""

    diagonal: Scale
    product: Callable[[Vector], Vector] | None = None

    def __matmul__(self, t: Vector) -> Vector:
        return self.diagonal * t if self.product is None else self.product(t)


class Model:
    """Qᵢ(x; t) = ⟨∇ᵢf(x), t⟩ + ½ tᵀHt + Ψᵢ(x + t)."""

    def __init__(self, block: Block, H: Operator, beta: Scale) -> None:
        self.block, self.H, self.beta = block, H, beta
        self.x, self.gradient, self.penalty = block.x, block.gradient, block.penalty

    def linear_change(self, t: Vector) -> float:
        """ℓ(x; Uᵢt) − ℓ(x; 0)."""
        return float(self.gradient @ t) + self.penalty.change(self.x, t)

    def change(self, t: Vector, Ht: Vector) -> float:
        """Q(x; Uᵢt) − Q(x; 0)."""
        return self.linear_change(t) + float(t @ Ht) / 2

    def residual(self, t: Scale, Ht: Scale) -> float:
        """‖gᵢ(x; t)‖."""
        g = self.penalty._residual(self.x + t, self.gradient + Ht, self.beta)
        return sqrt(g @ g)

    @cached_property
    def stationarity(self) -> float:
        """‖gᵢ(x; 0)‖."""
        return self.residual(0.0, 0.0)


class Line:
    """F along x + αUᵢt."""

    def __init__(self, model: Model, t: Vector) -> None:
        self.model, self.t, self._state = model, t, model.block.state
        self._ray = self._state._point.ray(model.block.indices, t)

    def decreases(self, alpha: float) -> tuple[float, float]:
        """How far F and its linear model ℓ fall at α."""
        step = alpha * self.t
        psi = self.model.penalty.change(self.model.x, step)
        return -(self._ray.change(alpha) + psi), -(float(self.model.gradient @ step) + psi)

    def move(self, alpha: float) -> None:
        """x ← x + αUᵢt."""
        if alpha > 0:
            moved = self.model.penalty._project(self.model.x + alpha * self.t)
            self._state._certificate = None
            self._state.x[self.model.block.indices] = moved
            self._ray.advance(alpha)
