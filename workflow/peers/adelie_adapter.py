"""The call of adelie. `guest.py` runs this in adelie's own environment."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from adelie import glm, grpnet, matrix

_MANY = 10**9  # sweeps: only the tolerance or the race's clock should stop it


def prepare(A: Any, b: np.ndarray, logistic: bool) -> Callable[[np.ndarray, float], Any]:
    n_samples, n_features = A.shape
    wrapped = matrix.sparse(A) if sp.issparse(A) else matrix.dense(A)
    loss = glm.binomial((b + 1) / 2) if logistic else glm.gaussian(b)
    starts = np.arange(n_features)  # each column is a group
    weights = np.ones(n_features)

    def path(cs: np.ndarray, tol: float) -> Any:
        state = grpnet(
            wrapped,
            loss,
            groups=starts,
            penalty=weights,
            lmda_path=cs / n_samples,
            intercept=False,
            tol=tol,
            irls_tol=tol,
            max_iters=_MANY,
            early_exit=False,
            progress_bar=False,
        )
        return state.betas

    return path
