"""Penalised Poisson regression, for counts and rates."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy.special import logsumexp
from sklearn.utils import Tags
from sklearn.utils.validation import column_or_1d

from rcd._problem.losses.poisson import Poisson
from rcd._solve.held_out import HeldOut, deviances
from rcd._solve.samples import Samples
from rcd._support.checks import vector
from rcd._support.types import Vector
from rcd.estimators._fitting import LinearRegressor, sample_weights
from rcd.estimators._validating import ValidatedRegressor, ratios

_STRONG_RIDGE = 100  # times a coefficient's curvature: it leaves about a hundredth of it


class _CountRegressor(LinearRegressor):
    _kind = Poisson

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def predict(self, X: Any, *, offset: Any = None) -> np.ndarray:
        """The mean exp(Xw + w₀ + offset). A model that was fitted with an offset needs one."""
        return np.exp(self._scores(X, offset))

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """D², the share that is explained of the deviance of an intercept and the offset alone."""
        z = self._scores(X, offset)
        weight = sample_weights(sample_weight, len(z))
        counts = _counts(column_or_1d(y), weight)
        null = np.zeros(len(z)) if offset is None else np.ravel(offset).astype(float)
        (rows,) = weight.nonzero()
        counts, weight, z, null = counts[rows], weight[rows], z[rows], null[rows]
        with np.errstate(divide="ignore", invalid="ignore"):  # constant counts have no D²
            null += np.log(weight @ counts) - logsumexp(null, b=weight)
            return float(1 - weight @ deviances(counts, z) / (weight @ deviances(counts, null)))

    def _samples(self, X: Any, y: Any, sample_weight: Any, offset: Any, **checks: bool) -> Samples:
        samples = self._all_samples(X, y, sample_weight, y_numeric=True)
        counts = _counts(samples.y, samples.weight)
        if self._has_intercept() and not counts.any():
            raise ValueError("every count in y is 0, so no intercept is best")
        return self._with_offset(Samples(samples.X, counts, samples.weight), offset, 1)


class PoissonRegressor(_CountRegressor):
    """Minimise Σ d(y, exp(Xw + w₀))/(2n) + alpha (l1_ratio ‖w‖₁ + (1 − l1_ratio) ‖w‖²/2).

    d(y, μ) = 2(y log(y/μ) − y + μ) is Poisson's deviance. y is at least 0, and need not be whole.

    Parameters
    ----------
    alpha : float, default 1
        At least 0.
    l1_ratio : float, default 0
        The share of ℓ1, in [0, 1].
    max_iter : int or None, default 100
        Iterations of `auto`. None lifts the limit.
    verbose : int or bool, default 0
        Whether to show the progress.
    fit_intercept, tol, warm_start, random_state, penalty_factor, standardize
        As in `ElasticNet`.
    solver
        No effect: it names one of scikit-learn's own solvers.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_
        As in `ElasticNet`.

    Examples
    --------
    >>> from rcd.estimators import PoissonRegressor
    >>> exposure = np.array([10, 20, 10])
    >>> model = PoissonRegressor(alpha=0).fit([[0], [0], [1]], [2, 4, 5], offset=np.log(exposure))
    >>> model.predict([[0], [1]], offset=np.log([100, 100])).round()
    array([20., 50.])
    """

    def __init__(
        self,
        *,
        alpha: float = 1.0,
        l1_ratio: float = 0.0,
        fit_intercept: bool = True,
        solver: str = "lbfgs",
        max_iter: int | None = 100,
        tol: float = 1e-4,
        warm_start: bool = False,
        verbose: int = 0,
        random_state: Any = None,
        penalty_factor: Any = None,
        standardize: bool = False,
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.verbose = verbose
        self.random_state = random_state
        self.penalty_factor = penalty_factor
        self.standardize = standardize

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> Self:
        """Fit counts. The offset is usually the logarithm of each row's exposure."""
        samples = self._samples(X, y, sample_weight, offset)
        self._fit_at(self.alpha, self._penalties(self.l1_ratio), samples)
        return self


