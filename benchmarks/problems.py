"""Seeded problems with Figure 1's proportions: m = N/4, 52 entries a column, 1% nonzeros in x*."""

import math
import os
from contextlib import suppress

import numpy as np

import rcd

LOSSES = ["squared", "logistic"]
BLOCK_METHODS = ["rcd-v1", "rcd-v2", "ucdc-v2"]
PAPER_METHODS = [*BLOCK_METHODS, "ucdc-v1"]

# Cases that take gigabytes or many minutes run only if this list names them.
LARGE = os.environ.get("RCD_BENCH_LARGE", "").split(",")

ENTRIES_PER_COLUMN = 52  # the paper's density of 1e-4, at its m = 2¹⁹


def as_in_the_paper(name, **options):
    """The same method at every commit, though the default of `preconditioned` has changed."""
    if name in ("rcd-v2", "hybrid"):
        with suppress(TypeError):  # the first release had no such option
            return rcd.method(name, **options, preconditioned=False)
    return rcd.method(name, **options)


def instance(n, hard=False):
    n_samples = n // 4
    density = ENTRIES_PER_COLUMN / n_samples
    return rcd.datasets.nesterov(n, n_samples, density, math.ceil(n / 100), hard=hard)


def problem(loss, n, hard=False):
    lasso = instance(n, hard)
    if loss == "squared":
        return rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(lasso.c))
    logistic = rcd.Logistic(lasso.A, lasso.b > np.median(lasso.b))
    return rcd.Problem(logistic, rcd.L1(0.1 * logistic.c_max))
