"""Penalised logistic regression, for two classes or more."""

import warnings
from math import inf
from numbers import Real
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit, log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from rcd._problem.losses.builtin import Logistic
from rcd._problem.losses.multinomial import Multinomial
from rcd._problem.losses.two_classes import sign_of_regression
from rcd._problem.penalties.penalty import Penalty
from rcd._solve.samples import LossKind, Samples
from rcd._support.checks import number, vector
from rcd._support.frames import by_row
from rcd.estimators._fitting import LinearEstimator, dense, elastic_net, holding

# Equal to 1.0 but an object of its own, which tells a default from a choice.
_DEFAULT_RATIO = float("1")
_SOLVERS_WITHOUT_L1 = "lbfgs", "newton-cg", "newton-cholesky", "sag"


class LinearClassifier(ClassifierMixin, LinearEstimator):
    """A logistic model: one row of `coef_` for two classes, or one for each of more."""

    classes_: np.ndarray

    def decision_function(self, X: Any, *, offset: Any = None) -> np.ndarray:
        """The log-odds of `classes_[1]`; or with more than two classes, a score for each.

        A model that was fitted with an offset needs one, here and in every other prediction.
        """
        scores = self._scores(X, offset)
        return scores.ravel() if scores.shape[1:] == (1,) else scores

    def predict(self, X: Any, *, offset: Any = None) -> np.ndarray:
        """The likeliest label of each row."""
        z = holding(self, offset, X).decision_function(X)
        return self.classes_[(z > 0).astype(int) if z.ndim == 1 else z.argmax(axis=1)]

    def predict_proba(self, X: Any, *, offset: Any = None) -> np.ndarray:
        """The probability of each of `classes_`."""
        z = holding(self, offset, X).decision_function(X)
        return expit(np.outer(z, [-1, 1])) if z.ndim == 1 else softmax(z, axis=1)

    def predict_log_proba(self, X: Any, *, offset: Any = None) -> np.ndarray:
        """The logarithm of `predict_proba`, without underflow."""
        z = holding(self, offset, X).decision_function(X)
        return log_expit(np.outer(z, [-1, 1])) if z.ndim == 1 else log_softmax(z, axis=1)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """The accuracy."""
        weight = by_row("sample_weight", sample_weight, X, y)
        return ClassifierMixin.score(holding(self, offset, X, y), X, y, weight)

    def sparsify(self) -> Self:
        """Keep `coef_` as a sparse array."""
        check_is_fitted(self)
        self.coef_ = sparse.csr_array(self.coef_)
        return self

    def densify(self) -> Self:
        """Undo `sparsify`."""
        check_is_fitted(self)
        self.coef_ = dense(self.coef_)
        return self

    def _coded(self, samples: Samples, offset: Any) -> tuple[np.ndarray, Samples]:
        """The classes that have weight, and all the samples, weighted and labelled 0, 1, …"""
        classes, coded = _classes(samples, self.class_weight)
        return classes, self._with_offset(coded, offset, model_of(classes)[1], classes)

    def _fit_classes(self, classes: np.ndarray, coded: Samples, penalty: Penalty) -> None:
        kind, n_scores = model_of(classes)
        self._fit(kind, coded, penalty, n_scores=n_scores)
        self.classes_ = classes
        self.dual_gap_ = self.dual_gap_[0]


