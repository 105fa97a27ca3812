"""Two approximations to (∇²f + ridge)⁻¹."""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from rcd._auto.backends.damping import SHARE
from rcd._support.types import Indices, Vector

_DIAGONAL_SHARE = 0.01  # as in LIBLINEAR: the rest is the ridge, which is H's least eigenvalue
_SINGLE_SHIFT = 1e-6  # of the diagonal: above the rounding of float32 in H


class Diagonal:
    """A mix of H's diagonal and the ridge (Hsia, Chiang and Lin, 2018).

    An intercept is eliminated exactly, which is to centre the columns without changing them.
    """

    def __init__(
        self, point: Any, block: Indices, ridge: Vector, floor: Vector, intercept: bool
    ) -> None:
        curvature = point.rows.curvature  # its product with a column is H's entry by the intercept
        coupling, own = point.products.gather_with_squares(block, curvature, curvature)
        floor = floor + SHARE * own
        self._means = None
        if intercept:
            coupling[-1] = 0
            self._means = coupling / (own[-1] + floor[-1])
            own = np.maximum(own - coupling * self._means, 0)
        self.damping = floor
        self._inverse = 1 / (_DIAGONAL_SHARE * own + ridge + floor)

    def solve(self, residual: Vector) -> Vector:
        if self._means is None:
            return self._inverse * residual
        out = self._inverse * (residual - residual[-1] * self._means)
        out[-1] = _DIAGONAL_SHARE * out[-1] - self._means.dot(out)
        return out


class Cholesky:
    """A factor of H + ridge, from H's upper triangle and the precision that it was computed in."""

    def __init__(self, H: np.ndarray, dtype: type, ridge: Vector, floor: Vector) -> None:
        own = H.diagonal()
        shift = _SINGLE_SHIFT if dtype is np.float32 else SHARE
        shifted = H.copy(order="F")
        np.fill_diagonal(shifted, own + shift * own + ridge + floor)
        self.damping = floor + SHARE * own
        self._factor, failed = lapack.dpotrf(shifted, clean=False, overwrite_a=True)
        self.failed = bool(failed) or not np.isfinite(self._factor.diagonal()).all()

    def solve(self, residual: Vector) -> Vector:
        return lapack.dpotrs(self._factor, residual)[0]
