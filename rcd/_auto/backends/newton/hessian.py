"""∇²f as a matrix. It is all that the backend knows of f's form, so another f brings its own."""

from typing import Any

import numpy as np

from rcd._auto.backends.damping import least_curvature
from rcd._auto.costs import NewtonCosts
from rcd._matrix.weighted_gram import WeightedGram, view_or_copy
from rcd._problem.losses.linear_function import LinearFunction
from rcd._support.types import Indices, Vector


class ExplicitHessian:
    """AᵢᵀDAᵢ, on one block."""

    def __init__(self, f: LinearFunction, block: Indices) -> None:
        matrix = f.matrix
        entries = matrix.nnz if block is f.everything else int(matrix.sizes(block).sum())
        self.constant = f.phi.quadratic
        self.intercept = f.intercept  # whether the last coordinate is the only one
        self.costs = NewtonCosts(len(block), matrix.n_rows, entries, matrix.columns.rows is None)
        self._f = f
        self._block = block
        self._gram: WeightedGram | None = None

    def floor(self, point: Any) -> Vector:
        """The least curvature of each coordinate, for where φ″ has vanished."""
        return least_curvature(point) * self._f.scales[self._block] ** 2

    def upper(self, point: Any, dtype: type) -> np.ndarray:
        """The upper triangle in float64, computed in `dtype` or better."""
        stored = point.products.stored(self._block)
        curvature = point.rows.curvature
        k = len(stored)
        H = np.zeros((len(self._block), len(self._block)), order="F")
        if k:
            self._gram = self._gram or WeightedGram(view_or_copy(self._f.matrix, stored))
            H[:k, :k] = self._gram.upper(curvature, dtype)
            point.products.entries_read += self.costs.entries
        if k < len(H):
            H[:, k] = point.products.gather(self._block, curvature)
        return H
