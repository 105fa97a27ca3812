"""Other libraries' solvers, as methods. Each has its input and settings as it likes them best.

All minimise the same F as rcd, with no intercept, and stop on their own test at `state.tol`.
"""

import sys
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse as sp

import rcd

MANY = 10**6  # iterations: only the tolerance or the race's clock should stop a peer


class Peer:
    """A method of one step: the peer's whole fit."""

    module: str
    problem: Any = None

    def __init__(self) -> None:
        if not find_spec(self.module):
            raise ImportError(f'{self.module} is missing. Install it with: pip install ".[peers]"')

    def prepare(self, problem: Any) -> None:
        """Convert the data. The race calls this before it starts the clock."""
        self.problem = problem
        self.c = problem.penalty.c
        self.logistic = isinstance(problem.loss, rcd.Logistic)
        self.b = np.array(problem.loss.b, dtype=float)
        self.A = self.convert(problem.loss.A)

    def convert(self, A: Any) -> Any:
        """Writable float64 columns with 32-bit indices; dense if most entries are stored."""
        if sp.issparse(A) and A.nnz > 0.5 * A.shape[0] * A.shape[1]:
            A = A.toarray()
        if not sp.issparse(A):
            return np.require(A, float, ["F", "W"])
        if A.nnz >= 2**31:
            raise ValueError(f"{self.module} takes fewer than 2^31 nonzeros")
        A = A.tocsc()
        indices = [np.require(array, np.int32, "W") for array in (A.indices, A.indptr)]
        return sp.csc_matrix((np.require(A.data, float, "W"), *indices), shape=A.shape)

    def fit(self, tol: float) -> np.ndarray:
        raise NotImplementedError

    def steps(self, state: Any) -> Iterator[rcd.Step]:
        if self.problem is not state.problem:
            self.prepare(state.problem)
        with warnings.catch_warnings(action="ignore"):  # the answer is scored, not trusted
            x = self.fit(state.tol or 1e-8)
        state.reset(np.ravel(x))
        yield rcd.Step()


class ScikitLearn(Peer):
    """LIBLINEAR for logistic loss, and coordinate descent (`Lasso`) for least squares."""

    module = "sklearn"

    def convert(self, A: Any) -> Any:
        A = super().convert(A)
        if self.logistic:  # LIBLINEAR reads rows
            return A.tocsr() if sp.issparse(A) else np.ascontiguousarray(A)
        return A

    def fit(self, tol: float) -> np.ndarray:
        from sklearn import config_context
        from sklearn.linear_model import Lasso, LogisticRegression

        A, b = self.A, self.b
        shared = {"tol": tol, "max_iter": MANY, "fit_intercept": False, "random_state": 0}
        with config_context(assume_finite=True):
            if self.logistic:
                model = LogisticRegression(C=1 / self.c, l1_ratio=1, solver="liblinear", **shared)
                return model.fit(A, b).coef_
            gram = not sp.issparse(A) and A.shape[0] > A.shape[1]
            return Lasso(self.c / len(b), precompute=gram, copy_X=False, **shared).fit(A, b).coef_


class Skglm(Peer):
    """Working sets with Anderson acceleration, or with proximal Newton steps for logistic loss."""

    module = "skglm"

    def fit(self, tol: float) -> np.ndarray:
        from skglm import Lasso, SparseLogisticRegression
        from sklearn import config_context

        alpha = self.c / len(self.b)  # its tolerance is absolute, in the units of alpha
        estimator = SparseLogisticRegression if self.logistic else Lasso
        model = estimator(alpha=alpha, tol=tol * alpha, max_iter=MANY, fit_intercept=False)
        with config_context(assume_finite=True):
            return model.fit(self.A, self.b).coef_


class Celer(Peer):
    """Working sets with dual extrapolation. Its estimators' settings, without their copies of A."""

    module = "celer"

    def fit(self, tol: float) -> np.ndarray:
        from celer import celer_path
        from sklearn import config_context

        kind, alpha = ("logreg", self.c) if self.logistic else ("lasso", self.c / len(self.b))
        options = {"tol": tol, "max_iter": 10_000, "prune": True, "use_PN": self.logistic}
        with config_context(assume_finite=True):
            return celer_path(self.A, self.b, kind, alphas=[alpha], **options)[1]


class Blitz(Peer):
    """Working sets with proximal Newton steps."""

    module = "blitzl1"

    def fit(self, tol: float) -> np.ndarray:
        import blitzl1

        sys.modules["blitzl1._blitzl1"].__dict__["data_as"] = _data_as
        blitzl1.set_use_intercept(False)
        blitzl1.set_tolerance(tol)
        kind = blitzl1.LogRegProblem if self.logistic else blitzl1.LassoProblem
        return kind(self.A, self.b).solve(self.c).x


def _data_as(array: np.ndarray, pointer: Any) -> tuple[np.ndarray, Any]:
    """Replaces Blitz's helper, which takes a pointer type for a dtype. NumPy now refuses that."""
    array = np.asarray(array, dtype=pointer._type_)
    return array, array.ctypes.data_as(pointer)
