"""Losses that see x through Ax alone. A step touches only the rows that its block touches."""

from abc import abstractmethod
from functools import cached_property
from inspect import getattr_static
from math import nan
from typing import Any, ClassVar

import numpy as np

from rcd._matrix.matrix import Matrix
from rcd._matrix.products import Products
from rcd._problem.loss import Loss, Point, Ray
from rcd._problem.rows import Rows, row_kernels
from rcd._support.checks import magnitude, vector
from rcd._support.types import Indices, Scale, Vector


class LinearLoss(Loss):
    """f(x) = Σ wⱼ φ((Ax)ⱼ + intercept, bⱼ). A subclass gives φ's scalar functions.

    They are static methods that Numba can compile. An intercept is the last entry of x, and is
    never penalised.
    """

    max_curvature: ClassVar[float | None] = None  # a bound on φ″; UCDC needs one
    _quadratic: ClassVar[bool] = False  # φ = ½(z − b)², which has shortcuts

    @staticmethod
    @abstractmethod
    def phi(z: float, b: float) -> float:
        """φ(z, b)."""

    @staticmethod
    @abstractmethod
    def derivatives(z: float, b: float) -> tuple[float, float]:
        """φ′ and φ″, in z."""

    @staticmethod
    def conjugate(u: float, b: float) -> float:
        """sup over z of uz − φ(z, b). Optional: with it the problem has a duality gap."""
        return nan

    @staticmethod
    def _small_change(slope: float, b: float, delta: float) -> float:
        """φ(z + δ, b) − φ(z, b) from φ′(z, b) without cancellation, or NaN."""
        return nan

    def __init__(self, A: Any, b: Any, sample_weight: Any = None, intercept: bool = False) -> None:
        if not isinstance(intercept, bool | np.bool_):
            raise TypeError(f"intercept must be True or False, not {intercept!r}")
        for name in "phi", "derivatives", "conjugate":
            if not isinstance(getattr_static(self, name), staticmethod):
                raise TypeError(f"{type(self).__name__}.{name} must be a @staticmethod")
        self.A, self._matrix, self.intercept = A, Matrix(A), bool(intercept)
        self.n_samples, self.n_features = self._matrix.n_rows, self._matrix.n_columns
        if np.shape(b) != (self.n_samples,):
            raise ValueError(f"A has {self.n_samples} rows, but b has shape {np.shape(b)}")
        self._weight: Scale = 1.0
        if sample_weight is not None:
            self._weight = vector("sample_weight", sample_weight, self.n_samples, low=0)
            magnitude("sample_weight", self._weight.max())
            if not self._weight.any():
                raise ValueError("sample_weight is zero for every sample")
        self.b = self._targets(b)

    def _targets(self, b: Any) -> Vector:
        targets = vector("b", b)
        magnitude("b", np.abs(targets).max())
        return targets

    def __repr__(self) -> str:
        intercept = ", intercept=True" if self.intercept else ""
        return f"{type(self).__name__}({self.n_samples} × {self.n_features}{intercept})"

    @cached_property
    def c_max(self) -> float:
        """The smallest c for which `L1(c)` leaves every coefficient at zero."""
        gradient = self._at(self._origin()).gradient(np.arange(self.n_features))
        return float(np.abs(gradient).max())

    def _origin(self) -> Vector:
        x = np.zeros(self.size)
        if self.intercept:
            x[-1] = self._best_intercept
        return x

    @cached_property
    def _best_intercept(self) -> float:
        point, block = self._at(np.zeros(self.size)), np.array([self.n_features])
        for _ in range(100):  # Newton's method, halving a step that overshoots
            slope, curvature = point.gradient_and_diagonal(block)
            t = -slope / (curvature[0] or 1.0)
            if abs(t[0]) <= 1e-15 * abs(point.x[-1]):
                break
            ray = point.ray(block, t)
            alpha = next((a for a in 0.5 ** np.arange(30) if ray.change(a) < 0), 0.0)
            if alpha == 0:
                break
            ray.advance(alpha)
            point.x[block] += alpha * t
        return point.x[-1]

    def _at(self, x: Vector, threads: int = 1) -> "LinearPoint":
        return LinearPoint(self, x, threads)

    @cached_property
    def _norms(self) -> Vector:
        """The norm of each column of [A 1]; 1 for one as good as empty, so that it can divide."""
        squares = self._matrix.squares
        norms = np.sqrt(np.append(squares, self.n_samples) if self.intercept else squares)
        norms[norms < 1e-100] = 1
        return norms


class LinearPoint(Point):
    def __init__(self, loss: LinearLoss, x: Vector, threads: int) -> None:
        self.loss, self.kernels = loss, row_kernels(type(loss))
        self.products = Products(loss._matrix, threads)
        self.reset(x)

    @property
    def passes(self) -> float:
        return self.products.passes

    @property
    def curvature(self) -> Scale:
        """The diagonal D in ∇²f = AᵀDA."""
        constant = self.loss._quadratic and not isinstance(self.rows.weight, np.ndarray)
        return self.rows.curvature[0] if constant else self.rows.curvature

    def reset(self, x: Vector) -> None:
        self.x, support = x, np.flatnonzero(x != 0)
        z = self.products.scatter(support, x[support])
        self.rows = Rows(z, self.loss.b, self.loss._weight, np.empty_like(z), np.empty_like(z))
        self.kernels.evaluate(self.rows)

    def value(self) -> float:
        return self.kernels.value(self.rows)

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

    def lipschitz_constants(self) -> Vector:
        """Lⱼ for every coordinate, in one pass."""
        assert self.loss.max_curvature is not None
        everything, rows = np.arange(self.loss.size), self.rows
        _, squares = self.products.gather_with_squares(everything, rows.slope, rows.weight)
        return self.loss.max_curvature * squares
