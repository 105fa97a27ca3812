"""Seeded problems with Figure 1's proportions: m = N/4, 52 entries a column, 1% nonzeros in x*."""

import numpy as np

import rcd

LOSSES = ["squared", "logistic"]


def instance(n, hard=False):
    return rcd.datasets.nesterov(n, n // 4, 52 / (n // 4), -(-n // 100), hard=hard)


def problem(loss, n, hard=False):
    lasso = instance(n, hard)
    if loss == "squared":
        return rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(lasso.c))
    logistic = rcd.Logistic(lasso.A, lasso.b > np.median(lasso.b))
    return rcd.Problem(logistic, rcd.L1(0.1 * logistic.c_max))
