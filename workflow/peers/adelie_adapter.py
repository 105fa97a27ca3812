"""The call of adelie. `guest.py` runs this in adelie's own environment."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from adelie import glm, grpnet, matrix

_MANY = 10**9  # sweeps: only the tolerance or the race's clock should stop it


def prepare(
    A: Any, b: np.ndarray, logistic: bool, group_sizes: list[int] | None = None
) -> Callable[[np.ndarray, float], Any]:
    n_samples, n_features = A.shape
    wrapped = matrix.sparse(A) if sp.issparse(A) else matrix.dense(A)
    loss = glm.binomial((b + 1) / 2) if logistic else glm.gaussian(b)
    sizes = np.array(group_sizes or [1] * n_features)  # for ℓ1, each column is a group
    starts = np.cumsum(sizes) - sizes
    weights = np.ones(len(sizes))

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
