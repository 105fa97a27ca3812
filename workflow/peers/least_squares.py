"""SciPy's solver for nonnegative least squares."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from workflow.peers.peer import MANY, Peer


class Nnls(Peer):
    """Lawson and Hanson's active set, which `LinearRegression(positive=True)` calls too."""

    module = "scipy"
    first_tol = None
    penalties = ("nonnegative",)

    def prepare(self, problem: Any) -> None:
        super().prepare(problem)
        if self.logistic:
            raise NotImplementedError("nnls needs squared loss")

    def convert(self, A: Any) -> np.ndarray:
        """It reads dense rows."""
        return np.require(A.toarray() if sp.issparse(A) else A, float, ["C", "W"])

    def fit(self, tol: float) -> np.ndarray:
        from scipy.optimize import nnls

        return nnls(self.A, self.b, maxiter=MANY)[0]
