"""What the estimators share: from scikit-learn's arguments to `solve`, and back to attributes."""

import warnings
from copy import copy
from dataclasses import replace
from functools import lru_cache, partial
from math import isfinite
from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.extmath import safe_sparse_dot
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from rcd._problem.certificate.moments import Moments
from rcd._problem.losses.builtin import LeastSquares
from rcd._problem.penalties.l1 import L1, L1L2
from rcd._problem.penalties.penalty import Penalty
from rcd._solve.result import Result, advice
from rcd._solve.samples import LossKind, PenaltyOfC, Samples
from rcd._solve.targets import solve_each
from rcd._support.checks import boolean, factors, number, vector
from rcd._support.frames import by_row, by_score, labels_of, lined_up
from rcd._support.types import Vector

FLOATS = [np.float64, np.float32]  # an X of any other type becomes the first
FORMATS = ["csc", "csr"]  # and so does a sparse X of any other format

Model = TypeVar("Model")


class LinearEstimator(BaseEstimator):
    """A model Xw + w₀. A subclass chooses the loss and the penalty, and shapes the attributes."""

    # These serve an estimator that lacks them.
    penalty_factor: Any = None
    standardize = False
    _needs_offset = False
    _held_offset: Any = None  # see `holding`
    _offset_columns: Any = None  # the labels of the targets or classes, if a row has several

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return getattr(self, "coef_", None) is not None  # None is how callers reset a warm start

    def _all_samples(self, X: Any, y: Any, sample_weight: Any, **checks: bool) -> Samples:
        """Check the arguments of `fit`. `checks` are scikit-learn's options for y."""
        sample_weight = by_row("sample_weight", sample_weight, X, y)
        self._columns = labels_of(X, 1)
        with np.errstate(invalid="ignore", over="ignore"):  # a test for NaN sums the data
            if _is_plain(X, y) and not hasattr(self, "feature_names_in_"):
                self.n_features_in_ = X.shape[1]
            else:
                X, y = validate_data(self, X, y, accept_sparse=FORMATS, dtype=FLOATS, **checks)
        y = dense(y)
        return Samples(X, y, sample_weights(sample_weight, len(y)))

    def _with_offset(self, samples: Samples, offset: Any, n_scores: int, columns: Any) -> Samples:
        """The samples with `fit`'s offset, for a model that gives a row so many labelled scores."""
        self._needs_offset = offset is not None
        self._offset_columns = columns if n_scores > 1 else None
        if offset is None:
            return samples
        return replace(samples, offset=self._checked_offset(offset, len(samples.y), n_scores))

    def _checked_offset(self, given: Any, n_samples: int, n_scores: int) -> np.ndarray:
        """A vector; or a column for each score, if a row has several. One number serves all."""
        given = by_score(given, self._offset_columns)
        shape = (n_samples, n_scores) if n_scores > 1 else (n_samples,)
        if np.ndim(given) == 0:
            given = np.full(shape, given)
        if np.shape(given) not in (shape, (n_samples, n_scores)):
            raise ValueError(f"offset must have shape {shape}, but has shape {np.shape(given)}")
        name = "offset.flat" if n_scores > 1 else "offset"
        return self._offset_values(name, np.ravel(given)).reshape(shape)

    def _offset_values(self, name: str, values: np.ndarray) -> Vector:
        return vector(name, values)

    def _factors(self) -> Vector | None:
        if self.penalty_factor is None:
            return None
        given = lined_up("penalty_factor", self.penalty_factor, self._columns, "column")
        return factors("penalty_factor", given, self.n_features_in_)

    def _has_intercept(self) -> bool:
        return boolean("fit_intercept", self.fit_intercept)

    def _fit(
        self,
        loss: LossKind,
        samples: Samples,
        penalty: Penalty,
        moments: Moments | None = None,
        n_scores: int | None = None,
    ) -> None:
        """Minimise the summed loss plus `penalty`, for each target. `moments` may be known.

        `n_scores` is the number of rows of `coef_`, if there is not one for each target.
        """
        intercept = self._has_intercept()
        standardize = boolean("standardize", self.standardize)
        n_features = samples.X.shape[1]
        starts = self._starts(n_scores or samples.y[:1].size, n_features)
        options = self._solver_options()
        total_weight = samples.weight.sum()

        results = solve_each(
            loss, samples, intercept, penalty, starts, self.tol, moments, standardize, **options
        )
        for result in results:
            if result.status != "converged" and not result.gap < self.tol * result.objective:
                message = f"{type(self).__name__} {_shortfall(result, total_weight)}"
                warnings.warn(message, ConvergenceWarning, stacklevel=4)

        self.coef_: Any = np.array([result.coef for result in results]).reshape(-1, n_features)
        self.intercept_: Any = np.array([result.intercept for result in results]).ravel()
        self.dual_gap_: Any = np.array([result.gap / total_weight for result in results])
        self.n_iter_: Any = np.array([result.n_iter for result in results])

    def _starts(self, n_targets: int, n_features: int) -> np.ndarray | None:
        """Each target's x0, for a warm start."""
        if not getattr(self, "warm_start", False) or not self.__sklearn_is_fitted__():
            return None
        coef = np.atleast_2d(dense(self.coef_))
        wanted = (n_targets, n_features)
        if coef.shape != wanted:
            raise ValueError(f"warm_start needs coef_ of shape {wanted}, not {coef.shape}")
        starts = np.zeros((n_targets, n_features + self.fit_intercept))
        starts[:, :n_features] = coef
        if self.fit_intercept and getattr(self, "intercept_", None) is not None:
            starts[:, -1] = self.intercept_
        if not np.isfinite(starts).all():
            raise ValueError("warm_start needs a finite coef_ and intercept_")
        return starts

    def _solver_options(self) -> dict[str, Any]:
        verbose = getattr(self, "verbose", False)
        return solver_options(self.tol, self.max_iter, self.random_state, verbose)

    def _scores(self, X: Any, offset: Any) -> np.ndarray:
        """Xw + w₀ + offset."""
        check_is_fitted(self)
        offset = self._held_offset if offset is None else by_row("offset", offset, X)
        X = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        scores = safe_sparse_dot(X, self.coef_.T, dense_output=True) + self.intercept_
        if offset is not None:
            n_scores = scores.shape[1] if scores.ndim > 1 else 1
            offset = self._checked_offset(offset, len(scores), n_scores)
            return scores + offset.reshape(scores.shape)
        if self._needs_offset:
            raise ValueError(
                f"{type(self).__name__} was fitted with an offset, so pass offset= here too; "
                "offset=0 leaves it out"
            )
        return scores


