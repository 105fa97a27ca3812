"""Where a path goes next, from its last two solutions: on along the line through them."""

from typing import NamedTuple

from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.types import Indices, Vector


class Solution(NamedTuple):
    c: float
    x: Vector
    certificate: Certificate


class Forecast(NamedTuple):
    earlier: Solution  # the one before the last
    share: float  # of the change since then, which is expected again

    def change_of_x(self, block: Indices, x: Vector) -> Vector:
        """Given the last solution on the block."""
        return self.share * (x - self.earlier.x[block])

    def change_of_gradient(self, block: Indices, gradient: Vector) -> Vector:
        """Likewise. A guess for an unread column could leave the model with no minimum."""
        then = self.earlier.certificate
        before = then.gradient[block]
        (unread,) = (before == 0).nonzero()
        if len(unread):
            assert isinstance(then.point, LinearPoint) and then.u is not None
            before[unread] = then.point.products.gather(block[unread], then.u)
        return self.share * (gradient - before)
