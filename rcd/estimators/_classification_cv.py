"""Penalised logistic regression, with the penalty chosen by cross-validation."""

import warnings
from math import inf
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from rcd._solve.cross_validation import PenaltyPath, Scores
from rcd._solve.held_out import HeldOut, Measure
from rcd._solve.samples import Fit
from rcd._solve.validation import within_one_error
from rcd._support.checks import integer, vector
from rcd._support.types import Vector
from rcd.estimators._classification import LinearClassifier, LogisticRegression, model_of
from rcd.estimators._fitting import elastic_nets, holding
from rcd.estimators._scoring import scorer_for, wants_weights
from rcd.estimators._validating import ValidatedEstimator, ratios

_DECADES = 4  # on each side of C = 1, for a grid that is given by its size


class LogisticRegressionCV(LinearClassifier, ValidatedEstimator):
    """`LogisticRegression` with the C, and the share of ℓ1 among `l1_ratios`, that validate best.

    Unlike scikit-learn's, it defaults to the ℓ1 penalty.

    Parameters
    ----------
    Cs : int or array, default 10
        The values of C, or how many between 1e-4 and 1e4.
    l1_ratios : list, optional
        The shares of ℓ1 to choose from; by default 1 alone.
    fit_intercept : bool, default True
        Whether there is a w₀. It is never penalised.
    cv : int, splitter or iterable, default None
        The number of folds, by default 5; any splitter; or the training and test rows of each fold.
    n_jobs : int, optional
        Folds that run at once, on threads. Each holds a copy of its rows of X.
    penalty : {"l1", "l2", "elasticnet"}, optional
        "l1" and "l2" override `l1_ratios`.
    scoring : str or callable, optional
        A scorer or its name; by default accuracy. Of two classes its positive one is
        `classes_[1]`, unless it names its own.
    tol : float, default 1e-4
        Each fold's fits end once a duality gap proves their objective within this share of the
        minimum. The last fit aims for 1e-10 if that is tighter, and warns only if it misses `tol`.
    max_iter : int or None, default 1000
        Iterations of `auto`, of which a small problem often needs one. None lifts the limit.
    class_weight : dict or "balanced", optional
        It weighs the fits and not the scores. "balanced" is computed once, from all the samples.
    verbose : int or bool, default 0
        Whether to show the progress.
    refit : bool, default True
        If not, the model is the mean of the folds' best, and `dual_gap_` is NaN. With "1se" it is
        the mean of their models at the chosen C.
    random_state : int, RandomState or None, default None
        None acts as 0, so fits repeat.
    use_legacy_attributes : bool, default True
        False gives a number in `C_` and an array in `scores_`. Neither value warns.
    penalty_factor : array of shape (N,), optional
        Multiplies each feature's penalty, as given. 0 leaves it free, and inf leaves it out.
    standardize : bool, default False
        Whether the penalty sees columns of unit variance. `coef_` is in X's own units.
    cv_rule : {"min", "1se"}, default "min"
        The penalty that validates best, or the strongest within one standard error of that.
    dual, intercept_scaling, solver
        No effect: these tune scikit-learn's own solvers.

    Attributes
    ----------
    C_, l1_ratio_
        The choice. `l1_ratio_` and `l1_ratios_` are the shares that were fitted, never None.
    Cs_, l1_ratios_, scores_, coefs_paths_
        The grid, and each fold's scores and coefficients on it.
    classes_ : ndarray
        The labels, sorted.
    coef_, intercept_
        w and w₀, as float64.
    dual_gap_ : float
        A proven bound on how far the objective is above its minimum; not finite where none could be
        proven.
    n_iter_
        Iterations of `auto`: at least 1, even for a fit whose start was already optimal.

    Examples
    --------
    >>> from rcd.estimators import LogisticRegressionCV
    >>> X = np.array([[-2.0], [-1], [-1], [1], [1], [2]])
    >>> LogisticRegressionCV(Cs=[0.01, 10], cv=3).fit(X, X[:, 0] > 0).C_
    array([10.])
    """

    def __init__(
        self,
        *,
        Cs: Any = 10,
        l1_ratios: Any = "auto",
        fit_intercept: bool = True,
        cv: Any = None,
        dual: bool = False,
        penalty: str = "deprecated",
        scoring: Any = None,
        solver: str = "auto",
        tol: float = 1e-4,
        max_iter: int | None = 1000,
        class_weight: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
        refit: bool = True,
        intercept_scaling: float = 1.0,
        random_state: Any = None,
        use_legacy_attributes: bool = True,
        penalty_factor: Any = None,
        standardize: bool = False,
        cv_rule: str = "min",
    ) -> None:
        self.Cs = Cs
        self.l1_ratios = l1_ratios
        self.fit_intercept = fit_intercept
        self.cv = cv
        self.dual = dual
        self.penalty = penalty
        self.scoring = scoring
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.class_weight = class_weight
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.refit = refit
        self.intercept_scaling = intercept_scaling
        self.random_state = random_state
        self.use_legacy_attributes = use_legacy_attributes
        self.penalty_factor = penalty_factor
        self.standardize = standardize
        self.cv_rule = cv_rule

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, **params: Any
    ) -> Self:
        """Choose the penalty, then fit all the samples. `params` go to the splitter."""
        Cs = self._grid()
        l1_ratios = self._ratios()
        samples = self._all_samples(X, y, sample_weight)
        classes, coded = self._coded(samples, offset)
        plan = self._plan(
            model_of(classes)[0],
            coded,
            self._measure(classes),
            classes=classes.tolist(),
            test_weight=samples.weight * np.isin(samples.y, classes),
            scale_c=False,
            keep_models=True,
        )
        rising = np.argsort(Cs)
        nets = [elastic_nets(ratio, weights=self._factors()) for ratio in l1_ratios]
        paths = [PenaltyPath(1 / Cs[rising], net) for net in nets]
        folds = plan.folds(self._splits(samples, params), len(paths) * len(Cs), nets[0](1.0))
        found = self._validate(plan, folds, paths)
        as_given = np.argsort(rising)
        found = Scores(*(array[:, :, as_given] for array in found))
        if np.isnan(found.scores).any():
            fold = np.argwhere(np.isnan(found.scores))[0, 0] + 1
            raise ValueError(f"the score of fold {fold} is NaN; its test rows may lack a class")

        self.classes_ = classes
        self.Cs_ = Cs
        self.l1_ratios_ = l1_ratios
        path, point = _best(found.scores.sum(axis=0))
        if self.cv_rule == "1se":
            point = rising[within_one_error(-found.scores[:, path, rising].T)]
        C, l1_ratio = float(Cs[point]), float(l1_ratios[path])
        if self.refit:
            self._fit_classes(classes, coded, nets[path](1 / C))
        elif self.cv_rule == "1se":
            self._average(found.models[:, path, point])
        else:  # each fold has a choice of its own
            each_path, each_point = np.transpose([_best(scores) for scores in found.scores])
            self._average(found.models[np.arange(len(folds)), each_path, each_point])
            C, l1_ratio = float(Cs[each_point].mean()), float(l1_ratios[each_path].mean())
        self._publish(found, C, l1_ratio)
        return self

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """The score that `scoring` names, which is accuracy by default."""
        check_is_fitted(self)
        weighted = sample_weight is not None and wants_weights(self.scoring)
        weights = {"sample_weight": sample_weight} if weighted else {}
        scorer = scorer_for(self.scoring or "accuracy", self.classes_)
        return scorer(holding(self, offset), X, y, **weights)

    def _grid(self) -> Vector:
        if isinstance(self.Cs, Integral):
            return np.logspace(-_DECADES, _DECADES, integer("Cs", self.Cs, low=1))
        unpenalised = np.asarray(self.Cs) == inf
        Cs = vector("Cs", np.where(unpenalised, 1, self.Cs), low=0)
        if not len(Cs) or not Cs.all():
            raise ValueError(f"Cs must be a count, or one or more positive values, not {self.Cs!r}")
        return np.where(unpenalised, inf, Cs)

    @property
    def _ratios_given(self) -> bool:
        default = isinstance(self.l1_ratios, str) and self.l1_ratios == "auto"
        return not default and self.l1_ratios is not None

    def _ratios(self) -> Vector:
        """The shares of ℓ1 to try, with a warning if the caller seems to mean others."""
        if self.penalty not in ("l1", "l2", "elasticnet", "deprecated"):
            raise ValueError(f"penalty must be l1, l2 or elasticnet, not {self.penalty!r}")
        if self.penalty in ("l1", "l2"):
            if self._ratios_given:
                warnings.warn(f"penalty={self.penalty!r} overrides l1_ratios.", stacklevel=3)
            return np.array([float(self.penalty == "l1")])
        if self._ratios_given:
            return ratios("l1_ratios", self.l1_ratios)
        if self.penalty == "elasticnet":
            raise ValueError('penalty="elasticnet" needs l1_ratios, such as [0.5, 1]')
        if self.l1_ratios is None:
            return np.zeros(1)
        if self.solver != "auto" or self.dual:  # code for scikit-learn, whose default is ℓ2
            message = "Without l1_ratios this fits L1, where scikit-learn fits L2. Pass [0] or [1]."
            warnings.warn(message, stacklevel=3)
        return np.ones(1)

    def _measure(self, classes: np.ndarray) -> Measure:
        """`scoring`, where more is better. The usual two need no estimator built for each fit."""
        if self.scoring in (None, "accuracy"):
            return HeldOut.accuracy
        if self.scoring == "neg_log_loss":
            return lambda held_out, fit: -held_out.log_loss(fit)
        scorer = scorer_for(self.scoring, classes)
        weighted = wants_weights(self.scoring)

        def measure(held_out: HeldOut, fit: Fit) -> float:
            model = LogisticRegression(C=1 / fit.c if fit.c else inf)
            model.classes_ = classes
            model.coef_ = np.atleast_2d(fit.coef)
            model.intercept_ = np.full(len(model.coef_), fit.intercept)
            test = held_out.samples
            weights = (
                {"sample_weight": test.weight} if weighted and (test.weight != 1).any() else {}
            )
            return scorer(holding(model, test.offset), test.X, classes[test.y], **weights)

        return measure

    def _average(self, models: np.ndarray) -> None:
        """Take the mean of a model from each fold."""
        model = models.mean(axis=0)
        self.coef_ = model[:, : self.n_features_in_]
        self.intercept_ = model[:, self.n_features_in_ :].sum(axis=1)
        self.dual_gap_ = np.nan  # a mean of models solves no problem

    def _publish(self, found: Scores, C: float, l1_ratio: float) -> None:
        """Set the attributes, in either of scikit-learn's layouts."""
        n_iter = np.maximum(found.n_iter, 1)  # scikit-learn's checks refuse 0
        if not self.use_legacy_attributes:
            self.C_: Any = C
            self.l1_ratio_: Any = l1_ratio
            self.scores_: Any = found.scores
            self.coefs_paths_: Any = found.models
            self.n_iter_ = n_iter
            return

        def by_C(array: np.ndarray) -> np.ndarray:
            return array.swapaxes(1, 2) if self._ratios_given else array[:, 0]

        labels = self.classes_[-len(self.coef_) :]  # of two classes, only the second
        self.C_ = np.full(len(labels), C)
        self.l1_ratio_ = np.full(len(labels), l1_ratio)
        self.scores_ = {label: by_C(found.scores) for label in labels}
        self.coefs_paths_ = {
            label: by_C(found.models[:, :, :, k]) for k, label in enumerate(labels)
        }
        self.n_iter_ = by_C(n_iter)[np.newaxis]


def _best(scores: np.ndarray) -> tuple[int, int]:
    """The path and the point of the highest score. A tie goes to the earlier C."""
    point, path = divmod(int(scores.T.argmax()), len(scores))
    return path, point
