"""Penalised Poisson regression, for counts and rates."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.special import logsumexp
from sklearn.utils import Tags
from sklearn.utils.validation import column_or_1d

from rcd._problem.losses.poisson import Poisson
from rcd._solve.cv.held_out import deviance
from rcd._solve.samples import Samples
from rcd._support.checks import vector
from rcd._support.frames import by_row
from rcd._support.types import Vector
from rcd.estimators._fitting import LinearRegressor, sample_weights
from rcd.estimators._validating import ValidatedRegressor, ratios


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
        offset = by_row("offset", offset, X, y)
        offset = None if offset is None else np.asarray(offset)
        z = self._scores(X, offset)
        null = self._checked_offset(0 if offset is None else offset, len(z), 1)
        weight = sample_weights(by_row("sample_weight", sample_weight, X, y), len(z))
        counts = _counts(column_or_1d(y), weight)
        (rows,) = _exposed(counts, weight, null).nonzero()
        counts, weight, z, null = counts[rows], weight[rows], z[rows], null[rows]
        with np.errstate(divide="ignore", invalid="ignore"):  # constant counts have no D²
            null += np.log(weight @ counts) - logsumexp(null, b=weight)
            ratio = np.divide(deviance(counts, z, weight), deviance(counts, null, weight))
        return float(1 - ratio)

    def _samples(self, X: Any, y: Any, sample_weight: Any, offset: Any, **checks: bool) -> Samples:
        samples = self._all_samples(X, y, sample_weight, y_numeric=True)
        counts = _counts(samples.y, samples.weight)
        if self._has_intercept() and not counts.any():
            raise ValueError("every count in y is 0, so no intercept is best")
        samples = replace(samples, y=counts)
        samples = self._with_offset(samples, by_row("offset", offset, X, y), 1, None)
        if samples.offset is None or np.isfinite(samples.offset).all():
            return samples
        weight = _exposed(counts, samples.weight, samples.offset)
        return replace(samples, weight=weight, offset=np.where(weight > 0, samples.offset, 0))

    def _offset_values(self, name: str, values: np.ndarray) -> Vector:
        """−inf is the logarithm of no exposure."""
        unexposed = values == -np.inf
        return np.where(unexposed, -np.inf, vector(name, np.where(unexposed, 0, values)))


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
        As in `Lasso`.
    solver
        No effect: it names one of scikit-learn's own solvers.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_
        As in `Lasso`.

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
    max_iter : int or None, default 100
        Iterations of `auto`. None lifts the limit.
    alphas, eps, fit_intercept, tol, cv, cv_rule
        As in `LassoCV`.
    verbose, n_jobs, random_state, penalty_factor, standardize
        As in `LassoCV`.
    solver
        No effect: it names one of scikit-learn's own solvers.

    Attributes
    ----------
    alphas_, deviance_path_ : ndarray
        The grid, and each fold's mean deviance on it.
    alpha_, alpha_min_, alpha_1se_, standard_errors_, n_nonzero_
        As in `LassoCV`.
    l1_ratio_ : float
        The chosen share.
    coef_, intercept_, dual_gap_, n_iter_
        As in `LassoCV`.

    Examples
    --------
    >>> from rcd.estimators import PoissonRegressorCV
    >>> X = np.array([[0.0], [1], [2], [0], [1], [2]])
    >>> PoissonRegressorCV(alphas=[0.1, 10], cv=2).fit(X, [1, 3, 9, 1, 4, 8]).alpha_
    0.1
    """

    _measure = staticmethod(deviance)
    _errors_name = "deviance_path_"

    def __init__(
        self,
        *,
        l1_ratio: Any = 0.0,
        eps: float | None = None,
        alphas: Any = None,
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


def _exposed(counts: Vector, weight: Vector, offset: Vector) -> Vector:
    """The weights, but 0 for a row with no exposure, which says nothing if it has no events."""
    unexposed = offset == -np.inf
    if (impossible := unexposed & (counts > 0)).any():
        at = impossible.argmax()
        raise ValueError(f"y[{at}] is {counts[at]}, but offset[{at}] is -inf, which is no exposure")
    return np.where(unexposed, 0, weight)


def _counts(y: np.ndarray, weight: Vector) -> Vector:
    """y, checked, and 0 where it has no weight."""
    counts = np.where(weight > 0, vector("y", y, len(weight)), 0)
    if counts.min() < 0:
        raise ValueError(f"a count cannot be negative, but y[{counts.argmin()}] is {counts.min()}")
    return counts
