"""A loss of Ax as the solvers see it. A step touches only the rows that its block touches."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from math import inf, isnan, nan
from typing import Any, Self

import numpy as np
from scipy.linalg import blas

from rcd._matrix.matrix import Matrix
from rcd._matrix.products import Products
from rcd._matrix.thread_pool import row_slices, side_by_side
from rcd._problem.losses.loss import Function, Point, Ray
from rcd._problem.losses.rows import Phi, RowKernels, Rows, row_kernels
from rcd._problem.penalties.psi import Psi
from rcd._support.types import Indices, Scale, Vector, as_vector

_OF_A_ALONE = (
    "scales",
    "column_norms",
    "large_columns",
    "empty",
    "everything",
    "kernels",
    "mean_weight",
)
_EMPTY = 1e-100  # a column of smaller norm counts as empty, since dividing by it could overflow
_LARGE = 100  # times a typical entry: its column then costs the scaled gap two digits
_SAMPLE = 512  # columns: enough to tell what is typical
_NEWTON_STEPS = 100  # for the intercept: a cap, where a handful is usual
_STEP_SIZES = 0.5 ** np.arange(100)  # where φ″ has vanished, Newton's step is far too long
_LAST_DIGIT = 1e-15
_ROUNDING = np.finfo(float).eps / 2


@dataclass(frozen=True, eq=False)
class LinearFunction(Function):
    """f(x) = Σ weightⱼ φ(([A 1] x + offset)ⱼ, bⱼ). The column of ones comes with an intercept."""

    phi: Phi
    matrix: Matrix
    b: Vector
    weight: Scale
    intercept: bool
    offset: Vector | None = None

    @cached_property
    def size(self) -> int:
        """The length of x."""
        return self.matrix.n_columns + self.intercept

    @property
    def n_intercepts(self) -> int:
        return self.size - self.matrix.n_columns

    @cached_property
    def scales(self) -> Vector:
        """The norm of each column of [A 1]; 1 for one as good as empty, so that it can divide."""
        norms = np.sqrt(
            np.append(self.matrix.squares, np.full(self.n_intercepts, self.b.shape[-1]))
        )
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
        residual = self.b - self._best_intercept if self.intercept else self.b
        return float(residual.dot(self.weight * residual)) / 2

    @cached_property
    def c_max(self) -> float:
        gradient = self.at(self.origin()).gradient(np.arange(self.matrix.n_columns))
        return float(np.abs(gradient).max())

    @cached_property
    def has_conjugate(self) -> bool:
        return not isnan(self.phi.conjugate(0.0, self.b[0]))

    @cached_property
    def mean_weight(self) -> float:
        return float(np.mean(self.weight))

    @cached_property
    def empty(self) -> Indices:
        """The columns that are as good as empty."""
        return np.flatnonzero(self.matrix.squares < _EMPTY**2)

    @cached_property
    def column_norms(self) -> Vector:
        """The same, but 0 for an empty column."""
        if not len(self.empty):
            return self.scales
        norms = self.scales.copy()
        norms[self.empty] = 0
        return norms

    @cached_property
    def large_columns(self) -> Indices:
        """Those whose entries dwarf a typical column's, as a price does one-hot fields."""

        def mean_entry(columns: Indices) -> Vector:
            return self.column_norms[columns] / np.sqrt(np.maximum(self.matrix.sizes(columns), 1))

        sample = mean_entry(self.everything[:: self.size // _SAMPLE + 1])
        sample = np.sort(sample[sample > 0])
        least = _LARGE * sample[len(sample) // 2] if len(sample) else inf
        (candidates,) = (self.column_norms > least).nonzero()
        return candidates[mean_entry(candidates) > least] if len(candidates) else candidates

    def excess(self, block: Indices) -> Scale:
        """Each large column's norm over the block's largest ordinary one; 1 for the others."""
        if not len(self.large_columns):
            return 1.0
        norms = self.column_norms[block]
        ordinary = norms.max(where=~np.isin(block, self.large_columns), initial=0)
        return np.maximum(norms / ordinary, 1) if ordinary else 1.0

    def with_targets(self, b: Vector) -> "LinearFunction":
        """The same function of other targets. What is known of A alone is kept."""
        other = LinearFunction(self.phi, self.matrix, b, self.weight, self.intercept, self.offset)
        vars(other).update({name: getattr(self, name) for name in _OF_A_ALONE})
        return other

    def bind(self, psi: Psi) -> Psi:
        return psi.bind(self.matrix.n_columns, self.intercept)

    def rows_at(self, z: Vector) -> Rows:
        """With room for the slopes and curvatures."""
        return Rows(z, self.b.ravel(), as_vector(self.weight), np.empty(len(z)), np.empty(len(z)))

    def products(self, threads: int = 1) -> Products:
        """For one run."""
        return Products(self.matrix, threads)

    def at(self, x: Vector, threads: int = 1) -> "LinearPoint":
        return LinearPoint(self, x, self.products(threads))

    def whole_at(self, x: Vector, threads: int = 1) -> "WholePoint":
        return WholePoint(self, x, self.products(threads))

    @cached_property
    def point_type(self) -> "type[WholePoint]":
        """For a solver that makes many points with the same products."""
        return WholePoint

    def origin(self) -> Vector:
        x = np.zeros(self.size)
        if self.intercept:
            x[-1] = self._best_intercept
        return x

    @cached_property
    def _best_intercept(self) -> float:
        """By the link, if that says it all; or by Newton's method, halving a long step."""
        x = np.zeros(self.size)
        if link := self.phi.capabilities.link:
            mean = float((self.weight * self.b).sum()) / (self.mean_weight * len(self.b))
            if self.offset is None:
                return link(np.clip(mean, self.b.min(), self.b.max()))  # exact if b is constant
            x[-1] = link(mean) - self.offset.max()
        point = self.whole_at(x)
        block = np.array([self.matrix.n_columns])
        for _ in range(_NEWTON_STEPS):
            t = -point.gradient(block) / (point.rows.curvature.sum() or 1.0)
            if abs(t[0]) <= _LAST_DIGIT * abs(x[-1]):
                break
            ray = point.ray(block, t)
            alpha = next((alpha for alpha in _STEP_SIZES if ray.change(alpha) < 0), 0.0)
            if alpha == 0:
                break
            ray.advance(alpha)
            x[block] += alpha * t
        return x[-1]


class LinearPoint(Point):
    """Keeps each row's Ax, φ′ and φ″ as x moves (section 3.4)."""

    def __init__(self, f: LinearFunction, x: Vector, products: Products) -> None:
        self.f = f
        self.kernels = f.kernels
        self.products = products
        self.reset(x)

    @property
    def passes(self) -> float:
        return self.products.passes

    @property
    def curvature(self) -> Scale:
        """The diagonal D in ∇²f = AᵀDA."""
        constant = self.f.phi.quadratic and len(self.rows.weight) == 1
        return self.rows.curvature[0] if constant else self.rows.curvature

    def reset(self, x: Vector) -> None:
        self.x = x
        (self.support,) = (x != 0).nonzero()  # as of this reset
        z = self.products.scatter(self.support, x[self.support])
        if self.f.offset is not None:
            z += self.f.offset
        self._evaluate(z, self.f.b)

    @cached_property
    def rounding(self) -> float:
        """For a point that has not moved: how far the last digits of x can move Ax."""
        size = float(self.f.column_norms[self.support].dot(np.abs(self.x[self.support])))
        return _ROUNDING * (size if self.f.offset is None else size + blas.dnrm2(self.f.offset))

    def make_exact(self) -> None:
        """For a point that has not moved: compute Ax again, without the errors of cancellation."""
        f = self.f
        # The residual of least squares cancels too, so b goes into the sum.
        start = -f.b if f.phi.quadratic else np.zeros(f.matrix.n_rows)
        start = start if f.offset is None else f.offset
        z = self.products.exact(self.support, self.x[self.support], start)
        self._evaluate(z, np.zeros(len(z)) if f.phi.quadratic else f.b)

    def _evaluate(self, z: Vector, b: Vector) -> None:
        self.rows = Rows(z, b, as_vector(self.f.weight), np.empty_like(z), np.empty_like(z))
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

    def follow(self, other: "LinearPoint", momentum: float) -> None:
        """Go to the other point, and send it further by `momentum` times that move."""
        phi, rows = self.f.phi, other.rows
        ahead = other.x + momentum * (other.x - self.x)
        self.x[:] = other.x
        other.x[:] = ahead
        if phi.quadratic:  # its slopes are linear in x
            slope = rows.slope + momentum * (rows.slope - self.rows.slope)
            other.rows = self.rows._replace(slope=slope)
        else:
            other.rows = self.rows._replace(z=rows.z + momentum * (rows.z - self.rows.z))
            (phi.capabilities.evaluate or self.kernels.evaluate)(other.rows)
        self.rows = rows

    def lipschitz_constants(self, max_curvature: float) -> Vector:
        """Lⱼ for every coordinate (section 2.6), in one pass, given a bound on φ″."""
        f = self.f
        _, squares = self.products.gather_with_squares(f.everything, self.rows.slope, f.weight)
        return max_curvature * squares


class WholePoint(LinearPoint):
    """For certificates and the fast solver: it works on all the rows at once."""

    loss: float  # f(x)
    slope_norm: float  # ‖wφ′‖
    most_curvature: float  # the largest wφ″
    # From a block, its Ψ and its next x: a step along which f is constant, if f has any such.
    recentring: Callable[..., Vector] | None = None

    def _evaluate(self, z: Vector, b: Vector) -> None:
        self.rows = Rows(z, b, as_vector(self.f.weight), np.empty_like(z), np.empty_like(z))
        if evaluate := self.f.phi.capabilities.evaluate:
            self.loss = self._sum(lambda rows, _: evaluate(rows))
        else:
            self.kernels.evaluate(self.rows)
            self.loss = self.kernels.value(self.rows)
        self.slope_norm = blas.dnrm2(self.rows.slope)
        self.most_curvature = float(self.rows.curvature[self.rows.curvature.argmax()])

    def moved(self, **measured: Any) -> Self:
        """At the present x, where compiled code has measured `support`, `rows` and the rest."""
        point = object.__new__(type(self))
        point.f, point.kernels, point.products = self.f, self.kernels, self.products
        vars(point).update(measured, x=self.x)
        return point

    def value(self) -> float:
        return self.loss

    def fenchel_gap(self, u: Vector) -> float:
        gap = nan
        if fenchel_gap := self.f.phi.capabilities.fenchel_gap:
            gap = self._sum(lambda rows, part: fenchel_gap(rows, u[part]))
        return self.kernels.fenchel_gap(self.rows, u) if isnan(gap) else gap

    def separates(self, image: Vector) -> bool:
        """Whether these scores put every sample in its own class."""
        return bool((self.f.b * image > 0).all())

    def ray(self, block: Indices, t: Vector) -> Ray:
        return self.ray_of(self.products.scatter(block, t))

    def ray_of(self, image: Vector) -> Ray:
        """Along a direction whose Aᵢt is known."""
        return Ray(partial(self._change, image), partial(self._advance, image))

    def _change(self, image: Vector, alpha: float) -> float:
        total = nan
        if change := self.f.phi.capabilities.change:
            total = self._sum(lambda rows, part: change(rows, image[part], alpha))
        return self.kernels.change(self.rows, None, image, alpha) if isnan(total) else total

    def _advance(self, image: Vector, alpha: float) -> None:
        self._evaluate(self.rows.z + alpha * image, self.rows.b)

    def _sum(self, task: Callable[[Rows, slice], float]) -> float:
        """Over parts of the rows, a thread each."""
        if self.products.threads == 1:  # a path makes thousands of small points
            return task(self.rows, slice(None))
        parts = row_slices(len(self.rows.z), self.products.threads)
        return sum(side_by_side(lambda part: task(self.rows.on(part), part), parts))
