"""Penalised logistic regression, for two classes."""

from math import inf
from typing import Any, Self

import numpy as np
from scipy.special import expit, log_expit
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from rcd._api import Logistic, Penalty
from rcd._support.checks import number, vector
from rcd.estimators._fitting import LinearEstimator, Samples, elastic_net, sample_weights


class LogisticRegression(ClassifierMixin, LinearEstimator):
    """Minimise C Σ log(1 + exp(−y (Xw + w₀))) + l1_ratio ‖w‖₁ + (1 − l1_ratio) ‖w‖²/2.

    It takes two classes. Unlike scikit-learn's, it defaults to the ℓ1 penalty. `penalty` may be
    "l1", "l2" or None, and then overrides `l1_ratio`.
    """

    def __init__(
        self,
        penalty: str | None = "deprecated",
        *,
        C: float = 1.0,
        l1_ratio: float = 1.0,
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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit labels of any kind; `classes_[1]` is the positive one."""
        penalty = self._chosen_penalty()
        classes, samples = _two_classes(self._samples(X, y, sample_weight), self.class_weight)
        self._fit(Logistic, samples, penalty)
        self.classes_ = classes
        self.dual_gap_ = self.dual_gap_[0]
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

    def _chosen_penalty(self) -> Penalty:
        if self.penalty not in ("l1", "l2", "elasticnet", None, "deprecated"):
            raise ValueError(f"penalty must be l1, l2, elasticnet or None, not {self.penalty!r}")
        l1_ratio = {"l1": 1, "l2": 0, None: 0}.get(self.penalty, self.l1_ratio)
        unpenalised = self.penalty is None or inf == self.C
        strength = 0.0 if unpenalised else 1 / number("C", self.C, strict=True)
        return elastic_net(strength, l1_ratio)


def _two_classes(samples: Samples, class_weight: Any) -> tuple[np.ndarray, Samples]:
    """The classes, and the samples with labels 0 and 1 and with their classes' weights."""
    check_classification_targets(samples.y)
    classes, codes = np.unique(samples.y, return_inverse=True)
    if len(classes) != 2:
        hint = "(es); wrap the estimator in OneVsRestClassifier" if len(classes) > 2 else ""
        raise ValueError(
            f"Only binary classification is supported. y has {len(classes)} class{hint}."
        )
    by_class = compute_class_weight(
        class_weight, classes=classes, y=samples.y, sample_weight=samples.weight
    )
    weight = samples.weight * vector("class_weight", by_class, low=0)[codes]
    return classes, Samples(samples.X, codes, sample_weights(weight, len(codes)))
