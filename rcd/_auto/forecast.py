"""Where a path goes next: on along the line or the parabola through its last solutions.

x and ∇f are carried on with the same weights, so the two agree to the order of the curve.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from rcd._matrix.products import Products
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.jit import compiled
from rcd._support.types import Indices, Vector

_MOST_WEIGHT = 4  # on one solution: a larger one reaches too far beyond them


class Solution(NamedTuple):
    """Kept on the columns that its certificate read. They include its support."""

    c: float
    columns: Indices
    x: Vector
    gradient: Vector
    u: Vector  # the gradient is Aᵀu
    products: Products

    @classmethod
    def of(cls, c: float, x: Vector, now: Certificate) -> "Solution":
        assert isinstance(now.point, LinearPoint) and now.u is not None
        columns = now.columns
        return cls(c, columns, x[columns], now.gradient[columns], now.u, now.point.products)


class Forecast(NamedTuple):
    earlier: list[Solution]  # before the last
    weights: list[float]  # Lagrange's; the last solution has what they leave of 1

    @classmethod
    def at(cls, c: float, solutions: list[Solution]) -> "Forecast | None":
        """From as many of the last solutions as give moderate weights."""
        if len(solutions) < 2:
            return None
        weights = [
            prod((c - other.c) / (one.c - other.c) for other in solutions if other is not one)
            for one in solutions[:-1]
        ]
        if max(map(abs, weights)) > _MOST_WEIGHT:
            return cls.at(c, solutions[1:])
        return cls(solutions[:-1], weights)

    def changes(self, block: Indices, x: Vector, gradient: Vector) -> tuple[Vector, Vector]:
        """The coming changes of x and of ∇f on a block, given the last solution's there."""
        total = sum(self.weights)
        change = -total * x
        slope_change = -total * gradient
        for then, weight in zip(self.earlier, self.weights, strict=True):
            known = then.columns, then.x, then.gradient
            unread = _add(*known, weight, block, change, slope_change)
            if len(unread):  # a guess for these could leave the model with no minimum
                slope_change[unread] += weight * then.products.gather(block[unread], then.u)
        return change, slope_change

    def applied(self, now: Certificate) -> Certificate:
        """The last solution's certificate, with the gradient that is to come."""
        columns = now.columns
        _, change = self.changes(columns, np.zeros(len(columns)), now.gradient.take(columns))
        gradient = now.gradient.copy()
        gradient[columns] += change
        return now._replace(gradient=gradient)


@compiled
def _add(
    columns: Indices,
    x: Vector,
    gradient: Vector,
    weight: float,
    block: Indices,
    change: Vector,
    slope_change: Vector,
) -> Indices:
    """Add a solution's share where it is known. Returns the other places of the block."""
    unread = np.empty(len(block), np.intp)
    n = p = 0
    for k in range(len(block)):
        while p < len(columns) and columns[p] < block[k]:
            p += 1
        if p < len(columns) and columns[p] == block[k]:
            change[k] += weight * x[p]
            slope_change[k] += weight * gradient[p]
        else:
            unread[n] = k
            n += 1
    return unread[:n]
