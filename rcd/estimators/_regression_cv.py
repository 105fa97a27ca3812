"""Penalised least squares, with the penalty chosen by cross-validation."""

from numbers import Integral
from typing import Any, Self

import numpy as np

from rcd._problem.certificate.moments import Moments
from rcd._problem.losses.builtin import LeastSquares
from rcd._solve.cross_validation import CrossValidation, HeldOut, PenaltyPath
from rcd._solve.samples import Samples
from rcd._support.types import Vector
from rcd.estimators._families import OneTarget, n_points
from rcd.estimators._fitting import LinearRegressor, elastic_net, elastic_nets
from rcd.estimators._paths import enet_path, lasso_path
from rcd.estimators._validating import ValidatedEstimator, ratios


class _RegressorCV(LinearRegressor, ValidatedEstimator):
    def _search(self, samples: Samples, l1_ratios: Vector, params: dict[str, Any]) -> float:
        """Fit with the penalty of least mean squared error, and return its l1_ratio."""
        plan = CrossValidation(
            LeastSquares,
            samples,
            self._has_intercept(),
            HeldOut.squared_error,
            options=self._path_options(),
        )
        folds = plan.folds(self._splits(samples, params), len(l1_ratios) * n_points(self.alphas))
        total_weight = samples.weight.sum()
        alphas = self._grids(samples, folds.whole, l1_ratios)
        paths = [
            PenaltyPath(total_weight * grid, elastic_nets(ratio, self.positive))
            for grid, ratio in zip(alphas, l1_ratios, strict=True)
        ]
        errors = self._validate(plan, folds, paths).scores
        path, point = np.unravel_index(errors.mean(axis=0).argmin(), alphas.shape)
        l1_ratio = float(l1_ratios[path])

        self.alpha_ = float(alphas[path, point])
        self.alphas_ = alphas if isinstance(self.alphas, Integral) and len(paths) > 1 else alphas[0]
        self.mse_path_ = np.moveaxis(errors, 0, -1).squeeze()
        penalty = elastic_net(total_weight * self.alpha_, l1_ratio, self.positive)
        self._fit(LeastSquares, samples, penalty, folds.whole)
        self._squeeze(samples.y)
        return l1_ratio

    def _grids(self, samples: Samples, moments: Moments | None, l1_ratios: Vector) -> np.ndarray:
        """A row of alphas for each ratio."""
        family = OneTarget(samples, self.positive, self._has_intercept(), moments)
        return np.array([family.grid(self.alphas, self.eps, ratio) for ratio in l1_ratios])


class ElasticNetCV(_RegressorCV):
    """`ElasticNet` with the alpha, and the `l1_ratio` if several are given, that validate best.

    Parameters
    ----------
    l1_ratio : float or list, default 0.5
        The share of ℓ1, or those to choose from.
    eps : float, default 1e-3
        The last alpha over the first, where `alphas` is their number.
    alphas : int or array, default 100
        The values, or how many. They then fall from the least alpha that gives w = 0.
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
    precompute, copy_X, selection
        No effect: these tune scikit-learn's own solvers.

    Attributes
    ----------
    l1_ratio_ : float
        The chosen share.
    alpha_ : float
        The choice.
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
        eps: float = 1e-3,
        alphas: Any = 100,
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Choose the penalty, then fit all the samples. `params` go to the splitter."""
        samples = self._all_samples(X, y, sample_weight, y_numeric=True)
        self.l1_ratio_ = self._search(samples, ratios("l1_ratio", self.l1_ratio), params)
        return self


class LassoCV(_RegressorCV):
    """`Lasso` with the alpha that validates best.

    Parameters
    ----------
    eps : float, default 1e-3
        The last alpha over the first, where `alphas` is their number.
    alphas : int or array, default 100
        The values, or how many. They then fall from the least alpha that gives w = 0.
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
    precompute, copy_X, selection
        No effect: these tune scikit-learn's own solvers.

    Attributes
    ----------
    alpha_ : float
        The choice.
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
        eps: float = 1e-3,
        alphas: Any = 100,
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Choose alpha, then fit all the samples. `params` go to the splitter."""
        samples = self._all_samples(X, y, sample_weight, y_numeric=True)
        self._search(samples, np.ones(1), params)
        return self
