"""Where a path goes next, from its last two solutions: on along the line through them."""

from typing import NamedTuple

import numpy as np

from rcd._matrix.products import Products
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.types import Indices, Vector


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
    earlier: Solution  # the one before the last
    share: float  # of the change since then, which is expected again

    def changes(self, block: Indices, x: Vector, gradient: Vector) -> tuple[Vector, Vector]:
        """The coming changes of x and of ∇f on a block, given the last solution's there."""
        earlier = self.earlier
        x_then, gradient_then = np.zeros((2, len(block)))
        unread = np.ones(len(block), bool)
        if len(earlier.columns):
            places = earlier.columns.searchsorted(block)
            unread = earlier.columns.take(places, mode="clip") != block
            x_then = earlier.x.take(places, mode="clip")
            gradient_then = earlier.gradient.take(places, mode="clip")
        if unread.any():  # a guess for these could leave the model with no minimum
            x_then[unread] = 0
            gradient_then[unread] = earlier.products.gather(block[unread], earlier.u)
        return self.share * (x - x_then), self.share * (gradient - gradient_then)
