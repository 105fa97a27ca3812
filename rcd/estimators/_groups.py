"""Least squares with a penalty on groups of features."""

from numbers import Integral
from typing import Any, Self

import numpy as np

from rcd._problem.losses.builtin import LeastSquares
from rcd._problem.penalties.group import GroupL2
from rcd._support.checks import integer, number
from rcd.estimators._fitting import LinearRegressor


class GroupLasso(LinearRegressor):
    """Minimise ‖y − Xw − w₀‖²/(2n) + alpha Σ weights_g ‖w_g‖, with skglm's and celer's parameters.

    `groups` is one size for runs of features, a list of their sizes, or a list of lists of indices.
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit one target."""
        samples = self._samples(X, y, sample_weight, y_numeric=True)
        strength = number("alpha", self.alpha) * samples.weight.sum()
        n_features = samples.X.shape[1]
        penalty = GroupL2(strength, _indices(self.groups, n_features), self.weights)
        covered = sum(map(len, penalty.groups))
        if covered != n_features:
            raise ValueError(f"groups holds {covered} features, but X has {n_features}")
        self._fit(LeastSquares, samples, penalty)
        self._squeeze(samples.y)
        return self


def _indices(groups: Any, n_features: int) -> Any:
    if isinstance(groups, Integral):
        size = integer("groups", groups, low=1)
        if n_features % size:
            raise ValueError(f"X's {n_features} features do not make groups of {size}")
        return np.arange(n_features).reshape(-1, size)
    groups = list(groups) if np.iterable(groups) else []
    if groups and all(isinstance(g, Integral) for g in groups):
        ends = np.cumsum([integer("a size in groups", size, 1, n_features) for size in groups])
        return np.split(np.arange(ends[-1]), ends[:-1])
    return groups
