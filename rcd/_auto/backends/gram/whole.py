"""Least squares on few columns and many targets: one Gram matrix solves each in one step."""

import numpy as np

from rcd._auto.backends.gram.lasso import GramLasso, minimise
from rcd._auto.backends.gram.matrix import Gram
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.l1 import L1Psi

_ETA = 1e-10  # there is no second step, and on a small H exactness is cheap


def solve_together(f: LinearFunction, psi: L1Psi, B: np.ndarray) -> np.ndarray | None:
    """A row of x for each row of targets, as far as H resolves it; None if H would not pay."""
    if f.size > f.matrix.n_rows or not len(B):
        return None
    gram = Gram(f)
    local = gram.hold(f.everything, f.at(np.zeros(f.size)), lambda costs: costs.pays(len(B)))
    if local is None:
        return None
    slopes = -f.matrix.transposed_times_rows(B * f.weight, f.intercept)
    X = np.zeros(slopes.shape)
    lasso = GramLasso.of(gram, local, psi, X[0], slopes[0])
    for x, slope in zip(X, slopes, strict=True):
        minimise(lasso._replace(z=x, slope=slope), gram.factor, _ETA)
    return X
