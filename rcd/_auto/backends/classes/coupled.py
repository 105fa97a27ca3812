"""The multinomial Hessian on a block, for `pcg/`. It sees all classes together, unlike glmnet.

B is read from A itself, since a copy would hold a column once for each class that uses it.
"""

import numpy as np
from scipy.linalg import blas

from rcd._auto.backends.damping import least_curvature
from rcd._auto.backends.gram.copies import copy_scaled
from rcd._auto.backends.pcg.factors import Coupling, Factors
from rcd._auto.backends.pcg.hessian import BlockHessian, worth_centring
from rcd._matrix.access import Stored, row
from rcd._problem.losses.softmax import SoftmaxPoint
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Mask, Table, Vector, as_vector

_SELF_CONCORDANCE = 2  # one score may rise while another falls


class Coupled(BlockHessian):
    """For a step from a point whose least subgradient on the block is g."""

    def __init__(self, point: SoftmaxPoint, indices: Indices, g: Vector) -> None:
        super().__init__(point, indices)
        f = point.f
        self._point = point
        self._A = A = f.matrix.single
        self.n_samples = A.n_rows
        self.n_rows = f.matrix.n_rows + A.n_rows
        self.classes, self.columns = f.matrix.places(indices)
        self.sizes = A.sizes(self.columns)
        self.norms = np.ones(len(indices))
        self._intercepts = len(indices) - f.n_intercepts + self.classes if f.intercept else 0

        is_intercept = self.columns == A.n_columns
        self._W = W = Coupling(
            classes=self.classes,
            starts=A.columns.offsets[self.columns],
            stops=A.columns.offsets[np.minimum(self.columns + 1, A.n_columns)],
            constants=is_intercept.astype(float),
            chances=point.chances,
            curvature=point.rows.curvature.reshape(point.chances.shape),
            weight=as_vector(f.weight),
        )
        self.factors = Factors(A.columns, W)
        centred = worth_centring(point, indices) & ~is_intercept
        squares, masses = _centre(A.columns, W, W.curvature.sum(axis=1), centred)
        self.products.entries_read += int(self.sizes.sum())
        self.means = -W.constants * centred
        self.as_stored = W.constants == 0  # whether each member is a column of A as it stands
        floor = least_curvature(point) * f.scales[indices] ** 2
        self._set_diagonal(squares, masses, floor, centred)
        self.restrain(g, _SELF_CONCORDANCE)

    def scatter(self, u: Vector) -> Vector:
        chances = self._point.chances
        scores = self.products.scatter(self.indices, self.step_in_x(u))
        expected = np.einsum("kj,kj->j", chances, scores.reshape(chances.shape))
        return np.append(scores, expected)

    def gather(self, image: Vector) -> Vector:
        curved = self._point.curved(image[: -self.n_samples])
        return self.gradient_in_u(self.products.gather(self.indices, curved))

    def square(self, image: Vector) -> float:
        scores = image[: -self.n_samples]
        return float(scores @ self._point.curved(scores))

    def gram(self, members: Indices) -> Table:
        """H without its damping, on some members of one class."""
        root = np.sqrt(self._W.curvature[self.classes[members[0]]])
        scaled = np.empty((len(members), self.n_samples))
        copy_scaled(self._A.columns, self.columns[members], root, scaled)
        scaled = blas.dger(-1.0, root, self.means[members], a=scaled.T, overwrite_a=1)
        return scaled.T @ scaled


@vectorised
def _centre(A: Stored, W: Coupling, totals: Vector, centred: Mask) -> tuple[Vector, Vector]:
    """Fill in W's constants. Returns H's diagonal, and the curvature in each member's rows.

    `totals` holds the curvature in all the rows of each class.
    """
    D = W.curvature
    squares = np.empty(len(centred))
    masses = np.empty(len(centred))
    for j in range(len(centred)):
        k, start, stop = np.uint64(W.classes[j]), W.starts[j], W.stops[j]
        if centred[j] and totals[k] > 0:
            total = 0.0
            for p in range(start, stop):
                total += A.values[p] * D[k, row(A.rows, p, start)]
            W.constants[j] = -total / totals[k]
        constant = W.constants[j]
        square = mass = 0.0
        for p in range(start, stop):
            weight = D[k, row(A.rows, p, start)]
            square += (A.values[p] + constant) ** 2 * weight
            mass += weight
        # The constant also fills the rows that have no entry.
        rest = max(totals[k] - mass, 0.0) if constant and stop - start < D.shape[1] else 0.0
        squares[j] = square + constant**2 * rest
        masses[j] = mass + rest
    return squares, masses
