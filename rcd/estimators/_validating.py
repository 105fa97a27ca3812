"""What the cross-validated estimators share: scikit-learn's splitters and `n_jobs`."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from inspect import signature
from numbers import Integral
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from rcd._problem.certificate.moments import Moments
from rcd._solve.cross_validation import CrossValidation, PenaltyPath, Scores
from rcd._solve.folds import Folds
from rcd._solve.grid import first_point
from rcd._solve.held_out import HeldOut, Measure
from rcd._solve.samples import LossKind, PenaltyOfC, Samples, Training, in_units
from rcd._solve.tall import first_c
from rcd._solve.validation import within_one_error
from rcd._support.checks import boolean, number, vector
from rcd._support.types import Vector
from rcd.estimators._families import alpha_grid, n_points
from rcd.estimators._fitting import LinearEstimator, LinearRegressor, solver_options, warn_of

_FINAL_TOL = 1e-10  # equivalent data, such as weights and repeated rows, then give one model


class ValidatedEstimator(LinearEstimator):
    """A linear model that chooses its own penalty."""

    cv_rule = "min"  # for a pickle from before it existed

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
        self, plan: CrossValidation, folds: Folds, paths: Sequence[PenaltyPath]
    ) -> Scores:
        """Run the plan, with one warning for all the fits that fall short."""
        found = plan.run(folds, paths, effective_n_jobs(self.n_jobs), bool(self.verbose))
        warn_of(found.unconverged, found.scores.size, type(self).__name__, stacklevel=4)
        return found

    def _solver_options(self) -> dict[str, Any]:
        """For the last fit. It is one among hundreds and the only one kept, so it aims higher."""
        return super()._solver_options() | {"tol": min(number("tol", self.tol), _FINAL_TOL)}


class ValidatedRegressor(LinearRegressor, ValidatedEstimator):
    """It chooses alpha, and one of several shares of ℓ1."""

    _measure: Measure = staticmethod(HeldOut.squared_error)
    _errors_name = "mse_path_"

    def _search(self, samples: Samples, l1_ratios: Vector, params: dict[str, Any]) -> float:
        """Fit with the penalty that `cv_rule` chooses, and return its l1_ratio."""
        plan = self._plan(self._kind, samples, self._measure)
        lasso = self._penalties(1.0)
        n_fits = len(l1_ratios) * n_points(self.alphas)
        folds = plan.folds(self._splits(samples, params), n_fits, lasso(1.0))
        first = cache(partial(self._first_alpha, samples, lasso, folds.whole))
        alphas = np.array([self._grid(samples, ratio, first) for ratio in l1_ratios])
        paths = [
            PenaltyPath(samples.weight.sum() * grid, self._penalties(ratio))
            for grid, ratio in zip(alphas, l1_ratios, strict=True)
        ]
        errors = self._validate(plan, folds, paths).scores
        path, point = divmod(int(errors.mean(axis=0).argmin()), alphas.shape[1])
        if self.cv_rule == "1se":
            point = within_one_error(errors[:, path].T)

        self.alpha_ = float(alphas[path, point])
        self.alphas_ = alphas if isinstance(self.alphas, Integral) and len(paths) > 1 else alphas[0]
        setattr(self, self._errors_name, np.moveaxis(errors, 0, -1).squeeze())
        self._fit_at(self.alpha_, paths[path].penalty, samples, folds.whole)
        return float(l1_ratios[path])

    def _grid(self, samples: Samples, l1_ratio: float, first: Callable[[], float]) -> Vector:
        return alpha_grid(self.alphas, self.eps, l1_ratio, first)

    def _first_alpha(self, samples: Samples, lasso: PenaltyOfC, moments: Moments | None) -> float:
        """The least that leaves every penalised coefficient at zero."""
        lasso = in_units(lasso, samples.deviations(moments) if self.standardize else None)
        first = first_c(moments, lasso(1.0)) if moments else None
        if first is None:
            training = Training(self._kind, samples.weighted(samples.weight), self._has_intercept())
            first, _ = first_point(training.loss, lasso)
        return first / samples.weight.sum()


def ratios(name: str, given: Any) -> Vector:
    """One share of ℓ1 or several, as a vector."""
    shares = vector(name, np.atleast_1d(given), low=0)
    if not len(shares) or shares.max() > 1:
        raise ValueError(f"{name} must be one or more numbers in [0, 1], not {given!r}")
    return shares
