"""What the cross-validated estimators share: scikit-learn's splitters and `n_jobs`."""

from collections.abc import Iterable, Sequence
from inspect import signature
from numbers import Integral
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from rcd._solve.cv.curve import Curve
from rcd._solve.cv.grids import Grid
from rcd._solve.cv.held_out import Measure, squared_error
from rcd._solve.cv.plan import CrossValidation
from rcd._solve.cv.search import Found, search
from rcd._solve.samples import LossKind, PenaltyOfC, Samples
from rcd._support import pickles
from rcd._support.checks import boolean, integer, number, vector
from rcd._support.types import Vector
from rcd.estimators._families import checked_eps, given_alphas
from rcd.estimators._fitting import (
    LinearEstimator,
    LinearRegressor,
    is_unset,
    solver_options,
    warn_of,
)

_N_ALPHAS, _EPS = 100, 1e-3  # scikit-learn's, where only the other is given
_FINAL_TOL = 1e-10  # equivalent data, such as weights and repeated rows, then give one model


class ValidatedEstimator(LinearEstimator):
    """A linear model that chooses its own penalty."""

    cv_rule: str

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(pickles.validated_estimator(state))

    def get_metadata_routing(self) -> MetadataRouter:
        """`fit` takes `sample_weight` itself, and hands the splitter what that asks for."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        mapping = MethodMapping().add(caller="fit", callee="split")
        return router.add(splitter=self.cv, method_mapping=mapping)

    def _plan(
        self, kind: LossKind, samples: Samples, measure: Measure, **fields: Any
    ) -> CrossValidation:
        """How to fit and measure the folds. One progress bar counts their fits."""
        if not isinstance(self.cv_rule, str) or self.cv_rule not in ("min", "1se"):
            raise ValueError(f'cv_rule must be "min" or "1se", not {self.cv_rule!r}')
        fields["standardize"] = boolean("standardize", self.standardize)
        fields["options"] = solver_options(self.tol, self.max_iter, self.random_state, False)
        return CrossValidation(kind, samples, self._has_intercept(), measure, **fields)

    def _splits(self, samples: Samples, params: dict[str, Any]) -> Iterable[tuple[Any, Any]]:
        """The training and test rows of each fold."""
        splitter = check_cv(self.cv, samples.y, classifier=is_classifier(self))
        if params and get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params).splitter.split
        try:
            signature(splitter.split).bind_partial(**params)
        except TypeError as error:
            known = "sample_weight, offset and its splitter's arguments"
            raise TypeError(f"{type(self).__name__}.fit {error}; it takes {known}") from None
        return splitter.split(samples.X, samples.y, **params)

    def _validate(
        self, plan: CrossValidation, splits: Any, penalties: Sequence[PenaltyOfC], grid: Grid
    ) -> Found:
        """Search, with one warning for all the fits that fall short."""
        n_jobs = effective_n_jobs(self.n_jobs)
        found = search(plan, splits, penalties, grid, n_jobs, bool(self.verbose))
        warn_of(found.unconverged, found.records.size, type(self).__name__, stacklevel=4)
        return found

    def _solver_options(self) -> dict[str, Any]:
        """For the last fit. It is one among hundreds and the only one kept, so it aims higher."""
        return super()._solver_options() | {"tol": min(number("tol", self.tol), _FINAL_TOL)}


class ValidatedRegressor(LinearRegressor, ValidatedEstimator):
    """It chooses alpha, and one of several shares of ℓ1."""

    _measure: Measure = staticmethod(squared_error)
    _errors_name = "mse_path_"

    def _search(self, samples: Samples, l1_ratios: Vector, params: dict[str, Any]) -> float:
        """Fit with the penalty that `cv_rule` chooses, and return its l1_ratio."""
        plan = self._plan(self._kind, samples, self._measure)
        penalties = [self._penalties(ratio) for ratio in l1_ratios]
        given = self._given_alphas()
        grid = self._grid() if given is None else Grid(plan.total_weight * given)
        found = self._validate(plan, self._splits(samples, params), penalties, grid)
        alphas = (
            found.cs / plan.total_weight if given is None else np.array([given] * len(found.cs))
        )
        errors = np.moveaxis(found.records["error"], 0, -1).copy()  # by path, alpha and fold
        curves = list(map(Curve, errors))
        path = int(np.argmin([curve.least for curve in curves]))

        def squeezed(by_path: Any) -> np.ndarray:
            return np.array(by_path if len(curves) > 1 else by_path[0])

        self.alphas_ = squeezed(alphas) if given is None else given
        setattr(self, self._errors_name, errors.squeeze())
        self.standard_errors_ = squeezed([curve.standard_errors for curve in curves])
        self.n_nonzero_ = squeezed(mean_nonzeros(found.records))
        self.alpha_min_ = float(alphas[path, curves[path].best])
        self.alpha_1se_ = float(alphas[path, curves[path].within_one_error])
        self.alpha_ = self.alpha_1se_ if self.cv_rule == "1se" else self.alpha_min_
        self._fit_at(self.alpha_, penalties[path], samples, found.moments)
        return float(l1_ratios[path])

    def _given_alphas(self) -> Vector | None:
        no_values = is_unset(self.alphas) or isinstance(self.alphas, Integral)
        return None if no_values else given_alphas(self.alphas)

    def _grid(self) -> Grid:
        if is_unset(self.alphas) and self.eps is None:
            return Grid()
        count = _N_ALPHAS if is_unset(self.alphas) else integer("alphas", self.alphas, low=1)
        if self.eps is None:
            return Grid(None, count, _EPS)
        return Grid(None, count, checked_eps(self.eps), fixed=True)


def mean_nonzeros(records: np.ndarray) -> np.ndarray:
    """Over the folds, with a row for each path."""
    return np.array([Curve(counts).means for counts in np.moveaxis(records["n_nonzero"], 0, -1)])


def ratios(name: str, given: Any) -> Vector:
    """One share of ℓ1 or several, as a vector."""
    shares = vector(name, np.atleast_1d(given), low=0)
    if not len(shares) or shares.max() > 1:
        raise ValueError(f"{name} must be one or more numbers in [0, 1], not {given!r}")
    return shares
