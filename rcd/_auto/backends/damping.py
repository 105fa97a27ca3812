"""What is added to H's diagonal, so that it is definite whatever the columns and their weights."""

import numpy as np

from rcd._support.types import Mask, Scale, Vector

SHARE = 1e-11  # of a column's own curvature: above the rounding in a Gram matrix
FLOOR = 1e-16  # of the mean weight, for a column of norm 1 on whose rows φ″ has vanished

_CONSTANT = 1e-12  # of that floor: a centred column with less curvature is only rounding


def damping(curvature: Vector, floor: Scale, centred: Mask) -> Vector:
    """Centring may leave little of a column, and the floor must not drown what it leaves."""
    shrunk = centred & (curvature > _CONSTANT * floor)
    return SHARE * curvature + floor * np.where(shrunk, _CONSTANT, 1)
