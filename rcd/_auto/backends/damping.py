"""What is added to H's diagonal, so that it is definite whatever the columns and their weights."""

import numpy as np

from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.types import Mask, Scale, Vector

SHARE = 1e-11  # of a column's own curvature: above the rounding in a Gram matrix

_FLOOR = 1e-16  # of the mean weight, for a column of norm 1 on whose rows φ″ has vanished
_LEAST_LOSS = 1e-24  # of f at the origin: the run ends there
_CONSTANT = 1e-12  # of that floor: a centred column with less curvature is only rounding


def least_curvature(point: LinearPoint) -> float:
    """The floor. On separable classes all curvature vanishes with f, and so must this."""
    f = point.f
    share = point.value() / f.value_at_origin if f.phi.capabilities.margin_based else 1.0
    return _FLOOR * f.mean_weight * min(max(share, _LEAST_LOSS), 1.0)


def damping(curvature: Vector, floor: Scale, centred: Mask) -> Vector:
    """Centring may leave little of a column, and the floor must not drown what it leaves."""
    shrunk = centred & (curvature > _CONSTANT * floor)
    return SHARE * curvature + floor * np.where(shrunk, _CONSTANT, 1)
