"""A loss of Ax as the solvers see it. A step touches only the rows that its block touches."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from math import isnan, nan

import numpy as np

from rcd._matrix.exact import exact_product
from rcd._matrix.matrix import Matrix
from rcd._matrix.products import Products
from rcd._matrix.team import row_slices, side_by_side
from rcd._problem.losses import logistic_rows
from rcd._problem.losses.loss import Function, Point, Ray
from rcd._problem.losses.rows import Phi, RowKernels, Rows, row_kernels
from rcd._support.types import Indices, Scale, Vector

_OF_A_ALONE = "norms", "reach", "empty", "everything", "kernels", "mean_weight", "most_curvature"
_EMPTY = 1e-100  # a column of smaller norm counts as empty, since dividing by it could overflow
_NEWTON_STEPS = 100  # for the intercept: a cap, where a handful is usual
_STEP_SIZES = 0.5 ** np.arange(30)
_LAST_DIGIT = 1e-15
_ROUNDING = np.finfo(float).eps / 2


@dataclass(frozen=True, eq=False)
class LinearFunction(Function):
    """f(x) = Σ weightⱼ φ(([A 1] x)ⱼ, bⱼ), where the column of ones comes with an intercept."""

    phi: Phi
    matrix: Matrix
    b: Vector
    weight: Scale
    intercept: bool

    @property
    def size(self) -> int:
        """The length of x."""
        return self.matrix.n_columns + self.intercept

    @cached_property
    def norms(self) -> Vector:
        """The norm of each column of [A 1]; 1 for one as good as empty, so that it can divide."""
        squares = self.matrix.squares
        norms = np.sqrt(np.append(squares, self.matrix.n_rows) if self.intercept else squares)
        norms[norms < _EMPTY] = 1
        return norms

    @cached_property
    def everything(self) -> Indices:
        """The block of all coordinates."""
        return np.arange(self.size)

    @cached_property
    def kernels(self) -> RowKernels:
        return row_kernels(self.phi)

    @cached_property
    def value_at_origin(self) -> float:
        if not self.phi.quadratic:
            return self.whole_at(self.origin()).value()
        residual = self.b
        if self.intercept:
            residual = self.b - (self.weight * self.b).sum() / (self.mean_weight * len(self.b))
        return float(residual.dot(self.weight * residual)) / 2

    @cached_property
    def mean_weight(self) -> float:
        return float(np.mean(self.weight))

    @cached_property
    def empty(self) -> Indices:
        """The columns that are as good as empty."""
        return np.flatnonzero(self.matrix.squares < _EMPTY**2)

    @cached_property
    def most_curvature(self) -> float | None:
        """Over all rows and all x, for the built-in losses."""
        if not (self.phi.quadratic or self.phi.classifies):
            return None
        return float(np.max(self.weight)) * self.phi.derivatives(0.0, 1.0)[1]

    @cached_property
    def reach(self) -> Vector:
        """The same norms, but 0 for an empty column: how far a unit of xⱼ moves Ax."""
        if not len(self.empty):
            return self.norms
        reach = self.norms.copy()
        reach[self.empty] = 0
        return reach

    def with_targets(self, b: Vector) -> "LinearFunction":
        """The same function of other targets. What is known of A alone is kept."""
        other = LinearFunction(self.phi, self.matrix, b, self.weight, self.intercept)
        vars(other).update({name: getattr(self, name) for name in _OF_A_ALONE})
        return other

    def at(self, x: Vector, threads: int = 1) -> "LinearPoint":
        return LinearPoint(self, x, threads)

    def whole_at(self, x: Vector, threads: int = 1) -> "LinearPoint":
        return WholePoint(self, x, threads)

    def origin(self) -> Vector:
        x = np.zeros(self.size)
        if self.intercept:
            x[-1] = self._best_intercept
        return x

    @cached_property
    def _best_intercept(self) -> float:
        """By Newton's method, halving a step that overshoots."""
        point = self.at(np.zeros(self.size))
        block = np.array([self.matrix.n_columns])
        for _ in range(_NEWTON_STEPS):
            slope, curvature = point.gradient_and_diagonal(block)
            t = -slope / (curvature[0] or 1.0)
            if abs(t[0]) <= _LAST_DIGIT * abs(point.x[-1]):
                break
            ray = point.ray(block, t)
            alpha = next((alpha for alpha in _STEP_SIZES if ray.change(alpha) < 0), 0.0)
            if alpha == 0:
                break
            ray.advance(alpha)
            point.x[block] += alpha * t
        return point.x[-1]


