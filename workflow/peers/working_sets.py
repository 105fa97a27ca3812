"""skglm, celer and Blitz, which all solve on working sets."""

import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from workflow.peers.peer import MANY, Peer
from workflow.peers.solutions import stack

_GROUP_EPOCHS = 50_000  # on one working set, as in skglm's `GroupLasso`


class Skglm(Peer):
    """Working sets with Anderson acceleration, or with proximal Newton steps for logistic loss.

    For ℓ1 it calls `AndersonCD`, or for logistic loss `ProxNewton`. x ≥ 0 needs squared loss.
    For groups it calls `GroupBCD`, or for logistic loss `GroupProxNewton`, on dense data only.
    A path uses warm starts.

    Parameters
    ----------
    ws_strategy : {"subdiff", "fixpoint"}, default "subdiff"
        How it scores the columns for a working set. `GroupProxNewton` has only the first.
    """

    module = "skglm"
    first_tol = 1.0  # it overshoots so far that even this may be enough
    compiles = True
    penalties = ("l1", "groups", "positive l1")

    def __init__(self, ws_strategy: str = "subdiff") -> None:
        super().__init__()
        self.ws_strategy = ws_strategy

    def prepare(self, problem: Any) -> None:
        super().prepare(problem)
        if self.positive and self.logistic:
            raise NotImplementedError("skglm's logistic regression takes no bounds")
        if self.group_sizes and self.logistic and sp.issparse(self.A):
            raise NotImplementedError("skglm's logistic group lasso needs dense data")
        if self.group_sizes and self.logistic and self.ws_strategy != "subdiff":
            raise NotImplementedError("skglm's logistic group lasso has one strategy")
        # Its tolerance is absolute: on a slope, or with "fixpoint" on a slope over a curvature.
        entries = self.A.data if sp.issparse(self.A) else self.A
        curvature = np.linalg.norm(entries) ** 2 / math.prod(self.A.shape)
        self._unit = 1 / curvature if self.ws_strategy == "fixpoint" else 1

    def fit(self, tol: float) -> np.ndarray:
        return next(self._solutions([self.c], tol))

    def path(self, cs: np.ndarray, tol: float) -> sp.csr_array:
        return stack(self._solutions(cs.tolist(), tol))

    def _solutions(self, cs: list[float], tol: float) -> Iterator[np.ndarray]:
        """Each starts from the last."""
        return self._with_groups(cs, tol) if self.group_sizes else self._with_l1(cs, tol)

    def _with_l1(self, cs: list[float], tol: float) -> Iterator[np.ndarray]:
        from skglm import GeneralizedLinearEstimator
        from skglm.datafits import Logistic, Quadratic
        from skglm.penalties import L1
        from skglm.solvers import AndersonCD, ProxNewton
        from sklearn import config_context

        loss, kind = (Logistic(), ProxNewton) if self.logistic else (Quadratic(), AndersonCD)
        solver = kind(
            max_iter=MANY, ws_strategy=self.ws_strategy, fit_intercept=False, warm_start=True
        )
        model = GeneralizedLinearEstimator(loss, solver=solver)
        for c in cs:
            alpha = c / len(self.b)
            solver.tol = tol * alpha * self._unit
            model.penalty = L1(alpha, self.positive)
            with config_context(assume_finite=True):
                model.fit(self.A, self.b)
            yield model.coef_.ravel()

    def _with_groups(self, cs: list[float], tol: float) -> Iterator[np.ndarray]:
        """By its solvers, since it has no estimator for logistic loss. They update x and Ax."""
        from skglm.datafits import LogisticGroup, QuadraticGroup
        from skglm.penalties import WeightedGroupL2
        from skglm.solvers import GroupBCD, GroupProxNewton
        from skglm.utils.data import grp_converter

        n_samples, n_features = self.A.shape
        members, offsets = grp_converter(self.group_sizes, n_features)
        weights = np.ones(len(self.group_sizes))
        if self.logistic:
            loss = LogisticGroup(offsets, members)
            solver = GroupProxNewton(max_iter=MANY)
        else:
            loss = QuadraticGroup(offsets, members)
            solver = GroupBCD(max_iter=MANY, max_epochs=_GROUP_EPOCHS, ws_strategy=self.ws_strategy)
        x = np.zeros(n_features)
        image = np.zeros(n_samples)
        for c in cs:
            alpha = c / n_samples
            solver.tol = tol * alpha * self._unit
            penalty = WeightedGroupL2(alpha, weights, offsets, members)
            yield solver.solve(self.A, self.b, loss, penalty, x, image)[0]


class Celer(Peer):
    """Working sets with dual extrapolation. Its estimators' settings, without their copies of A.

    It calls `celer_path`, for one c too, with proximal Newton steps for logistic loss. Groups and
    x ≥ 0 need squared loss.
    """

    module = "celer"
    compiles = True
    penalties = ("l1", "groups", "positive l1")

    def prepare(self, problem: Any) -> None:
        super().prepare(problem)
        if (self.group_sizes or self.positive) and self.logistic:
            raise NotImplementedError("celer's groups and bounds need squared loss")

    def fit(self, tol: float) -> np.ndarray:
        return self.path(np.array([self.c]), tol)

    def path(self, cs: np.ndarray, tol: float) -> np.ndarray:
        from celer import celer_path
        from sklearn import config_context

        kind, alphas = ("logreg", cs) if self.logistic else ("lasso", cs / len(self.b))
        options: dict[str, Any] = {"tol": tol, "max_iter": 10_000, "prune": True}
        if self.group_sizes:
            kind = "grouplasso"
            options["groups"] = self.group_sizes
        options["positive"] = self.positive
        options["use_PN"] = self.logistic
        with config_context(assume_finite=True):
            return celer_path(self.A, self.b, kind, alphas=alphas, **options)[1].T


class Blitz(Peer):
    """Working sets with proximal Newton steps.

    It solves a `LassoProblem` or a `LogRegProblem`. A path uses warm starts.
    """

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
