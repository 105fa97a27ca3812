"""scikit-learn's solvers."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from workflow.experiment.calls import Folds
from workflow.peers.peer import MANY, Peer
from workflow.peers.solutions import stack
from workflow.peers.validation import lasso_cv, logistic_cv

_STEPS_PER_RANK = 10  # LARS allocates by its most steps, so MANY would slow it


class ScikitLearn(Peer):
    """LIBLINEAR for logistic loss, and coordinate descent (`Lasso`) for least squares.

    `Lasso` gets a Gram matrix if the data is dense and tall. A path is `lasso_path`; LIBLINEAR
    takes no warm start there, so it solves each c afresh.

    With x ≥ 0, for least squares only, it is `Lasso(positive=True)`. At c = 0 its stopping test
    does not work, so each rung doubles its sweeps.

    Parameters
    ----------
    selection : {"cyclic", "random"}, default "cyclic"
        The order of the coordinates. "random" sits out logistic loss, where it changes nothing.
    """

    module = "sklearn"
    compiles = True
    penalties = ("l1", "positive l1", "nonnegative")

    def __init__(self, selection: str = "cyclic") -> None:
        super().__init__()
        self.selection = selection

    def prepare(self, problem: Any) -> None:
        super().prepare(problem)
        if self.logistic and (self.positive or self.selection != "cyclic"):
            raise NotImplementedError("LIBLINEAR takes no bounds, and has its own order")

    def convert(self, A: Any) -> Any:
        A = super().convert(A)
        if self.logistic:  # LIBLINEAR reads rows
            return A.tocsr() if sp.issparse(A) else np.ascontiguousarray(A)
        return A

    def fit(self, tol: float) -> np.ndarray:
        return self._solve(self.c, tol)

    def path(self, cs: np.ndarray, tol: float) -> np.ndarray | sp.csr_array:
        from sklearn import config_context
        from sklearn.linear_model import lasso_path

        if self.logistic:  # scikit-learn's LIBLINEAR takes no warm start
            return stack(self._solve(c, tol) for c in cs)
        alphas = cs / len(self.b)
        options = {"tol": tol, "max_iter": MANY, "copy_X": False, "positive": self.positive}
        order = {"selection": self.selection, "random_state": 0}
        with config_context(assume_finite=True):
            return lasso_path(self.A, self.b, alphas=alphas, **options, **order)[1].T

    def cross_validate(self, cs: np.ndarray, folds: Folds) -> float:
        from sklearn import config_context, linear_model

        given = linear_model, self.A, self.b, cs, folds
        with config_context(assume_finite=True):
            if self.logistic:
                return logistic_cv(*given, solver="liblinear", random_state=0)
            return lasso_cv(*given, copy_X=False, selection=self.selection, random_state=0)

    def _solve(self, c: float, tol: float) -> np.ndarray:
        from sklearn import config_context
        from sklearn.linear_model import Lasso, LogisticRegression

        A, b = self.A, self.b
        shared = {"tol": tol, "max_iter": MANY, "fit_intercept": False, "random_state": 0}
        with config_context(assume_finite=True):
            if self.logistic:
                model = LogisticRegression(C=1 / c, l1_ratio=1, solver="liblinear", **shared)
                return model.fit(A, b).coef_[0]
            if c == 0:  # its gap then never closes, so each rung doubles the sweeps instead
                shared |= {"tol": 0, "max_iter": math.ceil(2 ** -math.log10(tol))}
            gram = not sp.issparse(A) and A.shape[0] > A.shape[1]
            options = {"precompute": gram, "copy_X": False, "positive": self.positive}
            return Lasso(c / len(b), selection=self.selection, **options, **shared).fit(A, b).coef_


class Lars(Peer):
    """The exact homotopy, for least squares on dense data.

    It calls `lars_path`, and interpolates a path between the knots. With `positive=True`, which
    goes down to c = 0, it often ends at a point that is not the optimum, and is then shown as
    `not reached`.
    """

    module = "sklearn"
    first_tol = None
    penalties = ("l1", "positive l1", "nonnegative")

    def prepare(self, problem: Any) -> None:
        super().prepare(problem)
        if self.logistic or sp.issparse(self.A):
            raise NotImplementedError("LARS needs squared loss and dense data")

    def fit(self, tol: float) -> np.ndarray:
        return self._follow(self.c, return_path=False)[1]

    def path(self, cs: np.ndarray, tol: float) -> np.ndarray:
        """x is linear in c between the knots."""
        knots, coefs = self._follow(cs[-1], return_path=True)
        solutions = np.zeros((len(coefs), len(cs)))
        for j in np.flatnonzero(coefs.any(axis=1)):
            solutions[j] = np.interp(cs, knots[::-1], coefs[j, ::-1])
        return solutions.T

    def _follow(self, c: float, return_path: bool) -> tuple[np.ndarray, np.ndarray]:
        """The knots from c_max down to `c` and the solutions there, or the last of each alone."""
        from sklearn.linear_model import lars_path

        n_samples = len(self.b)
        alphas, _, coefs = lars_path(
            self.A,
            self.b,
            Gram="auto",
            max_iter=_STEPS_PER_RANK * min(self.A.shape),
            alpha_min=c / n_samples,
            method="lasso",
            return_path=return_path,
            positive=self.positive,
        )
        if self.positive:  # a coefficient that leaves the support may land just below 0
            coefs = np.maximum(coefs, 0)
        return alphas * n_samples, coefs
