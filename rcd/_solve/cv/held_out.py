"""The measures of a fit on a fold's test rows. Classes are coded 0, 1, …"""

from collections.abc import Callable
from functools import cached_property
from math import inf, isnan, nan

import numpy as np
from scipy.special import xlogy

from rcd._matrix.matrix import Matrix
from rcd._matrix.products import Products
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.losses.rows import Rows
from rcd._solve.samples import Fit, Samples
from rcd._support.types import Indices, Vector

Measure = Callable[[np.ndarray, np.ndarray, Vector], float]  # of y, its scores z, and row shares
Scorer = Callable[
    [Samples, Fit, np.ndarray], float
]  # of the test rows, a fit and z; more is better

_OUTWEIGHS = 5  # times the error without them, and times that of the model with no features


class HeldOut:
    """A fold's test rows."""

    def __init__(self, samples: Samples, measure: Measure) -> None:
        self.samples = samples
        self._measure = measure

    def predict(self, fit: Fit) -> np.ndarray:
        """Xw + w₀ + offset, with a column for each class if there are more than two."""
        if fit.coef.ndim == 1:
            (support,) = (fit.coef != 0).nonzero()
            z = self._products.scatter(support, fit.coef[support]) + fit.intercept
        else:
            z = self.samples.X @ fit.coef.T + fit.intercept
        return z if self.samples.offset is None else z + self.samples.offset

    def error(self, z: np.ndarray, rows: Indices) -> float:
        """The mean over some rows; NaN if there are none."""
        if not len(rows):
            return nan
        y, weight = self.samples.y, self.samples.weight
        if len(rows) < len(y):
            y, z, weight = y[rows], z[rows], weight[rows]
        error = self._measure(y, z, weight / weight.sum())
        return inf if isnan(error) else error

    def without_outliers(
        self, z: np.ndarray, z_null: np.ndarray, rows: Indices, most: int
    ) -> Indices:
        """The rows, less at most so many of the extreme predictions if those make the error."""
        error = self.error(z, rows)
        if not _OUTWEIGHS * self.error(z_null, rows) < error:
            return rows
        moves = np.abs(z - z_null).reshape(len(z), -1).max(axis=1)
        by_move = rows[np.argsort(-moves[rows])]
        for count in range(1, most + 1):
            rest = np.sort(by_move[count:])
            if not _OUTWEIGHS * self.error(z, rest) >= error:
                return rest
        return rows

    @cached_property
    def _products(self) -> Products:
        return Products(Matrix(self.samples.X), 1)


def squared_error(y: Vector, z: Vector, shares: Vector) -> float:
    """The mean of (z − y)²."""
    return float(shares @ (z - y) ** 2)


def log_loss(y: np.ndarray, z: np.ndarray, shares: Vector) -> float:
    """The mean of −log P(y)."""
    if z.ndim == 1:
        return float(shares @ np.logaddexp(0, (1 - 2 * y) * z))
    z = z - z.max(axis=1, keepdims=True)
    return float(shares @ (np.log(np.exp(z).sum(axis=1)) - z[np.arange(len(y)), y]))


def deviance(y: Vector, z: Vector, shares: Vector) -> float:
    """The mean of Poisson's 2(y log(y/μ) − y + μ), with μ = exp(z)."""
    with np.errstate(over="ignore"):
        return 2 * float(shares @ (xlogy(y, y) - y * (z + 1) + np.exp(z)))


def mean_loss(loss: LinearLoss, y: np.ndarray, z: Vector, shares: Vector) -> float:
    """The mean of any loss's φ."""
    b = 2.0 * y - 1 if hasattr(loss, "classes") else y
    rows = Rows(z, b, shares, np.empty(len(b)), np.empty(len(b)))
    loss.inside.kernels.evaluate(rows)
    return loss.inside.kernels.value(rows)


def accuracy(test: Samples, fit: Fit, z: np.ndarray) -> float:
    """The share of samples whose class is the likeliest."""
    right = (z > 0 if z.ndim == 1 else z.argmax(axis=1)) == test.y
    return float(test.weight @ right / test.weight.sum())  # ties stay exact
