"""Penalised least squares, with the penalty chosen by cross-validation."""

from typing import Any, Self

import numpy as np

from rcd.estimators._paths import enet_path, lasso_path
from rcd.estimators._validating import ValidatedRegressor, ratios


class ElasticNetCV(ValidatedRegressor):
    """`ElasticNet` with the alpha, and the `l1_ratio` if several are given, that validate best.

    Parameters
    ----------
    l1_ratio : float or list, default 0.5
        The share of ℓ1, or those to choose from.
    alphas, eps, cv, cv_rule, n_jobs, verbose
        As in `LassoCV`.
    fit_intercept, max_iter, tol, positive, random_state, penalty_factor, standardize
        As in `LassoCV`.
    precompute, copy_X, selection
        No effect: these tune scikit-learn's own solvers.

    Attributes
    ----------
    l1_ratio_ : float
        The chosen share.
    alphas_, mse_path_, standard_errors_, n_nonzero_
        As in `LassoCV`, with a first axis for the shares if there are several.
    alpha_, alpha_min_, alpha_1se_, coef_, intercept_, dual_gap_, n_iter_
        As in `LassoCV`.

    Examples
    --------
    >>> from rcd.estimators import ElasticNetCV
    >>> X = np.array([[-2.0], [-1], [-1], [1], [1], [2]])
    >>> ElasticNetCV(l1_ratio=[0.5, 1], alphas=[0.1], cv=3).fit(X, 3 * X[:, 0]).l1_ratio_
    1.0
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        l1_ratio: Any = 0.5,
        eps: float | None = None,
        alphas: Any = None,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        cv: Any = None,
        copy_X: bool = True,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_factor: Any = None,
        standardize: bool = False,
        cv_rule: str = "min",
    ) -> None:
        self.l1_ratio = l1_ratio
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.cv = cv
        self.copy_X = copy_X
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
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


class LassoCV(ValidatedRegressor):
    """`Lasso` with the alpha that validates best.

    Parameters
    ----------
    alphas : array or int, optional
        The values. By default they come from the data: they fall from the least alpha that gives
        w = 0, twenty to a decade, for as long as a better model may lie further. A number asks for
        so many over three decades, and gets more only if a better model lies beyond them.
    eps : float, optional
        The last alpha over the first. It fixes the grid, at 100 values unless `alphas` says.
    fit_intercept : bool, default True
        Whether there is a w₀. It is never penalised.
    max_iter : int or None, default 1000
        Iterations of `auto`, of which a small problem often needs one. None lifts the limit.
    tol : float, default 1e-4
        Each fold's fits end once a duality gap proves their objective within this share of the
        minimum. The last fit aims for 1e-10 if that is tighter, and warns only if it misses `tol`.
    cv : int, splitter or iterable, default None
        The number of folds, by default 5; any splitter; or the training and test rows of each fold.
    n_jobs : int, optional
        Folds that run at once, on threads. Unless X is tall, each holds a copy of its rows.
    verbose : int or bool, default 0
        Whether to show the progress.
    positive : bool, default False
        Whether w must be at least 0.
    random_state : int, RandomState or None, default None
        None acts as 0, so fits repeat.
    penalty_factor : array of shape (N,), optional
        Multiplies each feature's penalty, as given. 0 leaves it free, and inf leaves it out.
    standardize : bool, default False
        Whether the penalty sees columns of unit variance. `coef_` is in X's own units.
    cv_rule : {"min", "1se"}, default "min"
        The penalty that validates best, or the strongest within one standard error of that.
    precompute, copy_X, selection
        No effect: these tune scikit-learn's own solvers.

    Attributes
    ----------
    alpha_ : float
        The choice.
    alpha_min_, alpha_1se_ : float
        What each `cv_rule` chooses.
    standard_errors_, n_nonzero_ : ndarray
        At each alpha, the standard error of the folds' mean error, and the mean number of nonzero
        coefficients in their fits.
    alphas_, mse_path_ : ndarray
        The grid, and each fold's mean squared error on it.
    coef_, intercept_
        w and w₀, as float64.
    dual_gap_ : float
        A proven bound on how far the objective is above its minimum; not finite where none could be
        proven.
    n_iter_
        Iterations of `auto`.

    Examples
    --------
    >>> from rcd.estimators import LassoCV
    >>> X = np.array([[-2.0], [-1], [-1], [1], [1], [2]])
    >>> LassoCV(alphas=[0.1, 1], cv=3).fit(X, 3 * X[:, 0]).alpha_
    0.1
    """

    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: float | None = None,
        alphas: Any = None,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        copy_X: bool = True,
        cv: Any = None,
        verbose: bool | int = False,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_factor: Any = None,
        standardize: bool = False,
        cv_rule: str = "min",
    ) -> None:
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.copy_X = copy_X
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.penalty_factor = penalty_factor
        self.standardize = standardize
        self.cv_rule = cv_rule

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, **params: Any
    ) -> Self:
        """Choose alpha, then fit all the samples. `params` go to the splitter."""
        samples = self._samples(X, y, sample_weight, offset)
        self._search(samples, np.ones(1), params)
        return self
