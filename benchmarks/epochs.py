"""An epoch (N coordinate updates) of the paper's methods, on the lasso at N = 2¹⁸.

Each figure is a ratio of times taken moments apart, so a drift in the machine's speed cancels.
"""

import timeit

import numpy as np
from scipy import sparse

import rcd

from .problems import BLOCK_METHODS, PAPER_METHODS, as_in_the_paper, problem

N = 2**18  # A is far larger than the processor's caches
ROUNDS = 5


def seconds(lasso, method, iterations):
    return rcd.solve(lasso, method, tol=0, max_iter=iterations).time


def median_ratio(numerator, denominator):
    return float(np.median([numerator() / denominator() for _ in range(ROUNDS)]))


class Epoch:
    """The mean of the first epochs, set-up included, in SciPy's products Aᵀv."""

    params = (PAPER_METHODS,)
    param_names = ("method",)
    unit = "products"
    epochs = 5

    def track_products(self, method):
        lasso = problem("squared", N)
        per_epoch = N if method == "ucdc-v1" else 100  # a block holds 1% of the coordinates

        def epoch():
            return seconds(lasso, as_in_the_paper(method), self.epochs * per_epoch) / self.epochs

        def product():
            return min(timeit.repeat(lambda: lasso.loss.A.T @ lasso.loss.b, number=1, repeat=5))

        return median_ratio(epoch, product)


class EmptyRows:
    """The slowdown from many empty rows. It would be large if an iteration cost O(m)."""

    params = (BLOCK_METHODS,)
    param_names = ("method",)
    unit = "times as long"
    spacing = 30  # 29 empty rows follow each real one
    tau = 64

    def track_slowdown(self, name):
        plain = problem("squared", N)
        padded = rcd.Problem(self.padded(plain.loss.A, plain.loss.b), plain.penalty)
        method = as_in_the_paper(name, tau=self.tau)
        iterations = N // self.tau
        return median_ratio(
            lambda: seconds(padded, method, iterations),
            lambda: seconds(plain, method, iterations),
        )

    def padded(self, A, b):
        entries = (A.data, self.spacing * A.indices, A.indptr)
        tall = sparse.csc_array(entries, shape=(self.spacing * len(b), N))
        return rcd.LeastSquares(tall, np.repeat(b, self.spacing))
