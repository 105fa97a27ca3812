"""Least squares with a penalty on groups of features."""

from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np

from rcd._problem.penalties.group import GroupL2
from rcd._solve.samples import PenaltyOfC
from rcd._support.checks import integer, joined_index_lists
from rcd._support.frames import labels_of, lined_up
from rcd.estimators._fitting import LinearRegressor
from rcd.estimators._validating import ValidatedRegressor


class _Grouped(LinearRegressor):
    def _penalties(self, l1_ratio: Any) -> PenaltyOfC:
        n_features = self.n_features_in_
        groups, labels = _indices(self._labelled_groups(), n_features)
        covered = len(joined_index_lists("groups", groups)[0])
        if covered != n_features:
            raise ValueError(f"groups holds {covered} features, but X has {n_features}")
        weights = lined_up("weights", self.weights, labels, "group")
        return partial(GroupL2, groups=groups, weights=weights)

    def _labelled_groups(self) -> Any:
        """A series or a dict with an entry for each column follows the columns' labels."""
        own = labels_of(self.groups, 0)
        if own is not None and len(own) < self.n_features_in_:  # sizes, or lists of indices
            return self.groups
        return lined_up("groups", self.groups, self._columns, "column")


class GroupLasso(_Grouped):
    """Minimise ‖y − Xw − w₀‖²/(2n) + alpha Σ weights_g ‖w_g‖, for one target.

    Parameters
    ----------
    groups : int or list, default 1
        One size for runs of features; a list of their sizes; lists of indices; or a label for each
        feature, whose groups are in the sorted labels' order. Whole numbers that add up to the
        number of features are sizes. Each feature must be in one group.
    alpha : float, default 1
        At least 0.
    weights : array, optional
        One for each group. A weight of 0 leaves its group unpenalised.
    fit_intercept, max_iter, tol, warm_start, random_state
        As in `Lasso`.
    verbose : int or bool, default 0
        Whether to show the progress.
    max_epochs, p0, prune, ws_strategy
        No effect: these tune skglm's and celer's own solvers.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_
        As in `Lasso`.

    Examples
    --------
    >>> from rcd.estimators import GroupLasso
    >>> X = np.array([[-2.0], [-1], [-1], [1], [1], [2]])
    >>> GroupLasso(groups=1, alpha=1).fit(X, 3 * X[:, 0]).coef_.round(2)
    array([2.5])
    """

    def __init__(
        self,
        groups: Any = 1,
        alpha: float = 1.0,
        *,
        weights: Any = None,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        verbose: bool | int = 0,
        random_state: Any = None,
        max_epochs: int = 50_000,
        p0: int = 10,
        prune: bool = True,
        ws_strategy: str = "subdiff",
    ) -> None:
        self.groups = groups
        self.alpha = alpha
        self.weights = weights
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.verbose = verbose
        self.random_state = random_state
        self.max_epochs = max_epochs
        self.p0 = p0
        self.prune = prune
        self.ws_strategy = ws_strategy

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> Self:
        """Fit one target."""
        samples = self._samples(X, y, sample_weight, offset)
        self._fit_at(self.alpha, self._penalties(1.0), samples)
        return self


class GroupLassoCV(_Grouped, ValidatedRegressor):
    """`GroupLasso` with the alpha that validates best.

    Parameters
    ----------
    groups, weights
        As in `GroupLasso`.
    eps, alphas, fit_intercept, max_iter, tol, cv, verbose, n_jobs, random_state, cv_rule
        As in `LassoCV`.

    Attributes
    ----------
    alpha_, alpha_min_, alpha_1se_, alphas_, mse_path_, standard_errors_, n_nonzero_
        As in `LassoCV`.
    coef_, intercept_, dual_gap_, n_iter_
        As in `LassoCV`.

    Examples
    --------
    >>> from rcd.estimators import GroupLassoCV
    >>> X = np.array([[-2.0], [-1], [-1], [1], [1], [2]])
    >>> GroupLassoCV(groups=1, alphas=[0.1, 1], cv=3).fit(X, 3 * X[:, 0]).alpha_
    0.1
    """

    def __init__(
        self,
        groups: Any = 1,
        *,
        weights: Any = None,
        eps: float | None = None,
        alphas: Any = None,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        cv: Any = None,
        verbose: bool | int = 0,
        n_jobs: int | None = None,
        random_state: Any = None,
        cv_rule: str = "min",
    ) -> None:
        self.groups = groups
        self.weights = weights
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.cv_rule = cv_rule

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, **params: Any
    ) -> Self:
        """Choose alpha, then fit all the samples. `params` go to the splitter."""
        self._search(self._samples(X, y, sample_weight, offset), np.ones(1), params)
        return self


def _indices(groups: Any, n_features: int) -> tuple[Any, np.ndarray | None]:
    """Each group's features, and its label if it has one."""
    if isinstance(groups, Integral):
        size = integer("groups", groups, low=1)
        if n_features % size:
            raise ValueError(f"X's {n_features} features do not make groups of {size}")
        return np.arange(n_features).reshape(-1, size), None
    groups = list(groups) if np.iterable(groups) else []
    whole = all(isinstance(g, Integral) for g in groups)
    are_sizes = whole and groups and min(groups) >= 1 and sum(groups) == n_features
    if len(groups) == n_features and all(map(np.isscalar, groups)) and not are_sizes:
        return _by_label(groups)
    if groups and whole:
        ends = np.cumsum([integer("a size in groups", size, 1, n_features) for size in groups])
        return np.split(np.arange(ends[-1]), ends[:-1]), None
    return groups, None


def _by_label(labels: list[Any]) -> tuple[list[np.ndarray], np.ndarray]:
    for j, label in enumerate(labels):
        if label != label:
            raise ValueError(f"groups has no label for feature {j}")
    distinct, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(sizes)[:-1]), distinct
