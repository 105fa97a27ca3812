"""Write a store of any size with kdda's traits: binary entries, Zipf's law and lopsided labels.

It is made a piece at a time, so memory grows with the rows and the columns, not with the entries.
"""

from itertools import pairwise

import numpy as np
from numba import njit
from scipy.optimize import brentq
from scipy.special import expit

from rcd.datasets._store import PIECE, new_store, write_store

FULLEST = 0.5  # the share of the rows that the fullest column is in
COMMON = 0.01  # columns in more than this share of the rows tilt the labels
PLANTED = 0.1  # the share of the columns that have a random coefficient
MAJORITY = 0.85  # the share of the labels that are 1


def write(store, n_samples, n_features, nnz):
    """`nnz` is met to within a fraction of a percent."""
    rng = np.random.default_rng(0)
    counts = rng.permutation(_zipf_counts(n_samples, n_features, nnz))
    offsets = np.append(0, np.cumsum(counts))
    b = _labels(offsets, n_samples, rng)
    pieces = ((rows, np.ones(len(rows), np.float32)) for _, rows in _pieces(offsets, n_samples))
    with new_store(store) as path:
        write_store(path, b, offsets, pieces, "float32", {})


def _zipf_counts(n_samples, n_features, nnz):
    """Entries in each column, in inverse proportion to its shifted rank, and at least one."""
    ranks = np.arange(n_features)
    most = FULLEST * n_samples

    def counts(shift):
        return np.maximum(most * shift / (ranks + shift), 1).astype(np.int64)

    return counts(brentq(lambda shift: counts(shift).sum() - nnz, 1e-9, n_features, rtol=1e-4))


def _labels(offsets, n_samples, rng):
    """From a logistic model. It has no intercept, so the common columns stand in for one."""
    counts = np.diff(offsets)
    x = rng.standard_normal(len(counts)) * (rng.random(len(counts)) < PLANTED)
    common = counts > COMMON * n_samples
    scores = np.zeros(n_samples)
    n_common = np.zeros(n_samples)
    for columns, rows in _pieces(offsets, n_samples):
        _add_product(scores, rows, counts[columns], x[columns])
        _add_product(n_common, rows, counts[columns], common[columns])
    tilt = brentq(lambda tilt: expit(scores + tilt * n_common).mean() - MAJORITY, -9, 9, xtol=1e-4)
    return np.where(rng.random(n_samples) < expit(scores + tilt * n_common), 1.0, -1.0)


def _pieces(offsets, n_samples):
    """Runs of columns and their entries' rows. Each call draws the same, so none is kept."""
    rng = np.random.default_rng(1)
    cuts = np.searchsorted(offsets, np.arange(0, offsets[-1], PIECE))
    for first, end in pairwise([*cuts, len(offsets) - 1]):
        yield slice(first, end), _rows(np.diff(offsets[first : end + 1]), n_samples, rng)


@njit
def _rows(counts, n_samples, rng):
    rows = np.empty(counts.sum(), np.int32)
    place = 0
    for count in counts:
        start = 0
        for k in range(count):  # a row from each of `count` strata: they are distinct, and ascend
            end = (k + 1) * n_samples // count
            rows[place] = start + int(rng.random() * (end - start))
            start = end
            place += 1
    return rows


@njit
def _add_product(image, rows, counts, x):
    start = 0
    for j, count in enumerate(counts):
        if x[j]:
            for row in rows[start : start + count]:
                image[row] += x[j]
        start += count
