"""The quadratic model of F on a block, and F along its minimiser."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

from rcd import Block, Penalty
from rcd._support.types import Scale, Vector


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
        self._ray = model.block.ray(t)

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
            self._ray.advance(alpha)
