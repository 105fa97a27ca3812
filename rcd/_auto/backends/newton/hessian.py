"""∇²f as a matrix and as a product. Another kind of f brings its own to the backend."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from rcd._auto.backends.damping import least_curvature
from rcd._auto.costs import NewtonCosts
from rcd._matrix.weighted_gram import WeightedGram, view_or_copy
from rcd._problem.losses.linear_function import LinearFunction
from rcd._support.types import Indices, Vector

_MOST_COPIED = 2**23  # entries in a copy by rows that serves only products: it then takes 134 MB
_COPYING = 12  # products by columns: after so many, a copy by rows is likely to pay
_FLAT_ROW = 0.01  # of the mean φ″: all flatter rows hold no more than this share of the curvature
_UNDER_RIDGE = 0.03  # of the ridge: a flat row that adds less to it is left out of products


class ExplicitHessian:
    """AᵢᵀDAᵢ, on one block."""

    def __init__(self, f: LinearFunction, block: Indices) -> None:
        matrix = f.matrix
        entries = matrix.nnz if block is f.everything else int(matrix.sizes(block).sum())
        self.constant = f.phi.quadratic
        self.n_intercepts = f.n_intercepts
        self.costs = NewtonCosts(len(block), matrix.n_rows, entries, not matrix.is_sparse)
        self._f = f
        self._block = block
        self._stored = block[block < matrix.n_columns]
        self._products_by_columns = 0

    def product(self, point: Any, ridge: Vector) -> Callable[[Vector], Vector]:
        """t ↦ ∇²f t at the point, but for what is negligible beside the ridge."""
        matrix = self._f.matrix
        if self.costs.dense:  # BLAS needs no copy of these
            quicker = len(self._stored) == matrix.n_columns and matrix.array.dtype == np.float64
        else:
            pays = self._products_by_columns >= _COPYING or "_gram" in vars(self)
            quicker = pays and self.costs.entries <= _MOST_COPIED
        if not (quicker and len(self._stored) and point.products.threads == 1):
            return partial(self._by_columns, point)
        weight = point.rows.curvature
        if not (self.constant or self.costs.dense):
            row_square = matrix.squares.sum() / matrix.n_rows
            least = min(_FLAT_ROW * weight.mean(), _UNDER_RIDGE * ridge.mean() / row_square)
            weight = weight * (weight > least)
        return partial(self._at_once, point, weight)

    def floor(self, point: Any) -> Vector:
        """The least curvature of each coordinate, for where φ″ has vanished."""
        return least_curvature(point) * self._f.scales[self._block] ** 2

    def upper(self, point: Any, dtype: type) -> np.ndarray:
        """The upper triangle in float64, computed in `dtype` or better."""
        curvature = point.rows.curvature
        k = len(self._stored)
        H = np.zeros((len(self._block), len(self._block)), order="F")
        if k:
            H[:k, :k] = self._gram.upper(curvature, dtype)
            point.products.entries_read += self.costs.entries
        if k < len(H):
            H[:, k] = point.products.gather(self._block, curvature)
        return H

    def _by_columns(self, point: Any, t: Vector) -> Vector:
        self._products_by_columns += 1
        return point.hessian_product(self._block, t)

    def _at_once(self, point: Any, weight: Vector, t: Vector) -> Vector:
        point.products.entries_read += 2 * self.costs.entries
        return self._gram.product(weight, t)

    @cached_property
    def _gram(self) -> WeightedGram:
        return WeightedGram(view_or_copy(self._f.matrix, self._stored))