class LinearRegressor(RegressorMixin, LinearEstimator):
    """A linear model that is fitted by least squares, unless a subclass says otherwise."""

    _kind: LossKind = LeastSquares
    positive = False

    def predict(self, X: Any, *, offset: Any = None) -> np.ndarray:
        """Xw + w₀ + offset. A model that was fitted with an offset needs one."""
        return self._scores(X, offset)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """R², the share of y's variance that the predictions explain."""
        weight = by_row("sample_weight", sample_weight, X, y)
        return RegressorMixin.score(holding(self, offset, X, y), X, y, weight)

    def _samples(self, X: Any, y: Any, sample_weight: Any, offset: Any, **checks: bool) -> Samples:
        """The arguments of `fit`, as the loss takes them."""
        samples = self._all_samples(X, y, sample_weight, y_numeric=True, **checks)
        offset = by_row("offset", offset, X, y)
        samples = self._with_offset(samples, offset, samples.y[:1].size, labels_of(y, 1))
        return samples if offset is None else samples.less_offset()

    def _penalties(self, l1_ratio: Any) -> PenaltyOfC:
        """The penalty of each strength."""
        return elastic_nets(l1_ratio, self.positive, self._factors())

    def _fit_at(
        self, alpha: Any, penalty: PenaltyOfC, samples: Samples, moments: Moments | None = None
    ) -> None:
        """Minimise the mean loss plus `penalty(alpha)`."""
        strength = number("alpha", alpha) * samples.weight.sum()
        self._fit(self._kind, samples, penalty(strength), moments)
        self._squeeze(samples.y)

    def _squeeze(self, y: np.ndarray) -> None:
        """Drop the targets' axis where scikit-learn does: a column y keeps the intercept's."""
        if y.ndim == 1:
            self.intercept_ = self.intercept_[0]
        if len(self.coef_) == 1:
            self.coef_ = self.coef_[0]
            self.dual_gap_ = self.dual_gap_[0]
            self.n_iter_ = int(self.n_iter_[0])


