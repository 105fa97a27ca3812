"""The multinomial loss's dual feasibility correction on any coordinates, by that of Poisson's.

This is the multinomial–Poisson transformation. Take each score less that of the sample's likeliest
class. The others' chances are then Poisson means, and within a factor of K of the true curvature.
"""

from functools import cache
from math import sqrt

import numpy as np
from scipy.special import log_softmax

from rcd._matrix.copies import fits_densely
from rcd._matrix.matrix import Matrix
from rcd._matrix.per_class import PerClass
from rcd._problem.certificate.dual import ROUNDING, Dual, measured
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.losses.poisson import Poisson
from rcd._problem.losses.rows import Phi
from rcd._problem.losses.softmax import SoftmaxPoint
from rcd._support.types import Indices, Mask, Table, Vector


class Contrasts:
    """`poisson` has a row for each sample and each class but its likeliest.

    Its columns are the `kept` places of the block.
    """

    def __init__(self, point: SoftmaxPoint, block: Indices) -> None:
        f = point.f
        n_classes, m = point.chances.shape
        self._point = point
        self.kept = _independent(f.matrix, block)
        self._block = block = block[self.kept]
        self._likeliest = m * point.chances.argmax(axis=0) + np.arange(m)
        self._others = others = np.setdiff1d(np.arange(n_classes * m), self._likeliest)
        self._samples = others % m
        scores = _scores(point, block)
        matrix = Matrix(scores[others] - scores[self._likeliest[self._samples]])
        logs = log_softmax(point.rows.z.reshape(n_classes, m), axis=0).take(others)
        weight = np.broadcast_to(f.weight, m)[self._samples]
        function = LinearFunction(_poisson(), matrix, f.b.take(others), weight, False, logs)
        self.poisson = function.whole_at(np.zeros(len(block)))

    @staticmethod
    def fit(point: SoftmaxPoint, block: Indices) -> bool:
        """Whether they are within the limit of size."""
        return fits_densely(len(point.rows.z), len(block))

    def lifted(self, found: Dual) -> Dual | None:
        """The multinomial's dual point, if it leaves the likeliest classes some chance."""
        point, f = self._point, self._point.f
        n_classes = len(point.chances)
        u = np.empty(len(point.rows.z))
        u[self._others] = found.u
        u[self._likeliest] = -np.bincount(self._samples, found.u)
        distance = sqrt(n_classes) * (found.distance + n_classes * ROUNDING * np.linalg.norm(u))
        clearance = u[self._likeliest] + f.weight * f.b.take(self._likeliest)
        if not clearance.min() > distance:
            return None
        dual = measured(point, u, distance, None)._replace(intercept_step=None)
        dual.v[self._block] = found.v
        dual.noise[self._block] = 0
        rank_error = np.zeros(len(dual.v))
        if found.rank_error is not None:
            rank_error[self._block] = found.rank_error
        self._complete(dual, rank_error)
        return dual._replace(rank_error=rank_error) if rank_error.any() else dual

    def _complete(self, dual: Dual, rank_error: Vector) -> None:
        """A feature's v sums to 0 over the classes, so all but one give the last without noise."""
        matrix = self._point.f.matrix
        features, counts = np.unique(matrix.places(self._block)[1], return_counts=True)
        coordinates = matrix.coordinates(features[counts == matrix.n_classes - 1]).T
        known = np.isin(coordinates, self._block)
        slopes = dual.v[coordinates] * known
        last = coordinates[~known]
        dual.v[last] = -slopes.sum(axis=1)
        dual.noise[last] = matrix.n_classes * ROUNDING * np.abs(slopes).sum(axis=1)
        rank_error[last] = rank_error[coordinates].sum(axis=1)


def _independent(matrix: PerClass, block: Indices) -> Mask:
    """All but the last class of a feature that the block has in every class."""
    classes, features = matrix.places(block)
    is_full = np.bincount(features)[features] == matrix.n_classes
    return ~is_full | (classes < matrix.n_classes - 1)


def _scores(point: SoftmaxPoint, block: Indices) -> Table:
    """The block's columns, each on the rows of its own class."""
    classes, columns = point.f.matrix.dense_rows(block)
    out = np.zeros((len(block), *point.chances.shape))
    out[np.arange(len(block)), classes] = columns
    return out.reshape(len(block), -1).T


@cache
def _poisson() -> Phi:
    return Poisson([[1.0]], [1.0]).inside.phi