class LinearPoint(Point):
    """Keeps each row's Ax, φ′ and φ″ as x moves (section 3.4)."""

    def __init__(self, f: LinearFunction, x: Vector, threads: int) -> None:
        self.f = f
        self.kernels = f.kernels
        self.products = Products(f.matrix, threads)
        self.reset(x)

    @property
    def passes(self) -> float:
        return self.products.passes

    @property
    def curvature(self) -> Scale:
        """The diagonal D in ∇²f = AᵀDA."""
        constant = self.f.phi.quadratic and not isinstance(self.rows.weight, np.ndarray)
        return self.rows.curvature[0] if constant else self.rows.curvature

    def reset(self, x: Vector) -> None:
        self.x = x
        (self.support,) = (x != 0).nonzero()  # as of this reset
        self._evaluate(self.products.scatter(self.support, x[self.support]), self.f.b)

    @cached_property
    def rounding(self) -> float:
        """For a point that has not moved: how far the last digits of x can move Ax."""
        return _ROUNDING * float(self.f.reach[self.support].dot(np.abs(self.x[self.support])))

    def make_exact(self) -> None:
        """For a point that has not moved: compute Ax again, without the errors of cancellation."""
        f = self.f
        # The residual of least squares cancels too, so b goes into the sum.
        moved = f.b if f.phi.quadratic else np.zeros(len(f.b))
        z = exact_product(f.matrix, self.support, self.x[self.support], -moved)
        self._evaluate(z, f.b - moved)

    def _evaluate(self, z: Vector, b: Vector) -> None:
        self.rows = Rows(z, b, self.f.weight, np.empty_like(z), np.empty_like(z))
        self.kernels.evaluate(self.rows)

    def value(self) -> float:
        return self.kernels.value(self.rows)

    def fenchel_gap(self, u: Vector) -> float:
        """f(z) + f*(u) − ⟨u, z⟩, with f as a function of z = Ax."""
        return self.kernels.fenchel_gap(self.rows, u)

    def gradient(self, block: Indices) -> Vector:
        return self.products.gather(block, self.rows.slope)

    def gradient_and_diagonal(self, block: Indices) -> tuple[Vector, Vector]:
        return self.products.gather_with_squares(block, self.rows.slope, self.curvature)

    def hessian_product(self, block: Indices, t: Vector) -> Vector:
        return self.products.normal_product(block, self.curvature, t)

    def ray(self, block: Indices, t: Vector) -> Ray:
        image = self.products.image(block, t)
        return Ray(
            lambda alpha: self.kernels.change(self.rows, *image, alpha),
            lambda alpha: self.kernels.advance(self.rows, *image, alpha),
        )

    def lipschitz_constants(self, max_curvature: float) -> Vector:
        """Lⱼ for every coordinate (section 2.6), in one pass, given a bound on φ″."""
        f = self.f
        _, squares = self.products.gather_with_squares(f.everything, self.rows.slope, f.weight)
        return max_curvature * squares


class WholePoint(LinearPoint):
    """For certificates, and for steps that touch most rows: it works on all the rows at once."""

    def _evaluate(self, z: Vector, b: Vector) -> None:
        self.rows = Rows(z, b, self.f.weight, np.empty_like(z), np.empty_like(z))
        if self.f.phi.classifies:
            self._value = self._sum(lambda rows, _: logistic_rows.evaluate(rows))
        else:
            self.kernels.evaluate(self.rows)
            self._value = nan

    def value(self) -> float:
        if isnan(self._value):
            self._value = self.kernels.value(self.rows)
        return self._value

    def fenchel_gap(self, u: Vector) -> float:
        gap = nan
        if self.f.phi.classifies:
            gap = self._sum(lambda rows, part: logistic_rows.fenchel_gap(rows, u[part]))
        return self.kernels.fenchel_gap(self.rows, u) if isnan(gap) else gap

    def ray(self, block: Indices, t: Vector) -> Ray:
        image = self.products.scatter(block, t)
        return Ray(partial(self._change, image), partial(self._advance, image))

    def _change(self, image: Vector, alpha: float) -> float:
        change = nan
        if self.f.phi.classifies:
            change = self._sum(lambda rows, part: logistic_rows.change(rows, image[part], alpha))
        return self.kernels.change(self.rows, None, image, alpha) if isnan(change) else change

    def _advance(self, image: Vector, alpha: float) -> None:
        def advance(rows: Rows, part: slice) -> float:
            rows.z[:] += alpha * image[part]
            return logistic_rows.evaluate(rows)

        if self.f.phi.classifies:
            self._value = self._sum(advance)
        else:
            self.kernels.advance(self.rows, None, image, alpha)
            self._value = nan

    def _sum(self, task: Callable[[Rows, slice], float]) -> float:
        """Over parts of the rows, a thread each."""
        if self.products.threads == 1:  # a path makes thousands of small points
            return task(self.rows, slice(None))
        parts = row_slices(len(self.rows.z), self.products.threads)
        return sum(side_by_side(lambda part: task(self.rows.on(part), part), parts))
