"""The Poisson loss with the log link, for counts and rates."""

from math import exp, expm1, inf, log, nan
from typing import Any

import numpy as np

from rcd._problem.losses import families
from rcd._problem.losses.builtin import BuiltInLoss
from rcd._problem.losses.capabilities import Capabilities
from rcd._problem.losses.rows import Rows
from rcd._support.checks import vector
from rcd._support.jit import vectorised
from rcd._support.types import Scale, Vector

_LARGEST_EXPONENT = 700.0  # beyond it exp overflows, which in Python is an error


@vectorised
def _evaluate(rows: Rows) -> float:
    return families.poisson(rows)


class _PoissonCapabilities(Capabilities):
    self_concordance = 1.0
    tested_conjugate = True
    deviance = True
    family = families.POISSON
    evaluate = staticmethod(_evaluate)

    @staticmethod
    def link(mean: float) -> float:
        return log(mean)

    @staticmethod
    def distance_to_boundary(rows: Rows, u: Vector) -> Vector:
        return u + rows.weight * rows.b

    @staticmethod
    def change(rows: Rows, image: Vector, alpha: float) -> float:
        delta = alpha * image
        with np.errstate(over="ignore", invalid="ignore"):
            return float(rows.slope @ delta + rows.curvature @ (np.expm1(delta) - delta))

    @staticmethod
    def fenchel_gap(rows: Rows, u: Vector) -> float:
        """Each row's term is the Kullback–Leibler divergence between the means of u and φ′."""
        mean = u + rows.weight * rows.b
        if mean.min() < 0:
            return inf
        change = u - rows.slope
        with np.errstate(all="ignore"):
            terms = np.where(mean > 0, mean * np.log1p(change / rows.curvature), 0) - change
        total = float(terms.sum(where=change != 0))
        return total if abs(total) < inf else nan


class Poisson(BuiltInLoss):
    """f(x) = Σ wⱼ(μⱼ − bⱼ + bⱼ log(bⱼ/μⱼ)), with μ = exp(Ax): half the deviance, so f ≥ 0.

    It is a sum, not a mean. Its curvature has no bound, so UCDC refuses it.

    Parameters
    ----------
    A : array or sparse matrix of shape (m, N)
        It is never changed. It is not copied if it holds float32 or float64, as CSC with sorted
        rows and no duplicates, or as a Fortran-ordered array.
    b : array of shape (m,)
        The counts, each at least 0. They need not be whole.
    sample_weight : array of shape (m,), optional
        Each wⱼ ≥ 0. A row of weight 0 has no effect, whatever finite values it holds; the other
        rows are then copied.
    intercept : bool, default False
        Whether x has a last entry that is added to Ax, and is never penalised.
    offset : array of shape (m,), optional
        Added to Ax, such as the logarithm of each row's exposure. A row with −inf there has no
        exposure, so it must have no events, and it gets a weight of 0.

    Attributes
    ----------
    A, b, offset, sample_weight, n_samples, n_features
        The data and its shape.
    size : int
        The length of x.
    c_max : float
        The smallest c for which `L1(c)` leaves every coefficient at zero.

    Examples
    --------
    >>> loss = rcd.Poisson([[1.0], [1.0]], [2, 4], offset=np.log([10, 20]))
    >>> np.exp(rcd.solve(rcd.Problem(loss, rcd.L1(0))).x).round(3)
    array([0.2])
    """

    _capabilities = _PoissonCapabilities()

    @staticmethod
    def phi(z: float, b: float) -> float:
        excess = z - log(b) if b > 0 else z
        if excess > _LARGEST_EXPONENT:
            return inf
        return b * (expm1(excess) - excess) if b > 0 else exp(z)

    @staticmethod
    def derivatives(z: float, b: float) -> tuple[float, float]:
        mean = exp(min(z, _LARGEST_EXPONENT))
        return mean - b, mean

    @staticmethod
    def conjugate(u: float, b: float) -> float:
        mean = u + b
        if mean < -1e-15 * b:
            return inf
        return (mean * log(mean) if mean > 0 else 0.0) - (b * log(b) if b > 0 else 0.0) - u

    def _offset(self, offset: Any) -> Vector:
        empty = np.asarray(offset) == -inf
        if not empty.any():
            return super()._offset(offset)
        checked = super()._offset(np.where(empty, 0, offset))
        weight = np.ones(len(checked)) if self.sample_weight is None else self.sample_weight
        if len(rows := np.flatnonzero(empty & (self.b > 0) & (weight > 0))):
            j = rows[0]
            raise ValueError(f"offset[{j}] is -inf, an exposure of 0, but its count is {self.b[j]}")
        self.sample_weight = weight * ~empty
        if not self.sample_weight.any():
            raise ValueError("offset is -inf for every sample, so none has any exposure")
        return np.where(empty, -inf, checked)

    def _targets(self, b: Any, weight: Scale) -> Vector:
        counts = super()._targets(b, weight)
        vector("b", counts * (weight > 0), low=0)
        if self.intercept and not (counts * weight).any():
            raise ValueError("every count is 0, so no intercept is best")
        return counts
