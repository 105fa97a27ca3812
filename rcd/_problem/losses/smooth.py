"""Any smooth f, given as Python functions."""

from collections.abc import Callable
from functools import cache
from math import inf, isfinite

import numpy as np

from rcd._problem.losses.loss import Function, Loss, Point, Ray
from rcd._problem.penalties.psi import Psi
from rcd._support.checks import integer, vector
from rcd._support.types import Indices, Vector

_DIFFERENCE = 1e-8  # about √ε: the relative step at which a difference of gradients errs least
_NOISE = 1e-12  # the share of a user's f that may be rounding


class Smooth(Loss):
    """Any smooth f, convex or not, from functions of the whole x.

    Each call costs all of x, so give the methods large blocks. There is no duality gap. If F may be
    unbounded below, give `solve` a `max_time` or a `max_iter`.

    Parameters
    ----------
    n_features : int
        The length of x.
    value : callable
        f(x). Outside f's domain it should return inf or NaN.
    gradient : callable
        ∇f(x).
    hessian_product : callable, optional
        ∇²f(x) v, from x and v. Without it, differences of gradients stand in.

    Examples
    --------
    >>> loss = rcd.Smooth(1, lambda x: (x[0] - 3) ** 2 / 2, lambda x: x - 3)
    >>> rcd.solve(rcd.Problem(loss, rcd.L1(1.0))).x.round(3)
    array([2.])
    """

    def __init__(
        self,
        n_features: int,
        value: Callable[[Vector], float],
        gradient: Callable[[Vector], Vector],
        hessian_product: Callable[[Vector, Vector], Vector] | None = None,
    ) -> None:
        self.n_features = integer("n_features", n_features, low=1)
        self.value = value
        self.gradient = gradient
        self.hessian_product = hessian_product
        self.inside = _SmoothFunction(self)
        for name in ["value", "gradient"] + ["hessian_product"] * (hessian_product is not None):
            if not callable(getattr(self, name)):
                raise TypeError(f"{name} must be a function, not {getattr(self, name)!r}")

    def __repr__(self) -> str:
        return f"Smooth({self.n_features})"


class _SmoothFunction(Function):
    def __init__(self, loss: Smooth) -> None:
        self.loss = loss

    def origin(self) -> Vector:
        return np.zeros(self.loss.size)

    def bind(self, psi: Psi) -> Psi:
        return psi.bind(self.loss.size, False)

    def at(self, x: Vector, threads: int = 1) -> Point:
        return _SmoothPoint(self.loss, x)


class _SmoothPoint(Point):
    def __init__(self, loss: Smooth, x: Vector) -> None:
        self.loss = loss
        self.calls = 0
        self.reset(x)

    @property
    def passes(self) -> float:
        return float(self.calls)  # there is no A: each call of the user's functions is a pass

    def reset(self, x: Vector) -> None:
        self.x = x
        self._value = cache(lambda: self._value_at(x.copy()))
        self._full_gradient = cache(lambda: self._gradient_at(x.copy()))

    def value(self) -> float:
        return self._value()

    def gradient(self, block: Indices) -> Vector:
        return self._full_gradient()[block]

    def gradient_and_diagonal(self, block: Indices) -> tuple[Vector, Vector]:
        entries = [self.hessian_product(j, np.ones(1))[0] for j in block[:, None]]
        return self.gradient(block), np.array(entries)

    def hessian_product(self, block: Indices, t: Vector) -> Vector:
        v = self._embed(block, t)
        if self.loss.hessian_product is not None:
            self.calls += 1
            product = self.loss.hessian_product(self.x.copy(), v)
            return vector("hessian_product(x, v)", product, len(v))[block]
        h = _DIFFERENCE * (1 + np.linalg.norm(self.x[block])) / (np.linalg.norm(t) or 1.0)
        return (self._gradient_at(self.x + h * v)[block] - self.gradient(block)) / h

    def ray(self, block: Indices, t: Vector) -> Ray:
        v = self._embed(block, t)

        def change(alpha: float) -> float:
            difference = self._value_at(self.x + alpha * v) - self.value()
            if not isfinite(difference):
                return inf  # outside f's domain: the line search steps back
            noise = _NOISE * abs(self.value())
            if abs(difference - alpha * self.gradient(block) @ t) > noise:
                return difference
            # What decides the search, the departure from the tangent, has drowned: integrate ∇f.
            integral = alpha * float(self._gradient_at(self.x + alpha / 2 * v) @ v)
            return integral if abs(integral - difference) <= 2 * noise else difference

        return Ray(change, lambda alpha: self.reset(self.x))

    def _embed(self, block: Indices, t: Vector) -> Vector:
        v = np.zeros_like(self.x)
        v[block] = t
        return v

    def _value_at(self, x: Vector) -> float:
        self.calls += 1
        return float(self.loss.value(x))

    def _gradient_at(self, x: Vector) -> Vector:
        self.calls += 1
        return vector("gradient(x)", self.loss.gradient(x), len(x))
