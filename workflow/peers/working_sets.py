"""skglm, celer and Blitz, which all solve on working sets."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from workflow.peers.peer import MANY, Peer
from workflow.peers.solutions import stack


class Skglm(Peer):
    """Working sets with Anderson acceleration, or with proximal Newton steps for logistic loss."""

    module = "skglm"
    compiles = True

    def fit(self, tol: float) -> np.ndarray:
        return next(self._solutions([self.c], tol))

    def path(self, cs: np.ndarray, tol: float) -> sp.csr_array:
        return stack(self._solutions(cs.tolist(), tol))

    def _solutions(self, cs: list[float], tol: float) -> Iterator[np.ndarray]:
        """Each starts from the last."""
        from skglm import Lasso, SparseLogisticRegression
        from sklearn import config_context

        estimator = SparseLogisticRegression if self.logistic else Lasso
        model = estimator(max_iter=MANY, fit_intercept=False, warm_start=True)
        for c in cs:
            model.alpha = c / len(self.b)
            model.tol = tol * model.alpha  # its tolerance is absolute, in the units of alpha
            with config_context(assume_finite=True):
                model.fit(self.A, self.b)
            yield model.coef_.ravel()


class Celer(Peer):
    """Working sets with dual extrapolation. Its estimators' settings, without their copies of A."""

    module = "celer"

    def fit(self, tol: float) -> np.ndarray:
        return self.path(np.array([self.c]), tol)

    def path(self, cs: np.ndarray, tol: float) -> np.ndarray:
        from celer import celer_path
        from sklearn import config_context

        kind, alphas = ("logreg", cs) if self.logistic else ("lasso", cs / len(self.b))
        options = {"tol": tol, "max_iter": 10_000, "prune": True, "use_PN": self.logistic}
        with config_context(assume_finite=True):
            return celer_path(self.A, self.b, kind, alphas=alphas, **options)[1].T


class Blitz(Peer):
    """Working sets with proximal Newton steps."""

    module = "blitzl1"

    def fit(self, tol: float) -> np.ndarray:
        return next(self._solutions([self.c], tol))

    def path(self, cs: np.ndarray, tol: float) -> sp.csr_array:
        return stack(self._solutions(cs.tolist(), tol))

    def _solutions(self, cs: list[float], tol: float) -> Iterator[np.ndarray]:
        """Each starts from the last, and overwrites it."""
        import blitzl1

        sys.modules["blitzl1._blitzl1"].__dict__["data_as"] = _data_as
        blitzl1.set_use_intercept(False)
        blitzl1.set_tolerance(tol)
        kind = blitzl1.LogRegProblem if self.logistic else blitzl1.LassoProblem
        problem = kind(self.A, self.b)
        x = None
        for c in cs:
            x = problem.solve(c, initial_x=x).x
            yield x


def _data_as(array: np.ndarray, pointer: Any) -> tuple[np.ndarray, Any]:
    """Replaces Blitz's helper, which takes a pointer type for a dtype. NumPy now refuses that."""
    array = np.asarray(array, dtype=pointer._type_)
    return array, array.ctypes.data_as(pointer)
