"""One call of an estimator, and what it minimises, in plain NumPy.

Every objective is a mean loss + α (r‖w‖₁ + (1 − r)‖w‖²/2), with a free intercept.
"""

import warnings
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
    "PoissonRegressorCV": ("poisson", ("l1_ratio",)),
}
_L1_RATIOS = {"ElasticNet": 0.5, "PoissonRegressor": 0.0}  # the defaults that are not 1
_GRID_FOLDS = 10  # as in cv.glmnet
_REHEARSAL_SHAPE = 120, 8  # tall, so that no classes are separable
_REHEARSAL_ALPHA = 0.01  # small enough that the solution is not 0

Coefficients = tuple[Any, Any]  # as an estimator's `coef_` and `intercept_`
Folds = list[tuple[np.ndarray, np.ndarray]]  # the training rows and the test rows of each


def check(problem: Spec) -> None:
    """Refuse a call that the libraries would read differently."""
    estimator = problem["estimator"]
    parameters = problem["parameters"]
    if estimator not in ESTIMATORS:
        raise ValueError(f"estimator must be one of {', '.join(ESTIMATORS)}, not {estimator!r}")
    loss, known = ESTIMATORS[estimator]
    if unknown := parameters.keys() - set(known):
        raise ValueError(f"a race gives {estimator} no parameter {min(unknown)}")
    if loss == "logistic" and known[-1] not in parameters:
        raise ValueError(f"{estimator} needs {known[-1]}, since the libraries' defaults differ")
    if problem.keys() & {"n_points", "c_ratio"}:
        _check_grid(Call.of(problem, None, np.empty(0)))


def _check_grid(call: "Call") -> None:
    given = call.parameters
    if call.l1_ratios != [1] or given.get("alpha") == 0 or given.get("C") == np.inf:
        raise ValueError("n_points and c_ratio need an ℓ1 penalty, and no other")
    if call.c_ratio is None:
        if call.validates:
            raise ValueError(f"{call.estimator} needs c_ratio, to end its grid of n_points")
    elif call.n_points == 1 or call.c_ratio >= 1 or given.keys() & {"alpha", "C"}:
        raise ValueError("c_ratio is below 1, needs n_points, and takes the place of alpha or C")


@dataclass(frozen=True)
class Call:
    """`estimator(**parameters).fit(X, y)`.

    With more than one point it is a path that ends there, or at `c_ratio` times `alpha_max`. An
    estimator that cross-validates then has that path as its grid.
    """

    X: Any
    y: np.ndarray
    estimator: str
    parameters: Spec = field(default_factory=dict)
    n_points: int = 1
    c_ratio: float | None = None

    @classmethod
    def of(cls, problem: Spec, X: Any, y: np.ndarray) -> Self:
        """The one that a config's problem describes."""
        keys = problem.keys() & {"estimator", "parameters", "n_points", "c_ratio"}
        return cls(X, y, **{key: problem[key] for key in keys})

    @property
    def loss(self) -> str:
        return ESTIMATORS[self.estimator][0]

    @property
    def family(self) -> str:
        """The loss, as glmnet and adelie name it."""
        if self.loss == "logistic":
            return "binomial" if self.targets.shape[1] == 1 else "multinomial"
        return "gaussian" if self.loss == "squared" else "poisson"

    @property
    def validates(self) -> bool:
        """Whether it chooses its own penalty."""
        return self.estimator.endswith("CV")

    @property
    def has_own_grid(self) -> bool:
        """Whether each library chooses the values to try, so that there are no `alphas`."""
        return self.validates and self.n_points == 1

    @property
    def l1_ratios(self) -> list[float]:
        """Only cross-validation can have more than one."""
        default = _L1_RATIOS.get(self.estimator.removesuffix("CV"), 1.0)
        return self.parameters.get("l1_ratios", [self.parameters.get("l1_ratio", default)])

    @property
    def l1_ratio(self) -> float:
        return self.l1_ratios[0]

    @property
    def alpha(self) -> float:
        if self.c_ratio:
            return self.c_ratio * self.alpha_max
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

    @cached_property
    def folds(self) -> Folds:
        """The estimators' default five, or for a given grid ten shuffled ones."""
        from sklearn.model_selection import KFold, StratifiedKFold

        kind = StratifiedKFold if self.loss == "logistic" else KFold
        splitter = kind() if self.has_own_grid else kind(_GRID_FOLDS, shuffle=True, random_state=0)
        with warnings.catch_warnings(action="ignore"):  # that a rare class misses some folds
            return list(splitter.split(self.X, self.y))

    @cached_property
    def grid_parameters(self) -> Spec:
        """Those that make the estimator solve for `alphas` in each of the `folds`."""
        if self.loss == "logistic":  # it keeps C in a fold, where the others keep α
            grid = {"Cs": 1 / (len(self.folds[0][0]) * self.alphas)}
        else:
            grid = {"alphas": self.alphas}
        return self.parameters | grid | {"cv": self.folds}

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
        # With α = 0, any other would make it another kind of problem.
        if self.validates or self.c_ratio or not self.alpha:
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
        if self.c_ratio:
            return f"{self.estimator}({given}) on {self.n_points} values, to {self.c_ratio:g} c_max"
        path = f"a path of {self.n_points} to " if self.n_points > 1 else ""
        return f"{path}{self.estimator}({given})"
