"""Some coordinates at xₖ."""

from functools import cached_property
from typing import Any

import numpy as np

from rcd._core.indices import ascending
from rcd._core.state import State
from rcd._matrix.weighted_gram import WeightedGram, view_or_copy
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.losses.loss import Ray
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.penalties.psi import penalty_of, psi_of
from rcd._support.types import Indices, Vector

_LARGEST_HESSIAN = 2**14  # coordinates: 2 GB


class Block:
    """Some coordinates, with x, Ψ and the derivatives of f on them. It holds until x moves.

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
    psi
        Ψᵢ, with all that `Problem.psi` has.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> _ = rcd.solve(problem, rcd.method("rcd-v1", tau=2), max_iter=1,
    ...               callback=lambda state, step: print(rcd.Block(state, [1]).gradient))
    [-0.5]
    """

    def __init__(self, state: State, indices: Any, penalty: Penalty | None = None) -> None:
        self.state = state
        self._iterate = iterate = state.inside
        self.indices: Indices = ascending(indices, len(iterate.x))  # so A is read faster
        iterate.psi.require_whole_groups(self.indices)
        self.x = iterate.x.take(self.indices)
        self.psi = psi_of(penalty) if penalty else iterate.psi.restrict(self.indices)
        self._penalty = penalty

    @property
    def penalty(self) -> Penalty:
        """Ψᵢ, in the class that the user gave."""
        return self._penalty or penalty_of(self.psi, self.state.problem.penalty)

    @cached_property
    def gradient(self) -> Vector:
        """∇ᵢf(x)."""
        return self._iterate.point.gradient(self.indices)

    @cached_property
    def diagonal(self) -> Vector:
        """diag ∇²ᵢf(x). The same pass gives the gradient."""
        self.gradient, diagonal = self._iterate.point.gradient_and_diagonal(self.indices)
        return diagonal

    @property
    def nnz(self) -> int:
        """The stored entries in its columns of a `LinearLoss`."""
        return int(self._iterate.linear_point.f.matrix.sizes(self.indices).sum())

    def hessian_product(self, t: Vector) -> Vector:
        """∇²ᵢf(x) t."""
        return self._iterate.point.hessian_product(self.indices, t)

    def hessian(self) -> np.ndarray:
        """∇²ᵢf(x) as a matrix, for at most 2¹⁴ coordinates."""
        n = len(self.indices)
        if n > _LARGEST_HESSIAN:
            raise ValueError(f"a Hessian of {n:,} coordinates; the limit is {_LARGEST_HESSIAN:,}")
        if isinstance(self.state.problem.loss, LinearLoss):
            return _weighted_gram(self._iterate.linear_point, self.indices)
        return np.array([self.hessian_product(unit) for unit in np.eye(n)])

    def ray(self, t: Vector) -> Ray:
        """The line x + αUᵢt, on which Ψ must be finite. It reads the columns where t ≠ 0, once.

        `change(α)` is f(x + αUᵢt) − f(x), without cancellation, and `advance(α)` moves x there.
        """
        ray = self._iterate.point.ray(self.indices, t)

        def advance(alpha: float) -> None:
            self._iterate.place(self.indices, self.psi.project(self.x + alpha * t))
            ray.advance(alpha)

        return Ray(ray.change, advance)

    def took(self, s: Vector, t: Vector) -> None:
        """Say that the s of the last product has led a solver to t. `ray` can then reuse Aᵢt."""
        point = self._iterate.point
        if isinstance(point, LinearPoint):
            point.products.trail(self.indices).took(s, t)


def _weighted_gram(point: LinearPoint, block: Indices) -> np.ndarray:
    """AᵢᵀDAᵢ, which counts as one reading of Aᵢ."""
    stored = point.products.stored(block)
    Z = view_or_copy(point.f.matrix, stored)
    point.products.entries_read += Z.size
    gram, curvature, n = WeightedGram(Z), point.rows.curvature, len(stored)
    upper = np.zeros((len(block), len(block)))
    if n:
        upper[:n, :n] = gram.upper(curvature)
    if n < len(block):  # the intercept's column
        upper[:, n] = gram.product(curvature, np.append(np.zeros(n), 1.0))
    return upper + np.triu(upper, 1).T
