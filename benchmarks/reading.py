"""Reading LIBSVM text with 2 million nonzeros, alone and against scikit-learn's reader."""

import timeit

import numpy as np
from sklearn.datasets import load_svmlight_file

from rcd.datasets import load_libsvm

from .measures import SingleCalls

N_ROWS = 20_000
ROW_LENGTH = 100
DIGITS = [1, 6, 17]  # counts, C's default, and all that a double holds


def file(digits):
    return f"{digits}-digits.svm"


def best_time(task):
    return min(timeit.repeat(task, number=1, repeat=3))


class Reader(SingleCalls):
    params = (DIGITS,)
    param_names = ("digits",)
    repeat = 5

    def setup_cache(self):
        """Write the files once, into the folder that asv makes for the run."""
        rng = np.random.default_rng(0)
        indices = rng.integers(1, 1000, (N_ROWS, ROW_LENGTH)).cumsum(axis=1)
        values = rng.random((N_ROWS, ROW_LENGTH))
        table = np.stack([indices, values], axis=2).reshape(N_ROWS, -1)
        for digits in DIGITS:
            np.savetxt(file(digits), table, "+1" + ROW_LENGTH * f" %d:%.{digits}g")

    def setup(self, digits):
        load_libsvm(file(digits))

    def time_read(self, digits):
        load_libsvm(file(digits))

    def track_share_of_scikit_learn(self, digits):
        def ours():
            return load_libsvm(file(digits))

        def theirs():
            return load_svmlight_file(file(digits), zero_based=False)

        A, b = ours()
        expected, labels = theirs()
        if A.shape != expected.shape or (A - expected).nnz or not np.array_equal(b, labels):
            raise RuntimeError("the readers disagree")
        return best_time(ours) / best_time(theirs)

    track_share_of_scikit_learn.unit = "of its time"
