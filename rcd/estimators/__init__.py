"""Lasso, ElasticNet and LogisticRegression, with scikit-learn's parameters and scalings.

`tol` bounds the duality gap relative to the objective. Parameters that only tune scikit-learn's
own solvers are accepted and have no effect.
"""

import warnings
from math import inf
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit

import rcd
from rcd._solve.result import advice
from rcd._support.checks import number, vector
from rcd._support.types import Vector

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, MultiOutputMixin, RegressorMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils.class_weight import compute_class_weight
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise ImportError(
        "The estimators need scikit-learn. Install it with: pip install 'scikit-learn>=1.7'"
    ) from error

__all__ = ["ElasticNet", "Lasso", "LogisticRegression"]

_COLUMNS: dict[str, Any] = {"accept_sparse": "csc", "dtype": [np.float64, np.float32]}


class _Linear(BaseEstimator):
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _fit(
        self, loss: Any, X: Any, Y: np.ndarray, weight: Vector, strength: float, l1_ratio: float
    ) -> None:
        """Fit each column of Y. `strength` weighs the penalty against the summed loss."""
        if not isinstance(self.fit_intercept, bool | np.bool_):
            raise TypeError(f"fit_intercept must be True or False, not {self.fit_intercept!r}")
        if number("l1_ratio", l1_ratio) > 1:
            raise ValueError(f"l1_ratio must lie in [0, 1], not {l1_ratio}")
        c, l2 = strength * l1_ratio, strength * (1 - l1_ratio)
        penalty, shift = rcd.L1L2(c, l2) if l2 else rcd.L1(c), np.zeros(X.shape[1])
        if self.fit_intercept and not sparse.issparse(X):
            # Centred columns are far better conditioned. Clipping makes a constant one exactly 0.
            shift = np.clip(weight @ X / weight.sum(), X.min(axis=0), X.max(axis=0))
            X = np.subtract(X, shift, order="F")
        starts: Any = [None] * Y.shape[1]
        if self.warm_start and hasattr(self, "coef_"):
            if (coef := np.atleast_2d(self.coef_)).shape != (wanted := (Y.shape[1], X.shape[1])):
                raise ValueError(f"warm_start needs coef_ of shape {wanted}, not {coef.shape}")
            intercept = getattr(self, "intercept_", 0.0) + coef @ shift
            starts = np.column_stack([coef, intercept]) if self.fit_intercept else coef
        seed = check_random_state(self.random_state or 0).randint(2**31 - 1)
        options = {"tol": self.tol, "max_iter": self.max_iter, "seed": seed}
        options["progress"] = bool(getattr(self, "verbose", False))
        weights, results = None if (weight == 1).all() else weight, []
        for y, x0 in zip(Y.T, starts, strict=True):
            problem = rcd.Problem(loss(X, y, weights, self.fit_intercept), penalty)
            results.append(result := rcd.solve(problem, x0=x0, **options))
            if result.status != "converged":
                gap, objective = result.gap / weight.sum(), result.objective / weight.sum()
                message = (
                    f"{type(self).__name__} did not converge: the duality gap is {gap:.3g} at an "
                    f"objective of {objective:.3g}. {advice(result.status)}"
                )
                warnings.warn(message, ConvergenceWarning, stacklevel=3)
        self.coef_: Any = np.array([r.coef for r in results])
        self.intercept_: Any = np.array([r.intercept - r.coef @ shift for r in results])
        self.dual_gap_: Any = np.array([r.gap / weight.sum() for r in results])
        self.n_iter_: Any = np.array([r.n_iter for r in results])

    def _scores(self, X: Any) -> np.ndarray:
        check_is_fitted(self, "coef_")
        X = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        return X @ self.coef_.T + self.intercept_


class ElasticNet(MultiOutputMixin, RegressorMixin, _Linear):
    """Minimise ‖y − Xw − w₀‖²/(2n) + alpha (l1_ratio ‖w‖₁ + (1 − l1_ratio) ‖w‖²/2)."""

    def __init__(
        self, alpha: float = 1.0, *, l1_ratio: float = 0.5, fit_intercept: bool = True,
        precompute: Any = False, max_iter: int | None = 1000, copy_X: bool = True,
        tol: float = 1e-4, warm_start: bool = False, positive: bool = False,
        random_state: Any = None, selection: str = "cyclic",
    ) -> None:  # fmt: skip
        self.alpha, self.l1_ratio, self.fit_intercept = alpha, l1_ratio, fit_intercept
        self.max_iter, self.tol, self.warm_start = max_iter, tol, warm_start
        self.positive, self.random_state = positive, random_state
        self.precompute, self.copy_X, self.selection = precompute, copy_X, selection

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit y, or each of its columns."""
        if self.positive:
            raise ValueError("positive=True is not supported; use scikit-learn's own estimator")
        X, y = validate_data(self, X, y, multi_output=True, y_numeric=True, **_COLUMNS)
        Y = y.toarray() if sparse.issparse(y) else y.reshape(len(y), -1)
        weight = _weights(sample_weight, len(Y))
        strength = number("alpha", self.alpha) * weight.sum()
        self._fit(rcd.LeastSquares, X, Y, weight, strength, self.l1_ratio)
        if Y.shape[1] == 1:
            self.coef_, self.dual_gap_ = self.coef_[0], self.dual_gap_[0]
            self.intercept_ = self.intercept_ if y.ndim == 2 else self.intercept_[0]
            self.n_iter_ = int(self.n_iter_[0])
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Xw + w₀."""
        return self._scores(X)

    @property
    def sparse_coef_(self) -> sparse.csr_array:
        """`coef_`, with a row for each target."""
        return sparse.csr_array(np.atleast_2d(self.coef_))