class LogisticRegression(LinearClassifier):
    """Minimise C Σ log(1 + exp(−y (Xw + w₀))) + l1_ratio ‖w‖₁ + (1 − l1_ratio) ‖w‖²/2.

    With more than two classes the loss is the multinomial one, and each class has a w and a w₀.
    Unlike scikit-learn's, it defaults to the ℓ1 penalty, unless `solver` or `dual` rules that out.

    Parameters
    ----------
    penalty : {"l1", "l2", "elasticnet", None}, optional
        "l1", "l2" and None override `l1_ratio`.
    C : float, default 1
        The inverse of the weight of the penalty.
    l1_ratio : float or None, default 1
        The share of ℓ1, in [0, 1]. None means ℓ2. The attribute is the share that is fitted, so 0
        with penalty="l2" or no penalty, and `SelectFromModel` chooses its threshold by it.
        `get_params()` has the value as given.
    tol : float, default 1e-4
        A fit ends once a duality gap proves its objective within this share of the minimum. The
        coefficients are less precise than the objective.
    fit_intercept : bool, default True
        Whether there is a w₀. It is never penalised.
    class_weight : dict or "balanced", optional
        Multiplies the sample weights.
    random_state : int, RandomState or None, default None
        None acts as 0, so fits repeat.
    max_iter : int or None, default 1000
        Iterations of `auto`, of which a small problem often needs one. None lifts the limit.
    verbose : int or bool, default 0
        Whether to show the progress.
    warm_start : bool, default False
        Whether to start from the last fit. Setting `coef_` to None resets it.
    penalty_factor : array of shape (N,), optional
        Multiplies each feature's penalty, as given. 0 leaves it free, and inf leaves it out.
    standardize : bool, default False
        Whether the penalty sees columns of unit variance. `coef_` is in X's own units.
    solver, dual
        If neither `penalty` nor `l1_ratio` is given, a solver of scikit-learn's that has no ℓ1, or
        dual=True, means ℓ2. They have no other effect.
    intercept_scaling, n_jobs
        No effect: these tune scikit-learn's own solvers.

    Attributes
    ----------
    classes_ : ndarray
        The labels, sorted.
    coef_, intercept_
        w and w₀, as float64: one row for two classes, or a row for each of more.
    dual_gap_ : float
        A proven bound on how far the objective is above its minimum; not finite where none could be
        proven.
    n_iter_
        Iterations of `auto`.

    Examples
    --------
    >>> from rcd.estimators import LogisticRegression
    >>> X = np.array([[-2.0], [-1], [-1], [1], [1], [2]])
    >>> LogisticRegression().fit(X, X[:, 0] > 0).predict([[3.0]])
    array([ True])
    """

    def __init__(
        self,
        penalty: str | None = "deprecated",
        *,
        C: float = 1.0,
        l1_ratio: float | None = _DEFAULT_RATIO,
        dual: bool = False,
        tol: float = 1e-4,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "auto",
        max_iter: int | None = 1000,
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
        penalty_factor: Any = None,
        standardize: bool = False,
    ) -> None:
        self.penalty = penalty
        self.C = C
        self.l1_ratio = l1_ratio
        self.dual = dual
        self.tol = tol
        self.fit_intercept = fit_intercept
        self.intercept_scaling = intercept_scaling
        self.class_weight = class_weight
        self.random_state = random_state
        self.solver = solver
        self.max_iter = max_iter
        self.verbose = verbose
        self.warm_start = warm_start
        self.n_jobs = n_jobs
        self.penalty_factor = penalty_factor
        self.standardize = standardize

    @property
    def l1_ratio(self) -> float | None:
        """The share of ℓ1 in the penalty that is fitted. `get_params` has the value as given.

        `SelectFromModel` reads this attribute, even before a fit, to choose its threshold.
        """
        if self._unpenalised:
            return 0.0
        if not isinstance(self.penalty, str):  # `fit` refuses it; until then, nothing may raise
            return self._given_ratio
        match self.penalty, self._given_ratio:
            case "l1", _:
                return 1.0
            case ("l2", _) | ("deprecated", None):
                return 0.0
        unnamed = self.penalty == "deprecated" and self._given_ratio is _DEFAULT_RATIO
        return 0.0 if unnamed and has_no_l1(self.solver, self.dual) else self._given_ratio

    @l1_ratio.setter
    def l1_ratio(self, value: float | None) -> None:
        attributes = self.__dict__
        attributes["l1_ratio"] = value
        if value is _DEFAULT_RATIO:
            del attributes["l1_ratio"]  # a pickled copy of it would look like a choice

    @property
    def _given_ratio(self) -> float | None:
        return self.__dict__.get("l1_ratio", _DEFAULT_RATIO)

    @property
    def _unpenalised(self) -> bool:
        return self.penalty is None or (isinstance(self.C, Real) and inf == self.C)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, as they were given."""
        params = super().get_params(deep)
        if "l1_ratio" in params:  # a subclass may not take it
            params["l1_ratio"] = self._given_ratio
        return params

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> Self:
        """Fit labels of any kind. `offset` is added to `decision_function`, and has its shape."""
        strength = self._strength()
        if surprise := self._surprise():
            warnings.warn(surprise, UserWarning, stacklevel=2)
        samples = self._all_samples(X, y, sample_weight)
        classes, coded = self._coded(samples, by_row("offset", offset, X, y))
        penalty = elastic_net(strength, self.l1_ratio, weights=self._factors())
        self._fit_classes(classes, coded, penalty)
        return self

    def _strength(self) -> float:
        if self.penalty not in ("l1", "l2", "elasticnet", None, "deprecated"):
            raise ValueError(f"penalty must be l1, l2, elasticnet or None, not {self.penalty!r}")
        strength = 0.0 if self._unpenalised else 1 / number("C", self.C, strict=True)
        if self.l1_ratio is None:
            raise ValueError('penalty="elasticnet" needs an l1_ratio in [0, 1], not None')
        return strength

    def _surprise(self) -> str | None:
        """How the penalty differs from the one that the caller seems to mean, if it does."""
        given = self._given_ratio
        if self._unpenalised:
            return None
        if self.penalty in ("l1", "l2"):
            ignored = given is not _DEFAULT_RATIO and given not in (None, self.l1_ratio)
            return f"penalty={self.penalty!r} overrides l1_ratio={given}." if ignored else None
        if given is not _DEFAULT_RATIO or self.l1_ratio == 0:
            return None
        # Each of these comes from code for scikit-learn, whose default is ℓ2.
        for name, default in ("solver", "auto"), ("penalty", "deprecated"):
            if getattr(self, name) != default:
                return (
                    f"With {name}={getattr(self, name)!r} and no l1_ratio, scikit-learn fits an L2 "
                    "penalty, but this estimator fits L1. Pass l1_ratio=0 for L2, or l1_ratio=1 "
                    "to keep L1."
                )
        return None


def has_no_l1(solver: Any, dual: Any) -> bool:
    """Whether scikit-learn could fit only a ridge with these."""
    return (
        (isinstance(solver, str) and solver in _SOLVERS_WITHOUT_L1)
        or dual is True
        or dual is np.True_
    )


def model_of(classes: np.ndarray) -> tuple[LossKind, int]:
    """The loss, and the number of scores that it gives a row."""
    return (Logistic, 1) if len(classes) == 2 else (Multinomial, len(classes))


def _are_plain_labels(y: np.ndarray) -> bool:
    """Whether scikit-learn's check, which takes as long as a small fit, has nothing to say."""
    if y.dtype.kind != "f":
        return y.dtype.kind in "biuU"
    # Whole numbers in so small a range are too few to be taken for a regression target.
    return bool((y == y.round()).all() and np.abs(y).max() <= len(y) / 5)


