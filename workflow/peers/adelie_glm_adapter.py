"""adelie with an intercept, for a race of estimators. `guest.py` runs this."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from adelie import glm, grpnet, matrix

_MANY = 10**9  # sweeps: only the tolerance or the race's clock should stop it


class _Ungrouped:
    """A group for each coefficient, which `grpnet` has no argument for.

    It multiplies `groups` by the number of classes, so that a feature's classes share a group. Its
    solver takes any groups, and so this gives the product that we want.
    """

    def __init__(self, n_features: int) -> None:
        self.n_features = n_features

    def __mul__(self, n_classes: int) -> np.ndarray:
        return np.arange(self.n_features * n_classes)


def prepare(
    A: Any, b: np.ndarray, logistic: bool, family: str, l1_ratio: float
) -> Callable[[np.ndarray, float], Any]:
    """A row of the path has the coefficients, feature by feature, and then the intercepts."""
    classes = np.unique(b)
    if family == "multinomial":
        loss = glm.multinomial((b[:, None] == classes).astype(float))
        groups = _Ungrouped(A.shape[1])
        scale = len(classes)  # it divides this loss by their number
    else:
        loss = (
            glm.binomial((b == classes[1]).astype(float)) if logistic else getattr(glm, family)(b)
        )
        groups = None
        scale = 1
    wrapped = matrix.sparse(A) if sp.issparse(A) else A  # a raw array has its quickest products

    def path(alphas: np.ndarray, tol: float) -> Any:
        state = grpnet(
            wrapped,
            loss,
            groups=groups,
            alpha=l1_ratio,
            lmda_path=alphas / scale,
            tol=tol,
            irls_tol=tol,
            max_iters=_MANY,
            early_exit=False,
            progress_bar=False,
        )
        return state.betas, np.reshape(state.intercepts, (-1, scale))

    return path