class Lasso(ElasticNet):
    """Minimise ‖y − Xw − w₀‖²/(2n) + alpha ‖w‖₁."""

    def __init__(
        self, alpha: float = 1.0, *, fit_intercept: bool = True, precompute: Any = False,
        copy_X: bool = True, max_iter: int | None = 1000, tol: float = 1e-4,
        warm_start: bool = False, positive: bool = False, random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:  # fmt: skip
        super().__init__(
            alpha, l1_ratio=1.0, fit_intercept=fit_intercept, precompute=precompute,
            max_iter=max_iter, copy_X=copy_X, tol=tol, warm_start=warm_start, positive=positive,
            random_state=random_state, selection=selection,
        )  # fmt: skip


class LogisticRegression(ClassifierMixin, _Linear):
    """Minimise C Σ log(1 + exp(−y (Xw + w₀))) + l1_ratio ‖w‖₁ + (1 − l1_ratio) ‖w‖²/2.

    It takes two classes. Unlike scikit-learn's, it defaults to the ℓ1 penalty. `penalty` may be
    "l1", "l2" or None, and then overrides `l1_ratio`.
    """

    def __init__(
        self, penalty: str | None = "deprecated", *, C: float = 1.0, l1_ratio: float = 1.0,
        dual: bool = False, tol: float = 1e-4, fit_intercept: bool = True,
        intercept_scaling: float = 1, class_weight: Any = None, random_state: Any = None,
        solver: str = "auto", max_iter: int | None = 1000, verbose: int = 0,
        warm_start: bool = False, n_jobs: int | None = None,
    ) -> None:  # fmt: skip
        self.penalty, self.C, self.l1_ratio, self.class_weight = penalty, C, l1_ratio, class_weight
        self.fit_intercept, self.warm_start, self.verbose = fit_intercept, warm_start, verbose
        self.max_iter, self.tol, self.random_state, self.dual = max_iter, tol, random_state, dual
        self.intercept_scaling, self.solver, self.n_jobs = intercept_scaling, solver, n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit labels of any kind; `classes_[1]` is the positive one."""
        ratios = {"l1": 1, "l2": 0, None: 0} | dict.fromkeys(["elasticnet", "deprecated"])
        if self.penalty not in list(ratios):
            raise ValueError(f"penalty must be l1, l2, elasticnet or None, not {self.penalty!r}")
        l1_ratio = self.l1_ratio if (ratio := ratios[self.penalty]) is None else ratio
        unpenalised = self.penalty is None or inf == self.C
        strength = 0.0 if unpenalised else 1 / number("C", self.C, strict=True)
        X, y = validate_data(self, X, y, **_COLUMNS)
        check_classification_targets(y)
        classes, codes = np.unique(y, return_inverse=True)
        if len(classes) != 2:
            hint = "(es); wrap the estimator in OneVsRestClassifier" * (len(classes) > 2)
            raise ValueError(
                f"Only binary classification is supported. y has {len(classes)} class{hint}."
            )
        weight = _weights(sample_weight, len(y))
        by_class = compute_class_weight(
            self.class_weight, classes=classes, y=y, sample_weight=weight
        )
        weight = _weights(weight * vector("class_weight", by_class, low=0)[codes], len(y))
        self._fit(rcd.Logistic, X, codes[:, None], weight, strength, l1_ratio)
        self.classes_, self.dual_gap_ = classes, self.dual_gap_[0]
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """The log-odds of `classes_[1]`."""
        return self._scores(X).ravel()

    def predict(self, X: Any) -> np.ndarray:
        """The likelier label of each row."""
        positive = self.decision_function(X) > 0
        return self.classes_[positive.astype(int)]

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each of `classes_`."""
        return expit(np.outer(self.decision_function(X), [-1, 1]))

    def predict_log_proba(self, X: Any) -> np.ndarray:
        """The logarithm of `predict_proba`, without underflow."""
        return log_expit(np.outer(self.decision_function(X), [-1, 1]))


def _weights(given: Any, n_samples: int) -> Vector:
    if given is None or np.isscalar(given):
        given = np.full(n_samples, 1.0 if given is None else given)
    weight = vector("sample_weight", np.asarray(given), n_samples, low=0)
    if not weight.any():
        raise ValueError("every sample's weight is zero")
    return weight
