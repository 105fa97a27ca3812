"""The predictor of a predictor–corrector path (Park and Hastie, 2007), by extrapolation.

x and ∇f are carried on along the parabola through the last three solutions. Both take the same
weights, so they agree to second order. A line through two costs more steps than it saves.
"""

from collections import deque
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
    """Remembers the last three solutions."""

    def __init__(self) -> None:
        self._solutions: deque[_Solution] = deque(maxlen=3)

    def after(self, last_c: float, last: Certificate, c: float) -> "Prediction | None":
        """Add a solution, and predict the one at c."""
        columns = last.columns
        newest = _Solution(last_c, columns, last.point.x[columns], last.gradient[columns], last.u)
        self._solutions.append(newest)
        if len(self._solutions) < 3:
            return None
        first, second, _ = self._solutions
        slope = (c - last_c) / (first.c - second.c)
        weights = (
            slope * (c - second.c) / (first.c - last_c),
            slope * (first.c - c) / (second.c - last_c),
        )
        moderate = max(map(abs, weights)) <= _MOST_WEIGHT
        return Prediction((first, second), weights) if moderate else None


class Prediction(NamedTuple):
    earlier: tuple[_Solution, _Solution]  # before the last
    weights: tuple[float, float]  # Lagrange's; the last solution has what they leave of 1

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
