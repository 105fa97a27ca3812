"""What the cross-validated estimators share: scikit-learn's splitters and `n_jobs`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from rcd._solve.cross_validation import CrossValidation, PenaltyPath, Scores
from rcd._solve.folds import Folds
from rcd._solve.samples import Samples
from rcd._support.checks import number, vector
from rcd._support.types import Vector
from rcd.estimators._fitting import LinearEstimator, solver_options, warn_of

_FINAL_TOL = 1e-10  # equivalent data, such as weights and repeated rows, then give one model


class ValidatedEstimator(LinearEstimator):
    """A linear model that chooses its own penalty."""

    def get_metadata_routing(self) -> MetadataRouter:
        """`fit` takes `sample_weight` itself, and hands the splitter what that asks for."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        mapping = MethodMapping().add(caller="fit", callee="split")
        return router.add(splitter=self.cv, method_mapping=mapping)

    def _splits(self, samples: Samples, params: dict[str, Any]) -> Iterable[tuple[Any, Any]]:
        """The training and test rows of each fold."""
        splitter = check_cv(self.cv, samples.y, classifier=is_classifier(self))
        if params and get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params).splitter.split
        return splitter.split(samples.X, samples.y, **params)

    def _validate(
        self, plan: CrossValidation, folds: Folds, paths: Sequence[PenaltyPath]
    ) -> Scores:
        """Run the plan, with one warning for all the fits that fall short."""
        found = plan.run(folds, paths, effective_n_jobs(self.n_jobs), bool(self.verbose))
        warn_of(found.unconverged, found.scores.size, type(self).__name__, stacklevel=4)
        return found

    def _path_options(self) -> dict[str, Any]:
        """For the folds' fits, which one progress bar counts."""
        return solver_options(self.tol, self.max_iter, self.random_state, verbose=False)

    def _solver_options(self) -> dict[str, Any]:
        """For the last fit. It is one among hundreds and the only one kept, so it aims higher."""
        return super()._solver_options() | {"tol": min(number("tol", self.tol), _FINAL_TOL)}


def ratios(name: str, given: Any) -> Vector:
    """One share of ℓ1 or several, as a vector."""
    shares = vector(name, np.atleast_1d(given), low=0)
    if not len(shares) or shares.max() > 1:
        raise ValueError(f"{name} must be one or more numbers in [0, 1], not {given!r}")
    return shares
