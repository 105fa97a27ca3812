"""The predictor of a predictor–corrector path (Park and Hastie, 2007), by extrapolation.

x and ∇f are carried on along the line or the parabola through the last solutions. Both take the
same weights, so they agree to the order of that curve.
"""

from typing import NamedTuple

import numpy as np

from rcd._matrix.products import Products
from rcd._problem.certificate.certifier import Certificate
from rcd._support.jit import compiled
from rcd._support.types import Indices, Vector

_MOST_WEIGHT = 4  # on one solution: a larger one extrapolates too far


class _Solution(NamedTuple):
    """Kept on the columns that its certificate read. They include its support."""

    c: float
    columns: Indices
    x: Vector
    gradient: Vector
    u: Vector  # the gradient is Aᵀu


class Predictor:
    """Remembers three solutions, or two if the path is piecewise `linear`, as the lasso's is."""

    def __init__(self, linear: bool) -> None:
        self._most = 2 if linear else 3
        self._solutions: list[_Solution] = []

    def after(self, last_c: float, last: Certificate, c: float) -> "Prediction | None":
        """Add a solution, and predict the one at c from as many as give moderate weights."""
        columns = last.columns
        newest = _Solution(last_c, columns, last.point.x[columns], last.gradient[columns], last.u)
        solutions = self._solutions = [*self._solutions, newest][-self._most :]
        while len(solutions) > 1:
            weights = []
            for one in solutions[:-1]:
                weight = 1.0
                for other in solutions:
                    if other is not one:
                        weight *= (c - other.c) / (one.c - other.c)
                weights.append(weight)
            if max(map(abs, weights)) <= _MOST_WEIGHT:
                return Prediction(solutions[:-1], weights)
            solutions = solutions[1:]
        return None


class Prediction(NamedTuple):
    earlier: list[_Solution]  # before the last
    weights: list[float]  # Lagrange's; the last solution has what they leave of 1

    def changes(
        self, block: Indices, x: Vector, gradient: Vector, products: Products
    ) -> tuple[Vector, Vector]:
        """The coming changes of x and of ∇f on a block, given the last solution's there."""
        total = sum(self.weights)
        change = -total * x
        slope_change = -total * gradient
        for then, weight in zip(self.earlier, self.weights, strict=True):
            known = then.columns, then.x, then.gradient
            unread = _add(*known, weight, block, change, slope_change)
            if len(unread):  # a guess for these could leave the model with no minimum
                slope_change[unread] += weight * products.gather(block[unread], then.u)
        return change, slope_change

    def applied(self, last: Certificate, products: Products) -> Certificate:
        """The last solution's certificate, with the gradient that is to come."""
        columns = last.columns
        _, change = self.changes(columns, np.zeros(len(columns)), last.gradient[columns], products)
        gradient = last.gradient.copy()
        gradient[columns] += change
        return last._replace(gradient=gradient)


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
