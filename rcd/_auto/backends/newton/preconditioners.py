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

    Intercepts are eliminated exactly, which is to centre the columns without changing them. The
    block has the same columns for each, one after the other, and then the intercepts.
    """

    def __init__(
        self, point: Any, block: Indices, ridge: Vector, floor: Vector, n_intercepts: int
    ) -> None:
        curvature = point.rows.curvature  # its product with a column is H's entry by the intercept
        coupling, own = point.products.gather_with_squares(block, curvature, curvature)
        floor = floor + SHARE * own
        self._means = None
        if n_intercepts:
            self._k = k = len(block) - n_intercepts
            self._means = coupling[:k].reshape(n_intercepts, -1) / (own + floor)[k:, None]
            own[:k] = np.maximum(own[:k] - coupling[:k] * self._means.ravel(), 0)
        self.damping = floor
        self._inverse = 1 / (_DIAGONAL_SHARE * own + ridge + floor)

    def solve(self, residual: Vector) -> Vector:
        if self._means is None:
            return self._inverse * residual
        k, means = self._k, self._means
        out = residual.copy()
        out[:k] -= (residual[k:, None] * means).ravel()
        out *= self._inverse
        out[k:] -= np.vecdot(means, out[:k].reshape(means.shape))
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
