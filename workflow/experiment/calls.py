"""One call of an estimator, and what it minimises, in plain NumPy.

Every objective is a mean loss + α (r‖w‖₁ + (1 − r)‖w‖²/2), with a free intercept.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from scipy.special import logsumexp, xlogy

from workflow.experiment.methods import Spec

# Each estimator's loss, and the parameters that a problem may give it.
ESTIMATORS = {
    "Lasso": ("squared", ("alpha",)),
    "ElasticNet": ("squared", ("alpha", "l1_ratio")),
    "LogisticRegression": ("logistic", ("C", "l1_ratio")),
    "PoissonRegressor": ("poisson", ("alpha", "l1_ratio")),
    "LassoCV": ("squared", ()),
    "ElasticNetCV": ("squared", ("l1_ratio",)),
    "LogisticRegressionCV": ("logistic", ("l1_ratios",)),
}
_L1_RATIOS = {"ElasticNet": 0.5, "PoissonRegressor": 0.0}  # the defaults that are not 1
_REHEARSAL_SHAPE = 120, 8  # tall, so that no classes are separable
_REHEARSAL_ALPHA = 0.01  # small enough that the solution is not 0

Coefficients = tuple[Any, Any]  # as an estimator's `coef_` and `intercept_`


def check(estimator: str, parameters: Spec, is_path: bool) -> None:
    """Refuse a call that the two libraries would read differently."""
    if estimator not in ESTIMATORS:
        raise ValueError(f"estimator must be one of {', '.join(ESTIMATORS)}, not {estimator!r}")
    loss, known = ESTIMATORS[estimator]
    if unknown := parameters.keys() - set(known):
        raise ValueError(f"a race gives {estimator} no parameter {min(unknown)}")
    if loss == "logistic" and known[-1] not in parameters:
        raise ValueError(f"{estimator} needs {known[-1]}, since the libraries' defaults differ")
    sparse = parameters.get("l1_ratio") == 1 and np.isfinite(parameters.get("C", 1))
    if is_path and not (estimator == "LogisticRegression" and sparse):
        raise ValueError("n_points needs LogisticRegression, with l1_ratio 1 and a finite C")


@dataclass(frozen=True)
class Call:
    """`estimator(**parameters).fit(X, y)`, or with more than one point, a path that ends there."""

    X: Any
    y: np.ndarray
    estimator: str
    parameters: Spec = field(default_factory=dict)
    n_points: int = 1

    @property
    def loss(self) -> str:
        return ESTIMATORS[self.estimator][0]

    @property
    def validates(self) -> bool:
        """Whether it chooses its own penalty, and so has no `alphas`."""
        return self.estimator.endswith("CV")

    @property
    def l1_ratio(self) -> float:
        return self.parameters.get("l1_ratio", _L1_RATIOS.get(self.estimator, 1.0))

    @property
    def alpha(self) -> float:
        if self.loss == "logistic":
            return 1 / (len(self.y) * self.parameters.get("C", 1.0))
        return self.parameters.get("alpha", 1.0)

    @cached_property
    def alphas(self) -> np.ndarray:
        """A path starts a step below `alpha_max`, where saga stops before it has an intercept."""
        if self.n_points == 1:
            return np.array([self.alpha], float)
        if self.alpha >= self.alpha_max:
            raise ValueError(f"{self} has no nonzero coefficient, so no path ends there")
        return np.geomspace(self.alpha_max, self.alpha, self.n_points + 1)[1:]

    @cached_property
    def alpha_max(self) -> float:
        """The least α whose solution is 0, if the penalty has some ℓ1."""
        gradient = self.X.T @ (self.targets - self.targets.mean(axis=0)) / len(self.y)
        return float(np.abs(gradient).max() / self.l1_ratio)

    @cached_property
    def targets(self) -> np.ndarray:
        """A column for each row of `coef_`. Classes become indicators: for two, of the second."""
        if self.loss != "logistic":
            return self.y[:, None]
        indicators = (self.y[:, None] == np.unique(self.y)).astype(float)
        return indicators[:, 1:] if indicators.shape[1] == 2 else indicators

    def parameters_at(self, alpha: float) -> Spec:
        """Those of the estimator at one of `alphas`."""
        if self.loss != "logistic":
            return self.parameters | {"alpha": alpha}
        return self.parameters | {"C": 1 / (len(self.y) * alpha) if alpha else np.inf}

    def objective(self, alpha: float, coefficients: Coefficients) -> float:
        coef, intercept = coefficients
        W = np.atleast_2d(coef)
        penalty = self.l1_ratio * np.abs(W).sum() + (1 - self.l1_ratio) * np.square(W).sum() / 2
        return float(self._losses(self.X @ W.T + intercept).mean() + alpha * penalty)

    def rehearsal(self) -> Self:
        """The same kind of call on a few made-up rows, which no solver takes long over."""
        X = np.random.default_rng(0).standard_normal(_REHEARSAL_SHAPE)
        n_values = 2 if self.loss == "logistic" and self.targets.shape[1] == 1 else 3
        y = np.arange(len(X), dtype=float) % n_values
        few = replace(self, X=sp.csr_matrix(X * (X > 0)) if sp.issparse(self.X) else X, y=y)
        if self.validates or not self.alpha:  # any other α would make it another kind of problem
            return few
        return replace(few, parameters=few.parameters_at(_REHEARSAL_ALPHA))

    def _losses(self, Z: np.ndarray) -> np.ndarray:
        Y = self.targets
        if self.loss == "squared":
            return (Z - Y) ** 2 / 2
        if self.loss == "poisson":  # half the deviance
            return np.exp(Z) - Y * Z + xlogy(Y, Y) - Y
        if Y.shape[1] == 1:
            return np.logaddexp(0, (1 - 2 * Y) * Z)
        return logsumexp(Z, axis=1) - (Y * Z).sum(axis=1)

    def __str__(self) -> str:
        given = ", ".join(f"{key}={value}" for key, value in self.parameters.items())
        path = f"a path of {self.n_points} to " if self.n_points > 1 else ""
        return f"{path}{self.estimator}({given})"