class PoissonRegressorCV(_CountRegressor, ValidatedRegressor):
    """`PoissonRegressor` with the alpha, and one `l1_ratio` of several, of least mean deviance.

    Parameters
    ----------
    l1_ratio : float or list, default 0
        The share of ℓ1, or those to choose from.
    alphas : int or array, default 100
        The values, or how many. They then fall from the least alpha that gives w = 0. A ridge has
        none, so it falls from 100 times the largest curvature of a coefficient to `eps` times the
        smallest.
    max_iter : int or None, default 100
        Iterations of `auto`. None lifts the limit.
    eps, fit_intercept, tol, cv, verbose, n_jobs, random_state, penalty_factor, standardize, cv_rule
        As in `ElasticNetCV`.
    solver
        No effect: it names one of scikit-learn's own solvers.

    Attributes
    ----------
    alphas_, deviance_path_ : ndarray
        The grid, and each fold's mean deviance on it.
    alpha_, l1_ratio_, coef_, intercept_, dual_gap_, n_iter_
        As in `ElasticNetCV`.

    Examples
    --------
    >>> from rcd.estimators import PoissonRegressorCV
    >>> X = np.array([[0.0], [1], [2], [0], [1], [2]])
    >>> PoissonRegressorCV(alphas=[0.1, 10], cv=2).fit(X, [1, 3, 9, 1, 4, 8]).alpha_
    0.1
    """

    _measure = staticmethod(HeldOut.deviance)
    _errors_name = "deviance_path_"

    def __init__(
        self,
        *,
        l1_ratio: Any = 0.0,
        eps: float = 1e-3,
        alphas: Any = 100,
        fit_intercept: bool = True,
        solver: str = "lbfgs",
        max_iter: int | None = 100,
        tol: float = 1e-4,
        cv: Any = None,
        verbose: int = 0,
        n_jobs: int | None = None,
        random_state: Any = None,
        penalty_factor: Any = None,
        standardize: bool = False,
        cv_rule: str = "min",
    ) -> None:
        self.l1_ratio = l1_ratio
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.max_iter = max_iter
        self.tol = tol
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.penalty_factor = penalty_factor
        self.standardize = standardize
        self.cv_rule = cv_rule

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, **params: Any
    ) -> Self:
        """Choose the penalty, then fit all the samples. `params` go to the splitter."""
        samples = self._samples(X, y, sample_weight, offset)
        self.l1_ratio_ = self._search(samples, ratios("l1_ratio", self.l1_ratio), params)
        return self

    def _grid(self, samples: Samples, l1_ratio: float, first: Callable[[], float]) -> Vector:
        if l1_ratio or not isinstance(self.alphas, Integral):
            return super()._grid(samples, l1_ratio, first)
        curvatures = self._curvatures(samples)
        shares = super()._grid(samples, 1.0, lambda: 1.0)  # from 1 to eps
        return shares * np.geomspace(
            _STRONG_RIDGE * curvatures.max(), curvatures.min(), len(shares)
        )

    def _curvatures(self, samples: Samples) -> Vector:
        """Of the mean loss at w = 0 in each penalised coefficient, over that of its ridge."""
        variances = (
            np.ones(self.n_features_in_) if self.standardize else samples.deviations(None) ** 2
        )
        if (factors := self._factors()) is not None:
            penalised = (factors > 0) & np.isfinite(factors)
            variances = variances[penalised] / factors[penalised] if penalised.any() else np.ones(1)
        return (np.average(samples.y, weights=samples.weight) or 1.0) * variances


def _counts(y: np.ndarray, weight: Vector) -> Vector:
    """y, checked, and 0 where it has no weight."""
    counts = np.where(weight > 0, vector("y", y, len(weight)), 0)
    if counts.min() < 0:
        raise ValueError(f"a count cannot be negative, but y[{counts.argmin()}] is {counts.min()}")
    return counts