def _class_weights(given: Any, labels: np.ndarray, y: np.ndarray, weight: np.ndarray) -> Any:
    try:
        return compute_class_weight(given, classes=labels, y=y, sample_weight=weight)
    except ValueError as error:
        keys = given if isinstance(given, dict) else ()
        if absent := [key for key in keys if key not in labels.tolist()]:
            raise ValueError(f"{error}, which names {absent[0]!r}; y has no such label") from None
        raise


def _classes(samples: Samples, class_weight: Any) -> tuple[np.ndarray, Samples]:
    counted = samples.weight > 0
    y = samples.y[counted]
    if not _are_plain_labels(y):
        check_classification_targets(y)
    labels, counts = np.unique(y, return_counts=True)
    if sign := sign_of_regression(labels, counts):
        raise ValueError(
            f"y has {len(labels):,} values, {sign}, so it looks like a regression target. Use a "
            "regressor; or if these are classes, give them as strings."
        )
    weight = samples.weight.copy()
    classes = labels
    if class_weight is not None:
        by_class = _class_weights(class_weight, labels, y, weight[counted])
        weight[counted] *= vector("class_weight", by_class, low=0)[np.searchsorted(labels, y)]
        classes = np.unique(samples.y[weight > 0])
    if len(classes) < 2:
        found = "1 class" if len(classes) else "no class"
        raise ValueError(f"At least two classes are needed, but y has {found} of nonzero weight.")
    codes = np.zeros(len(weight), int)  # a row without weight may have any label
    codes[weight > 0] = classes.searchsorted(samples.y[weight > 0])
    return classes, Samples(samples.X, codes, weight)
