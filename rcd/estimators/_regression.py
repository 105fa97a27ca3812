"""Penalised least squares."""

from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse
from sklearn.base import MultiOutputMixin
from sklearn.utils.metadata_routing import UNUSED

from rcd.estimators._fitting import LinearRegressor
from rcd.estimators._paths import enet_path


class ElasticNet(MultiOutputMixin, LinearRegressor):
    """Minimise ‖y − Xw − w₀‖²/(2n) + alpha (l1_ratio ‖w‖₁ + (1 − l1_ratio) ‖w‖²/2).

    Parameters
    ----------
    alpha : float, default 1
        At least 0.
    l1_ratio : float, default 0.5
        The share of ℓ1, in [0, 1].
    fit_intercept, max_iter, tol, warm_start, positive, random_state, penalty_factor, standardize
        As in `Lasso`.
    precompute, copy_X, selection
        No effect: these tune scikit-learn's own solvers.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_
        As in `Lasso`.

    Examples
    --------
    >>> from rcd.estimators import ElasticNet
    >>> X = np.array([[-2.0], [-1], [-1], [1], [1], [2]])
    >>> ElasticNet(alpha=1).fit(X, 3 * X[:, 0]).coef_.round(2)
    array([2.2])
    """

    path = staticmethod(enet_path)
    __metadata_request__fit: ClassVar = {"check_input": UNUSED}

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: Any = False,
        max_iter: int | None = 1000,
        copy_X: bool = True,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_factor: Any = None,
        standardize: bool = False,
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.copy_X = copy_X
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.penalty_factor = penalty_factor
        self.standardize = standardize

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        check_input: bool = True,
        *,
        offset: Any = None,
    ) -> Self:
        """Fit y, or each of its columns. The input is checked whatever `check_input` says."""
        samples = self._samples(X, y, sample_weight, offset, multi_output=True)
        self._fit_at(self.alpha, self._penalties(self.l1_ratio), samples)
        return self

    @property
    def sparse_coef_(self) -> sparse.csr_array:
        """`coef_`, with a row for each target."""
        return sparse.csr_array(np.atleast_2d(self.coef_))


class Lasso(ElasticNet):
    """Minimise ‖y − Xw − w₀‖²/(2n) + alpha ‖w‖₁.

    Parameters
    ----------
    alpha : float, default 1
        At least 0.
    fit_intercept : bool, default True
        Whether there is a w₀. It is never penalised.
    max_iter : int or None, default 1000
        Iterations of `auto`, of which a small problem often needs one. None lifts the limit.
    tol : float, default 1e-4
        A fit ends once a duality gap proves its objective within this share of the minimum. The
        coefficients are less precise than the objective.
    warm_start : bool, default False
        Whether to start from the last fit. Setting `coef_` to None resets it.
    positive : bool, default False
        Whether w must be at least 0.
    random_state : int, RandomState or None, default None
        None acts as 0, so fits repeat.
    penalty_factor : array of shape (N,), optional
        Multiplies each feature's penalty, as given. 0 leaves it free, and inf leaves it out.
    standardize : bool, default False
        Whether the penalty sees columns of unit variance. `coef_` is in X's own units.
    precompute, copy_X, selection
        No effect: these tune scikit-learn's own solvers.

    Attributes
    ----------
    coef_, intercept_
        w and w₀, as float64.
    dual_gap_ : float
        A proven bound on how far the objective is above its minimum; not finite where none could be
        proven.
    n_iter_
        Iterations of `auto`.

    Examples
    --------
    >>> from rcd.estimators import Lasso
    >>> X = np.array([[-2.0], [-1], [-1], [1], [1], [2]])
    >>> Lasso(alpha=1).fit(X, 3 * X[:, 0]).coef_.round(2)
    array([2.5])
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: Any = False,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_factor: Any = None,
        standardize: bool = False,
    ) -> None:
        super().__init__(
            alpha,
            l1_ratio=1.0,
            fit_intercept=fit_intercept,
            precompute=precompute,
            max_iter=max_iter,
            copy_X=copy_X,
            tol=tol,
            warm_start=warm_start,
            positive=positive,
            random_state=random_state,
            selection=selection,
            penalty_factor=penalty_factor,
            standardize=standardize,
        )
