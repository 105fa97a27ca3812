"""R's glmnet. It is timed inside R, so passing the data and the answers costs it nothing."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from workflow.experiment.calls import Call, Coefficients, Folds
from workflow.peers.estimators import EstimatorPeer, warm_alphas
from workflow.peers.foreign import walk_down
from workflow.peers.peer import Peer
from workflow.peers.r import R

_FIRST_THRESH = 1e-5  # looser ones hardly save it time, and are tried if this one is enough
_CLASSIFIERS = ("binomial", "multinomial")
_WIDEST_COVARIANCE = 20_000  # columns: that method reserves a double for each pair of them
# The families that each algorithm serves, and the arguments that choose it.
_ALGORITHMS = {
    "plain": (("gaussian", "poisson", *_CLASSIFIERS), {"type.gaussian": "naive"}),
    "covariance": (("gaussian",), {"type.gaussian": "covariance"}),
    "modified.Newton": (_CLASSIFIERS, {"type.logistic": "modified.Newton"}),
}


class _Solver:
    """glmnet on one problem: a mean loss + α (r‖w‖₁ + (1 − r)‖w‖²/2), with X as it is."""

    def __init__(self, algorithm: str) -> None:
        if algorithm not in _ALGORITHMS:
            raise ValueError(f"algorithm is one of {', '.join(_ALGORITHMS)}, not {algorithm!r}")
        self.usage: dict[str, float] = {}  # the last fit's time and memory, as measured in R
        self._algorithm = algorithm
        self._families, self._settings = _ALGORITHMS[algorithm]
        self._r = R("glmnet", Path(__file__).with_name("glmnet_adapter.R"))

    def takes(self, family: str, n_features: int) -> bool:
        too_wide = self._algorithm == "covariance" and n_features > _WIDEST_COVARIANCE
        return family in self._families and n_features > 1 and not too_wide

    def prepare(
        self,
        X: Any,
        y: np.ndarray,
        family: str,
        intercept: bool,
        l1_ratio: float = 1,
        positive: bool = False,
    ) -> None:
        # It divides a Gaussian ridge by the spread of y, so ask for that much more.
        spread = np.sqrt(np.mean((y - intercept * y.mean()) ** 2)) if family == "gaussian" else 1
        self._lambda_per_alpha = l1_ratio + (1 - l1_ratio) * spread
        self._family = family
        self._n_samples = len(y)
        model = {"family": family, "intercept": intercept}
        model["alpha"] = l1_ratio / self._lambda_per_alpha
        model["lower.limits"] = 0 if positive else -np.inf
        self._r.call("prepare", **_by_columns(X), targets=y, **model, **self._settings)

    def path(self, alphas: np.ndarray, thresh: float) -> sp.csr_matrix:
        """A row for each α that it solved: each class's intercept, and then its coefficients."""
        shape, values, *indices = self._timed("path", thresh=thresh, **self._grid(alphas))
        columns, offsets = (index.astype(int) for index in indices)
        return sp.csr_matrix((values, columns, offsets), shape=shape[::-1].astype(int))

    def cross_validate(
        self, folds: Folds, alphas: np.ndarray | None, thresh: float | None = None
    ) -> float:
        """The least mean loss on the test rows. None leaves the grid or `thresh` at its default."""
        numbers = np.zeros(self._n_samples)
        for number, (_, test) in enumerate(folds, start=1):
            numbers[test] = number
        given = {} if alphas is None else self._grid(alphas)
        given |= {} if thresh is None else {"thresh": thresh}
        (deviance,) = self._timed("cross_validate", foldid=numbers, **given)
        return deviance.item() / (2 if self._family in _CLASSIFIERS else 1)

    def _grid(self, alphas: np.ndarray) -> dict[str, Any]:
        return {"lambda": alphas * self._lambda_per_alpha}

    def _timed(self, function: str, **arguments: Any) -> list[np.ndarray]:
        usage, *answer = self._r.call(function, **arguments)
        self.usage = dict(zip(("time", "peak_mb"), usage.tolist(), strict=True))
        return answer


