"""The block's model of f as ½‖Rt + q‖², by a QR factorisation in float64.

Nothing here squares the condition number, so it serves up to about 1e13.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from rcd._auto.backends.backend import Hessian, Subproblem
from rcd._matrix import blocked
from rcd._matrix.copies import dense_copy
from rcd._problem.losses.linear_function import WholePoint
from rcd._support.types import Indices, Table, Vector

LEAST_ROOT = 1e-4  # of the curvature, times φ′: it bounds q where a row is far on the wrong side
_LEAST_NORM = 1e-30  # of √D Aⱼ beside Aⱼ, where φ″ has vanished on all its rows
_DAMPING = 1e-15  # on R's diagonal: it keeps R square and regular, and is as small as its rounding
_INDEPENDENT = 1e-14  # a column that keeps less of its norm is lost in that rounding

# From a point and a block: some r, and a B with BᵀB = H and Bᵀ(φ′/r) = ∇f.
Form = Callable[[Any, Indices], tuple[Vector, Table]]


def weighted_columns(point: WholePoint, block: Indices) -> tuple[Vector, Table]:
    """√D, and √D Aᵢ."""
    rows = point.rows
    root = np.sqrt(rows.curvature)
    if not point.f.phi.quadratic:
        root = np.maximum(root, LEAST_ROOT * np.abs(rows.slope) / np.sqrt(rows.weight))
    B = dense_copy(point.f.matrix, block)
    B *= root[:, None]
    return root, B


class Factored:
    """R and q, in coordinates t × `norms`. They include a ridge, which H itself does not."""

    def __init__(self, model: Subproblem, form: Form) -> None:
        point = model.point
        root, B = form(point, model.block)
        m, k = B.shape
        ridge = np.broadcast_to(model.psi.ridge, k)
        squares = np.einsum("ij,ij->j", B, B)
        self.norms = np.maximum(np.sqrt(squares + ridge), _LEAST_NORM * point.f.scales[model.block])

        stacked = np.zeros((m + k, k + 1), order="F")  # the right side is the last column
        np.divide(B, self.norms, out=stacked[:m, :k])
        np.divide(point.rows.slope, root, out=stacked[:m, k], where=root > 0)
        diagonal = np.maximum(np.sqrt(ridge) / self.norms, _DAMPING)
        np.fill_diagonal(stacked[m:, :k], diagonal)
        stacked[m:, k] = ridge * model.x / self.norms / diagonal
        self.size = float(np.linalg.norm(stacked[:, k]))  # the scale of the rounding in q
        triangle = blocked.qr(stacked, n_rows=k).R
        self.R = np.asfortranarray(triangle[:k, :k])
        self.q = triangle[:k, k]
        self._diagonal = squares
        self._ridge = ridge

    def hessian(self) -> Hessian:
        """H, in the coordinates of x."""

        def product(t: Vector) -> Vector:
            return self.norms * (self.R.T @ (self.R @ (self.norms * t))) - self._ridge * t

        return self._diagonal, product


def independent_columns(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, Indices]:
    """A square Q, and the triangle S of as many `columns` as are independent, with their places."""
    found = blocked.qr(columns, pivoting=True)
    pivots = np.minimum.accumulate(np.abs(found.R.diagonal()))
    rank = int(np.count_nonzero(pivots > _INDEPENDENT))
    S = np.pad(found.R[:rank, :rank], [(0, len(columns) - rank), (0, 0)])
    return found.Q(len(columns)), S, found.order[:rank]


def newton(Q: np.ndarray, S: np.ndarray, residual: Vector, slope: Vector) -> tuple[Vector, Vector]:
    """The d that minimises ½‖QSd + residual‖² + ⟨slope, d⟩, and its image QSd."""
    n = len(slope)
    if n == 0:
        return slope, np.zeros(len(residual))
    triangle = np.asfortranarray(S[:n])
    image = -(Q[:, :n].T @ residual + linalg.blas.dtrsv(triangle, slope, trans=1))
    return linalg.blas.dtrsv(triangle, image), Q[:, :n] @ image
