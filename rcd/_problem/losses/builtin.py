"""The paper's two losses. Both are sums over the rows, not means."""

from math import atanh, exp, expm1, inf, log, log1p, nan

import numpy as np

from rcd._problem.losses import families, logistic_rows
from rcd._problem.losses.capabilities import Capabilities
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.losses.logistic_rows import SMALL_MARGIN
from rcd._problem.losses.rows import Rows
from rcd._problem.losses.two_classes import TwoClassLoss
from rcd._support.types import Vector


class _Quadratic(Capabilities):
    family = families.GAUSSIAN
    quadratic = True
    deviance = True
    link = staticmethod(float)
    self_concordance = 0.0
    tested_conjugate = True


class _LogisticCapabilities(Capabilities):
    family = families.BINOMIAL
    self_concordance = 1.0
    margin_based = True
    tested_conjugate = True
    evaluate = staticmethod(logistic_rows.evaluate)
    change = staticmethod(logistic_rows.change)
    fenchel_gap = staticmethod(logistic_rows.fenchel_gap)

    @staticmethod
    def link(mean: float) -> float:
        return 2 * atanh(mean) if abs(mean) < 1 else 0.0

    @staticmethod
    def distance_to_boundary(rows: Rows, u: Vector) -> Vector:
        return np.minimum(np.abs(u), rows.weight - np.abs(u))


class BuiltInLoss(LinearLoss):
    """One of ours."""

    def __init_subclass__(cls) -> None:
        """A subclass with a φ of its own must not inherit facts about its parent's φ."""
        if vars(cls).keys() & {"phi", "derivatives"}:
            for fact in "max_curvature", "conjugate", "_capabilities", "_small_change":
                setattr(cls, fact, vars(cls).get(fact, vars(LinearLoss)[fact]))


class LeastSquares(BuiltInLoss):
    """f(x) = ½ Σ wⱼ((Ax)ⱼ − bⱼ)²: a sum, not a mean.

    Parameters
    ----------
    A : array or sparse matrix of shape (m, N)
        It is never changed. It is not copied if it holds float32 or float64, as CSC with sorted
        rows and no duplicates, or as a Fortran-ordered array.
    b : array of shape (m,)
        The targets.
    sample_weight : array of shape (m,), optional
        Each wⱼ ≥ 0. A row of weight 0 has no effect, whatever finite values it holds; the other
        rows are then copied.
    intercept : bool, default False
        Whether x has a last entry that is added to Ax, and is never penalised.
    offset : array of shape (m,), optional
        Added to Ax.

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
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> loss.c_max
    3.0
    """

    max_curvature = 1.0
    _capabilities = _Quadratic()

    @staticmethod
    def phi(z: float, b: float) -> float:
        return (z - b) ** 2 / 2

    @staticmethod
    def derivatives(z: float, b: float) -> tuple[float, float]:
        return z - b, 1.0

    @staticmethod
    def conjugate(u: float, b: float) -> float:
        return u * (u / 2 + b)


class Logistic(BuiltInLoss, TwoClassLoss):
    """f(x) = Σ wⱼ log(1 + exp(−bⱼ(Ax)ⱼ)): a sum, not a mean.

    Parameters
    ----------
    A : array or sparse matrix of shape (m, N)
        It is never changed. It is not copied if it holds float32 or float64, as CSC with sorted
        rows and no duplicates, or as a Fortran-ordered array.
    b : array of shape (m,)
        Any two labels. The larger becomes +1, and the other −1.
    sample_weight : array of shape (m,), optional
        Each wⱼ ≥ 0. A row of weight 0 has no effect, whatever finite values it holds; the other
        rows are then copied.
    intercept : bool, default False
        Whether x has a last entry that is added to Ax, and is never penalised.
    offset : array of shape (m,), optional
        Added to Ax.

    Attributes
    ----------
    classes : ndarray
        The two labels, sorted.
    A, b, offset, sample_weight, n_samples, n_features
        The data and its shape.
    size : int
        The length of x.
    c_max : float
        The smallest c for which `L1(c)` leaves every coefficient at zero.

    Examples
    --------
    >>> rcd.Logistic(np.eye(2), ["ham", "spam"]).b
    array([-1.,  1.])
    """

    max_curvature = 0.25
    _capabilities = _LogisticCapabilities()

    @staticmethod
    def phi(z: float, b: float) -> float:
        return max(-b * z, 0.0) + log1p(exp(-abs(z)))

    @staticmethod
    def derivatives(z: float, b: float) -> tuple[float, float]:
        odds = exp(-abs(z))  # at most 1, so nothing overflows
        larger = 1 / (1 + odds)
        return -b * (odds if b * z > 0 else 1.0) * larger, odds * larger * larger

    @staticmethod
    def conjugate(u: float, b: float) -> float:
        p = -b * u
        if not 0 <= p <= 1 + 1e-15:
            return inf
        return p * log(p) + (1 - p) * log1p(-p) if 0 < p < 1 else 0.0

    @staticmethod
    def _small_change(slope: float, b: float, delta: float) -> float:
        return log1p(-b * slope * expm1(-b * delta)) if abs(delta) < SMALL_MARGIN else nan