class Glmnet(Peer):
    """Coordinate descent on strong sets. It calls `glmnet` or `cv.glmnet`, with `thresh` as `tol`.

    For one c it walks down from c_max by factors of 0.7, on the clock, as its manual advises.

    Parameters
    ----------
    algorithm : {"plain", "covariance", "modified.Newton"}, default "plain"
        "plain" is `type.gaussian="naive"` and `type.logistic="Newton"`. Each of the others takes
        the place of one of those, and sits out the problems on which it would change nothing.
    """

    module = "glmnet"
    first_tol = _FIRST_THRESH
    penalties = ("l1", "positive l1", "nonnegative")

    def __init__(self, algorithm: str = "plain") -> None:
        self._solver = _Solver(algorithm)

    @property
    def usage(self) -> dict[str, float]:
        return self._solver.usage

    def prepare(self, problem: Any) -> None:
        super().prepare(problem)
        family = "binomial" if self.logistic else "gaussian"
        if not self._solver.takes(family, self.A.shape[1]):
            raise NotImplementedError("this algorithm of glmnet is for other problems")
        self._solver.prepare(self.A, self.b, family, intercept=False, positive=self.positive)
        self.c_max = problem.loss.c_max

    def fit(self, tol: float) -> np.ndarray:
        cs = walk_down(self.c_max, self.c) if self.c else np.zeros(1)
        return self.path(cs, tol)[-1].toarray()

    def path(self, cs: np.ndarray, tol: float) -> sp.csr_matrix:
        return self._solver.path(cs / len(self.b), tol)[:, 1:]

    def cross_validate(self, cs: np.ndarray, folds: Folds) -> float:
        """The others keep a classifier's c in a fold, so its λ is per training row."""
        n_rows = len(folds[0][0]) if self.logistic else len(self.b)
        return self._solver.cross_validate(folds, cs / n_rows)


class GlmnetEstimator(EstimatorPeer):
    """`Glmnet`, for any call of an estimator. It gets X by columns, off the clock.

    Multinomial loss is ungrouped. Cross-validation has our folds, and without `n_points` its own
    grid and `thresh`.

    Parameters
    ----------
    algorithm : str, default "plain"
        As in `Glmnet`.
    """

    first_tol = _FIRST_THRESH
    compiles = False

    def __init__(self, algorithm: str = "plain") -> None:
        self._solver = _Solver(algorithm)

    @property
    def usage(self) -> dict[str, float]:
        return self._solver.usage

    def takes(self, call: Call) -> bool:
        """`cv.glmnet` does not choose among shares of ℓ1."""
        return len(call.l1_ratios) == 1 and self._solver.takes(call.family, call.X.shape[1])

    def prepare(self, call: Call) -> None:
        super().prepare(call)
        self._solver.prepare(call.X, call.y, call.family, intercept=True, l1_ratio=call.l1_ratio)

    def fit(self, tol: float) -> list[Coefficients]:
        call = self.call
        rows = self._solver.path(warm_alphas(call), tol)[-call.n_points :].toarray()
        solutions = rows.reshape(len(rows), call.targets.shape[1], -1)
        return [(solution[:, 1:], solution[:, 0]) for solution in solutions]

    def cross_validate(self, tol: float | None = None) -> float:
        call = self.call
        if call.has_own_grid:
            return self._solver.cross_validate(call.folds, None)
        alphas = call.alphas
        if call.family == "multinomial":  # it fails if a class has just one feature at every λ
            alphas = np.append(2 * call.alpha_max, alphas)
        return self._solver.cross_validate(call.folds, alphas, tol)


def _by_columns(X: Any) -> dict[str, Any]:
    if not sp.issparse(X):
        return {"shape": X.shape, "values": X}
    X = X.tocsc()
    return {"shape": X.shape, "values": X.data, "rows": X.indices, "offsets": X.indptr}
