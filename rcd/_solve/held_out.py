"""The measures of a fit on a fold's test rows."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from rcd._matrix.matrix import Matrix
from rcd._matrix.products import Products
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.losses.rows import Rows
from rcd._solve.samples import Fit, Samples
from rcd._support.types import Vector


class HeldOut:
    """A fold's test rows. Classes are coded 0, 1, …"""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.shares = samples.weight / samples.weight.sum()

    def squared_error(self, fit: Fit) -> float:
        """The mean of (Xw + w₀ − y)²."""
        return float(self.shares @ (self.predict(fit) - self.samples.y) ** 2)

    def log_loss(self, fit: Fit) -> float:
        """The mean of −log P(y)."""
        z, y = self.predict(fit), self.samples.y
        if z.ndim == 1:
            return float(self.shares @ np.logaddexp(0, (1 - 2 * y) * z))
        z -= z.max(axis=1, keepdims=True)
        return float(self.shares @ (np.log(np.exp(z).sum(axis=1)) - z[np.arange(len(y)), y]))

    def deviance(self, fit: Fit) -> float:
        """The mean of Poisson's."""
        return float(self.shares @ deviances(self.samples.y, self.predict(fit)))

    def accuracy(self, fit: Fit) -> float:
        """The share of samples whose class is the likeliest."""
        z = self.predict(fit)
        right = (z > 0 if z.ndim == 1 else z.argmax(axis=1)) == self.samples.y
        return float(self.samples.weight @ right / self.samples.weight.sum())  # ties stay exact

    def predict(self, fit: Fit) -> np.ndarray:
        """Xw + w₀ + offset, with a column for each class if there are more than two."""
        if fit.coef.ndim == 1:
            (support,) = (fit.coef != 0).nonzero()
            z = self._products.scatter(support, fit.coef[support]) + fit.intercept
        else:
            z = self.samples.X @ fit.coef.T + fit.intercept
        return z if self.samples.offset is None else z + self.samples.offset

    @cached_property
    def _products(self) -> Products:
        return Products(Matrix(self.samples.X), 1)


Measure = Callable[[HeldOut, Fit], float]


@np.errstate(over="ignore")
def deviances(y: Vector, z: Vector) -> Vector:
    """2(y log(y/μ) − y + μ) for each count y, with μ = exp(z)."""
    return 2 * (xlogy(y, y) - y * (z + 1) + np.exp(z))


def mean_loss(loss: LinearLoss, held_out: HeldOut, fit: Fit) -> float:
    """The mean of any loss's φ."""
    y = held_out.samples.y
    b = 2.0 * y - 1 if hasattr(loss, "classes") else y
    rows = Rows(held_out.predict(fit), b, held_out.shares, np.empty(len(b)), np.empty(len(b)))
    loss.inside.kernels.evaluate(rows)
    return loss.inside.kernels.value(rows)
