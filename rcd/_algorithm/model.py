"""A block of coordinates at xₖ, and the quadratic model of F on it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Any

from rcd._algorithm.indices import ascending
from rcd._algorithm.state import State
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.penalties.psi import penalty_of, psi_of
from rcd._support.types import Indices, Scale, Vector


class Block:
    """Some coordinates, with x, Ψ and the derivatives of f on them.

    Parameters
    ----------
    state : State
        The run.
    indices : array of int
        The coordinates, each once. With `GroupL2`, they make up whole groups.
    penalty : Penalty, optional
        Ψ on them; by default the problem's, restricted.

    Attributes
    ----------
    indices, x
        The coordinates in ascending order, and their values.
    gradient, diagonal : ndarray
        ∇ᵢf(x) and diag ∇²ᵢf(x), each computed when it is first read.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> _ = rcd.solve(problem, rcd.method("rcd-v1", tau=2), max_iter=1,
    ...               callback=lambda state, step: print(step.model.block.gradient))
    [-3.  -0.5]
    """

    def __init__(self, state: State, indices: Any, penalty: Penalty | None = None) -> None:
        self.indices: Indices = ascending(indices, len(state.inside.x))  # so A is read faster
        state.inside.psi.require_whole_groups(self.indices)
        self.state = state
        self.x = state.inside.x.take(self.indices)
        self.psi = psi_of(penalty) if penalty else state.inside.psi.restrict(self.indices)
        self._penalty = penalty

    @property
    def penalty(self) -> Penalty:
        """Ψᵢ, in the class that the user gave. Our own parts use its inside, `psi`."""
        return self._penalty or penalty_of(self.psi, self.state.problem.penalty)

    @cached_property
    def gradient(self) -> Vector:
        """∇ᵢf(x)."""
        return self.state.inside.point.gradient(self.indices)

    @cached_property
    def diagonal(self) -> Vector:
        """diag ∇²ᵢf(x). The same pass gives the gradient."""
        self.gradient, diagonal = self.state.inside.point.gradient_and_diagonal(self.indices)
        return diagonal

    def hessian_product(self, t: Vector) -> Vector:
        """∇²ᵢf(x) t."""
        return self.state.inside.point.hessian_product(self.indices, t)

    def took(self, s: Vector, t: Vector) -> None:
        """Say that the s of the last product has led a solver to t. `Line` can then reuse Aᵢt."""
        point = self.state.inside.point
        if isinstance(point, LinearPoint):
            point.products.trail(self.indices).took(s, t)


@dataclass
class Operator:
    """A positive definite H. With a `product`, `diagonal` need only be near H's own.

    Parameters
    ----------
    diagonal : float or ndarray
        H's diagonal.
    product : callable, optional
        From t to Ht. Without it, H is diagonal.

    Examples
    --------
    >>> parts.Operator(2.0) @ np.ones(2)
    array([2., 2.])
    """

    diagonal: Scale
    product: Callable[[Vector], Vector] | None = None

    def __matmul__(self, t: Vector) -> Vector:
        return self.diagonal * t if self.product is None else self.product(t)


class Model:
    """Qᵢ(x; t) = ⟨∇ᵢf(x), t⟩ + ½ tᵀHt + Ψᵢ(x + t). Only rcd builds one.

    Attributes
    ----------
    block : Block
        Its coordinates.
    x, gradient, penalty
        The block's, from before the step.
    H : Operator
        The curvature.
    stationarity : float
        ‖gᵢ(x; 0)‖.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> _ = rcd.solve(problem, rcd.method("rcd-v1", tau=2), max_iter=1,
    ...               callback=lambda state, step: print(step.model.stationarity))
    2.0
    """

    def __init__(self, block: Block, H: Operator, beta: Scale) -> None:
        self.block = block
        self.H = H
        self.beta = beta
        self.x = block.x
        self.gradient = block.gradient
        self.psi = block.psi
        self.stationarity = _norm(self.psi.residual(self.x, self.gradient, beta))  # ‖gᵢ(x; 0)‖

    @property
    def penalty(self) -> Penalty:
        """Ψᵢ."""
        return self.block.penalty

    def linear_change(self, t: Vector) -> float:
        """ℓ(x; Uᵢt) − ℓ(x; 0)."""
        return float(self.gradient.dot(t)) + self.psi.change(self.x, t)

    def change(self, t: Vector, Ht: Vector) -> float:
        """Q(x; Uᵢt) − Q(x; 0)."""
        return self.linear_change(t) + float(t @ Ht) / 2

    def residual(self, t: Scale, Ht: Scale) -> float:
        """‖gᵢ(x; t)‖."""
        return _norm(self.psi.residual(self.x + t, self.gradient + Ht, self.beta))


def _norm(v: Vector) -> float:
    return sqrt(v.dot(v))  # on a small block, np.linalg.norm's own checks would cost more


class Line:
    """F along x + αUᵢt, as a `StepRule` sees it. Only rcd builds one.

    Attributes
    ----------
    model : Model
        The block's subproblem.
    t : ndarray
        The direction.

    Examples
    --------
    >>> class Shown(parts.Backtracking):
    ...     def step(self, line):
    ...         print(line.decreases(1.0))
    ...         return super().step(line)
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> whole = parts.RandomSubset(2), parts.Diagonal(), parts.ClosedForm()
    >>> _ = rcd.solve(problem, rcd.RCD(*whole, step_rule=Shown()), max_iter=1)
    (2.0, 4.0)
    """

    def __init__(self, model: Model, t: Vector) -> None:
        self.model = model
        self.t = t
        self._run = model.block.state.inside
        self._ray = self._run.point.ray(model.block.indices, t)

    def decreases(self, alpha: float) -> tuple[float, float]:
        """How far F and its linear model ℓ fall at α."""
        step = alpha * self.t
        psi = self.model.psi.change(self.model.x, step)
        actual = self._ray.change(alpha) + psi
        promised = float(self.model.gradient.dot(step)) + psi
        return -actual, -promised

    def move(self, alpha: float) -> None:
        """x ← x + αUᵢt."""
        if alpha > 0:
            moved = self.model.psi.project(self.model.x + alpha * self.t)
            self._run.place(self.model.block.indices, moved)
            self._ray.advance(alpha)
