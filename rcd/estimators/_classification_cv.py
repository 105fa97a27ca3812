"""Penalised logistic regression, with the penalty chosen by cross-validation."""

import warnings
from functools import cached_property
from math import inf
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from rcd._solve.cv.curve import Curve
from rcd._solve.cv.grids import Grid
from rcd._solve.cv.held_out import Scorer, accuracy, log_loss
from rcd._solve.cv.search import choosing
from rcd._solve.samples import Fit, Samples
from rcd._support.checks import integer, vector
from rcd._support.frames import by_row
from rcd._support.types import Vector
from rcd.estimators._classification import (
    LinearClassifier,
    LogisticRegression,
    has_no_l1,
    model_of,
)
from rcd.estimators._fitting import elastic_nets, holding, is_unset
from rcd.estimators._scoring import scorer_for, wants_weights
from rcd.estimators._validating import ValidatedEstimator, mean_nonzeros, ratios

_DECADES = 4  # on each side of C = 1, for a grid that is given by its size


class LogisticRegressionCV(LinearClassifier, ValidatedEstimator):
    """`LogisticRegression` with the C, and the share of ℓ1 among `l1_ratios`, that validate best.

    Unlike scikit-learn's, it defaults to the ℓ1 penalty, to values of C that come from the data,
    and to log loss.

    Parameters
    ----------
    Cs : array or int, optional
        The values of C, or how many between 1e-4 and 1e4. By default they rise from the largest C
        that gives w = 0, twenty to a decade, for as long as a better model may lie further.
    l1_ratios : list, optional
        The shares of ℓ1 to choose from; by default 1 alone.
    cv : int, splitter or iterable, default None
        The number of folds, by default 5; any splitter; or the training and test rows of each fold.
    n_jobs : int, optional
        Folds that run at once, on threads. Each holds a copy of its rows of X.
    penalty : {"l1", "l2", "elasticnet"}, optional
        "l1" and "l2" override `l1_ratios`.
    scoring : str or callable, optional
        A scorer or its name. Of two classes its positive one is `classes_[1]`, unless it names its
        own. By default the score is minus the log loss, weighted as the fits are.
    tol : float, default 1e-4
        Each fold's fits end once a duality gap proves their objective within this share of the
        minimum. The last fit aims for 1e-10 if that is tighter, and warns only if it misses `tol`.
    class_weight : dict or "balanced", optional
        It weighs the fits, and not a `scoring` that is given. "balanced" is computed once, from all
        the samples.
    refit : bool, default True
        If not, the model is the mean of the folds' best, and `dual_gap_` is NaN. With "1se" it is
        the mean of their models at the chosen C.
    use_legacy_attributes : bool, default True
        False gives a number in `C_` and an array in `scores_`. Neither value warns.
    cv_rule : {"min", "1se"}, default "min"
        The penalty that validates best, or the strongest within one standard error of that.
    fit_intercept, max_iter, verbose, random_state, penalty_factor, standardize
        As in `LogisticRegression`.
    solver, dual, intercept_scaling
        As in `LogisticRegression`.

    Attributes
    ----------
    C_, l1_ratio_
        The choice. `l1_ratio_` and `l1_ratios_` are the shares that were fitted, never None.
    C_min_, C_1se_ : float
        What each `cv_rule` chooses.
    standard_errors_, n_nonzero_ : ndarray
        At each C, the standard error of the folds' mean score, and the mean number of nonzero
        coefficients in their fits. With several shares of ℓ1, each has a row.
    Cs_, l1_ratios_, scores_, coefs_paths_
        The grid, and each fold's scores and coefficients on it.
    classes_, coef_, intercept_, dual_gap_
        As in `LogisticRegression`.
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
        Cs: Any = None,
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
        given = None if self.Cs is None else self._given_Cs()
        l1_ratios = self._ratios()
        samples = self._all_samples(X, y, sample_weight)
        classes, coded = self._coded(samples, by_row("offset", offset, X, y))
        scorer = self._scorer(classes)
        plan = self._plan(
            model_of(classes)[0],
            coded,
            log_loss,
            n_classes=len(classes),
            scorer=scorer,
            scorer_weight=samples.weight,
            scorer_chooses=scorer is not None,
            scale_c=False,
            keep_models=True,
        )
        nets = [elastic_nets(ratio, weights=self._factors()) for ratio in l1_ratios]
        grid = Grid(shared=True) if given is None else Grid(1 / np.sort(given))
        found = self._validate(plan, self._splits(samples, params), nets, grid)
        Cs = 1 / found.cs[0] if given is None else given
        rising = np.argsort(Cs)
        as_given = np.argsort(rising)
        curves = [Curve(choosing(plan, path)) for path in found.records.swapaxes(0, 1)]
        records = found.records[:, :, as_given]
        scores = records["score"].copy() if scorer else -records["error"]

        path, point = _best(np.array([-curve.means[as_given] for curve in curves]))
        simplest = rising[curves[path].within_one_error]
        self.classes_ = classes
        self.Cs_ = Cs
        self.l1_ratios_ = l1_ratios
        self.C_min_ = float(Cs[point])
        self.C_1se_ = float(Cs[simplest])
        of_paths = slice(None) if len(nets) > 1 else 0
        spreads = np.array([curve.standard_errors[as_given] for curve in curves])
        self.standard_errors_ = spreads[of_paths]
        self.n_nonzero_ = mean_nonzeros(records)[of_paths]
        self._keep_models(records["model"])

        point = simplest if self.cv_rule == "1se" else point
        C, l1_ratio = float(Cs[point]), float(l1_ratios[path])
        (scored,) = np.nonzero(~np.isnan(scores).all(axis=(1, 2)))
        if self.refit:
            self._fit_classes(classes, coded, nets[path](1 / C))
        elif self.cv_rule == "1se":
            self._average(np.ravel_multi_index((scored, path, point), scores.shape))
        else:  # each fold has a choice of its own
            each_path, each_point = np.transpose([_best(scores[k]) for k in scored])
            self._average(np.ravel_multi_index((scored, each_path, each_point), scores.shape))
            C, l1_ratio = float(Cs[each_point].mean()), float(l1_ratios[each_path].mean())
        self._publish(scores, records["n_iter"], C, l1_ratio)
        return self

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """The score that `scoring` names, and accuracy if it names none."""
        check_is_fitted(self)
        scoring = "accuracy" if is_unset(self.scoring) else self.scoring
        weighted = sample_weight is not None and wants_weights(scoring)
        weights = (
            {"sample_weight": by_row("sample_weight", sample_weight, X, y)} if weighted else {}
        )
        return scorer_for(scoring, self.classes_)(holding(self, offset, X, y), X, y, **weights)

    @cached_property
    def coefs_paths_(self) -> Any:
        """Made when it is first read, since it is dense and may be far larger than the data."""
        check_is_fitted(self)
        models = self._models.toarray().reshape(self._models_shape)
        if not self.use_legacy_attributes:
            return models
        return {label: self._by_C(models[:, :, :, k]) for k, label in enumerate(self._labels)}

    def _given_Cs(self) -> Vector:
        if isinstance(self.Cs, Integral):
            return np.logspace(-_DECADES, _DECADES, integer("Cs", self.Cs, low=1))
        unpenalised = np.asarray(self.Cs) == inf
        Cs = vector("Cs", np.where(unpenalised, 1, self.Cs), low=0)
        if not len(Cs) or not Cs.all():
            raise ValueError(f"Cs must be a count, or one or more positive values, not {self.Cs!r}")
        return np.where(unpenalised, inf, Cs)

    @property
    def _ratios_given(self) -> bool:
        return not is_unset(self.l1_ratios)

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
        if self.l1_ratios is None or has_no_l1(self.solver, self.dual):
            return np.zeros(1)
        if self.solver != "auto":  # code for scikit-learn, whose default is ℓ2
            message = "Without l1_ratios this fits L1, where scikit-learn fits L2. Pass [0] or [1]."
            warnings.warn(message, stacklevel=3)
        return np.ones(1)

    def _scorer(self, classes: np.ndarray) -> Scorer | None:
        """`scoring`; or None for log loss with the fits' weights, which is always measured."""
        if is_unset(self.scoring) or (self.scoring == "neg_log_loss" and self.class_weight is None):
            return None
        if self.scoring == "accuracy":  # it needs no estimator built for each fit
            return accuracy
        scorer = scorer_for(self.scoring, classes)
        weighted = wants_weights(self.scoring)

        def score(test: Samples, fit: Fit, z: np.ndarray) -> float:
            model = LogisticRegression(C=1 / fit.c if fit.c else inf)
            model.classes_ = classes
            model.coef_ = np.atleast_2d(fit.coef)
            model.intercept_ = np.full(len(model.coef_), fit.intercept)
            weights = (
                {"sample_weight": test.weight} if weighted and (test.weight != 1).any() else {}
            )
            return scorer(holding(model, test.offset, None), test.X, classes[test.y], **weights)

        return score

    def _keep_models(self, models: np.ndarray) -> None:
        """As a sparse matrix, with a row for each fit."""
        places, values = zip(*models.flat, strict=True)
        starts = np.cumsum([0, *map(len, places)])
        shape = len(self._labels), self.n_features_in_ + self.fit_intercept
        entries = np.concatenate(values), np.concatenate(places), starts
        self._models = sparse.csr_array(entries, (models.size, shape[0] * shape[1]))
        self._models_shape = (*models.shape, *shape)
        self.__dict__.pop("coefs_paths_", None)

    def _average(self, fits: np.ndarray) -> None:
        """Take the mean of a model from each fold."""
        model = self._models[fits].mean(axis=0).reshape(len(self._labels), -1)
        self.coef_ = model[:, : self.n_features_in_]
        self.intercept_ = model[:, self.n_features_in_ :].sum(axis=1)
        self.dual_gap_ = np.nan  # a mean of models solves no problem

    def _publish(self, scores: np.ndarray, n_iter: np.ndarray, C: float, l1_ratio: float) -> None:
        """Set the attributes, in either of scikit-learn's layouts."""
        n_iter = np.maximum(n_iter, 1)  # scikit-learn's checks refuse 0
        if not self.use_legacy_attributes:
            self.C_: Any = C
            self.l1_ratio_: Any = l1_ratio
            self.scores_: Any = scores
            self.n_iter_ = n_iter
            return
        self.C_ = np.full(len(self._labels), C)
        self.l1_ratio_ = np.full(len(self._labels), l1_ratio)
        self.scores_ = {label: self._by_C(scores) for label in self._labels}
        self.n_iter_ = self._by_C(n_iter)[np.newaxis]

    @property
    def _labels(self) -> np.ndarray:
        """Those that have a row of `coef_`: of two classes, only the second."""
        return self.classes_[1:] if len(self.classes_) == 2 else self.classes_

    def _by_C(self, array: np.ndarray) -> np.ndarray:
        return array.swapaxes(1, 2) if self._ratios_given else array[:, 0]


def _best(scores: np.ndarray) -> tuple[int, int]:
    """The path and the point of the highest score. A tie goes to the earlier C."""
    ranks = np.where(np.isnan(scores), -inf, scores)
    point, path = divmod(int(ranks.T.argmax()), len(scores))
    return path, point
