"""Least squares on few columns: the whole Gram matrix solves each target and each c in one step."""

from collections.abc import Iterable
from math import inf

import numpy as np

from rcd._auto.backends.gram.cholesky import Factor
from rcd._auto.backends.gram.lasso import GramLasso, minimise
from rcd._auto.costs import MAX_GRAM
from rcd._problem.certificate.moments import NormalEquations
from rcd._problem.certificate.together import Nets
from rcd._support.deadline import check_time

_LOST = 4  # times its rounding: a column whose square is smaller may be constant

# Costs, in the units of `costs`. They are fits to timings of both ways.
_PAIR = 0.025  # two entries of a row, by BLAS
_LAYOUT = 1.5  # an entry of a dense chunk
_GRAM_ENTRY = 1  # in each run
_DENSE_SET_UP = 5  # per entry: a centred copy, and the passes of a first run on the rows
_SPARSE_SET_UP = 2  # what a sparse entry costs in those, beyond its cost in a chunk
_RUN_ENTRY = 1  # the passes of each further run
_RUN_ROW = 10
_RUN_PYTHON = 2e5


def whole_pays(m: int, n: int, entries: int, runs: int) -> bool:
    """Whether so many runs cost less on the whole Gram matrix than on the rows."""
    if n >= m or n > MAX_GRAM:
        return False
    whole = m * n * (_PAIR * n + _LAYOUT) + runs * _GRAM_ENTRY * n**2
    set_up = entries * (_DENSE_SET_UP if entries == m * n else _SPARSE_SET_UP)
    return whole < set_up + runs * (_RUN_ENTRY * entries + _RUN_ROW * m + _RUN_PYTHON)


def solve_together(
    equations: NormalEquations,
    nets: Nets,
    X: np.ndarray,
    rows: Iterable[int],
    eta: float,
    follow: bool,
) -> None:
    """Lower the least subgradient of these rows of X by η. Each may `follow` the one before."""
    H = equations.H
    n = len(H)
    resolved = H.diagonal() > _LOST * equations.x_error**2
    (local,) = resolved.nonzero()
    lower = np.where(resolved, 0.0 if nets.positive else -inf, 0.0)
    upper = np.where(resolved, inf, 0.0)
    X[:, ~resolved] = 0
    factor = Factor.empty(n)
    for k in rows:
        check_time()
        x = X[k]
        if follow and k:
            x[:] = X[k - 1]
        ridge = nets.ridge[k]
        slope = H.dot(x)
        slope += ridge * x
        slope -= equations.q[k % len(equations.q)]
        lasso = GramLasso(H, local, nets.threshold[k], ridge, lower, upper, x, slope)
        minimise(lasso, factor, eta)