def holding(model: Model, offset: Any, X: Any, y: Any = None) -> Model:
    """A view of a model that adds this offset by itself, for a scorer, which passes only X."""
    if offset is None:
        return model
    view = copy(model)
    vars(view)["_held_offset"] = by_row("offset", offset, X, y)
    return view


def dense(array: Any) -> np.ndarray:
    """A NumPy array, even from a sparse one."""
    return array.toarray() if sparse.issparse(array) else np.asarray(array)


def is_unset(value: Any) -> bool:
    """Whether it is None, or what scikit-learn's own `get_params` gives for a changing default."""
    return value is None or (isinstance(value, str) and value in ("auto", "warn", "deprecated"))


def l1_share(l1_ratio: Any) -> float:
    """`l1_ratio`, checked."""
    if number("l1_ratio", l1_ratio) > 1:
        raise ValueError(f"l1_ratio must lie in [0, 1], not {l1_ratio}")
    return float(l1_ratio)


def elastic_net(
    strength: float, l1_ratio: Any, positive: bool = False, weights: Vector | None = None
) -> Penalty:
    """strength × (l1_ratio ‖w‖₁ + (1 − l1_ratio) ‖w‖²/2)."""
    l1_ratio = l1_share(l1_ratio)
    c = strength * l1_ratio
    l2 = strength * (1 - l1_ratio)
    return (
        L1L2(c, l2, positive=positive, weights=weights) if l2 else L1(c, weights, positive=positive)
    )


def elastic_nets(
    l1_ratio: Any, positive: bool = False, weights: Vector | None = None
) -> PenaltyOfC:
    """`elastic_net` as a function of its strength."""
    if l1_share(l1_ratio) == 1 and not positive and weights is None:
        return L1
    return partial(elastic_net, l1_ratio=l1_ratio, positive=positive, weights=weights)


def solver_options(tol: Any, max_iter: Any, random_state: Any, verbose: Any) -> dict[str, Any]:
    """scikit-learn's parameters as those of `solve`."""
    state = random_state or 0
    seed = _seed_of_number(state) if isinstance(state, int) else _seed(state)
    return {"tol": tol, "max_iter": max_iter, "seed": seed, "progress": bool(verbose)}


def _seed(random_state: Any) -> int:
    return check_random_state(random_state).randint(np.iinfo(np.int32).max)


_seed_of_number = lru_cache(_seed)  # making a RandomState takes as long as a small fit


def _is_plain(X: Any, y: Any) -> bool:
    """Whether scikit-learn's checks, which take longer than a small fit, would change nothing."""
    if type(X) is not np.ndarray or type(y) is not np.ndarray:
        return False
    fitting = X.ndim == 2 and X.size > 0 and y.shape == X.shape[:1]
    numeric = X.dtype in FLOATS and y.dtype.kind in "biuf"
    return fitting and numeric and isfinite(X.sum()) and isfinite(y.sum())


def sample_weights(given: Any, n_samples: int) -> Vector:
    """A weight for each sample, from None, one number or a vector."""
    if given is None:
        return np.broadcast_to(1.0, n_samples)  # which takes no memory
    if np.isscalar(given):
        given = np.full(n_samples, given)
    weight = vector("sample_weight", np.asarray(given), n_samples, low=0)
    if not weight.any():
        raise ValueError("every sample's weight is zero")
    return weight


def warn_of(unconverged: list[str], n_fits: int, caller: str, stacklevel: int) -> None:
    """Warn once, if any fits of a path ended with these statuses."""
    if unconverged:
        count = f"{len(unconverged)} of {n_fits} fits"
        message = f"{caller} did not converge in {count}. {advice(unconverged[0])}"
        warnings.warn(message, ConvergenceWarning, stacklevel=stacklevel)


def _shortfall(result: Result, total_weight: float) -> str:
    """How a run fell short, in the units of the mean loss."""
    gap = result.gap / total_weight
    objective = result.objective / total_weight
    if isfinite(gap):
        where = f"the duality gap is {gap:.3g} at an objective of {objective:.3g}"
    else:
        where = f"the objective is {objective:.3g}, with no bound on its error"
    return f"did not converge: {where}. {advice(result.status)}"
