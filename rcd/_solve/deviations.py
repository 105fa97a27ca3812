"""The columns' weighted standard deviations, from two passes over X in chunks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from rcd._problem.certificate.moments import resolution
from rcd._support.types import Indices, Mask, Vector

_CHUNK_ENTRIES = 2**16  # a chunk stays in the processor's cache
_FEWEST_ROWS = 16  # in a chunk: with fewer, adding up the chunks costs as much as reading them
_EMPTY = 1e-100  # a smaller deviation has a square that may vanish


def deviations(X: Any, weight: Vector) -> Vector:
    """Those of the population, and 1 for a constant column. Rows of weight zero are not seen."""
    deviation, constant = spread(X, weight)
    return np.where(constant, 1.0, deviation)


@np.errstate(over="ignore", invalid="ignore")  # the loss refuses entries that are so large
def spread(X: Any, weight: Vector) -> tuple[Vector, Mask]:
    """The deviations, and which columns are constant but for rounding."""
    if sparse.issparse(X) and not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    about = _sparse_moments if sparse.issparse(X) else _dense_moments
    shares = weight / weight.sum()
    mean, _ = about(X, shares, np.zeros(X.shape[1]))
    error, square = about(X, shares, mean)  # the corrected two-pass algorithm
    deviation = np.sqrt(square - error**2)
    least = resolution(X.dtype, int(np.count_nonzero(weight))) * np.abs(mean) + _EMPTY
    return deviation, ~(np.isfinite(deviation) & (deviation > least))


def _dense_moments(X: np.ndarray, shares: Vector, centre: Vector) -> tuple[Vector, Vector]:
    """The means of X − centre, and of its squares."""
    first, second = np.zeros((2, len(centre)))
    size = max(_CHUNK_ENTRIES // len(centre), _FEWEST_ROWS)
    for start in range(0, len(X), size):
        share = shares[start : start + size]
        chunk = X[start : start + size] - centre
        chunk[share == 0] = 0
        first += share @ chunk
        second += share @ np.square(chunk, out=chunk)
    return first, second


def _sparse_moments(X: Any, shares: Vector, centre: Vector) -> tuple[Vector, Vector]:
    n = len(centre)
    first, second, stored, counts = np.zeros((4, n))
    for rows, columns, values in _entries(X):
        share = shares[rows]
        excess = np.where(share > 0, values - centre[columns], 0)
        first += np.bincount(columns, share * excess, n)
        second += np.bincount(columns, share * excess**2, n)
        stored += np.bincount(columns, share, n)
        counts += np.bincount(columns, share > 0, n)
    # The share of a full column's zeros must be exactly 0, since a huge mean multiplies it.
    zeros = np.where(counts < np.count_nonzero(shares), np.maximum(1 - stored, 0), 0)
    return first - zeros * centre, second + zeros * centre**2


def _entries(X: Any) -> Iterator[tuple[Indices, Indices, Vector]]:
    """The rows, columns and values of CSR or CSC."""
    size = max(_CHUNK_ENTRIES, X.shape[1])
    for start in range(0, X.nnz, size):
        stop = min(start + size, X.nnz)
        first, last = np.searchsorted(X.indptr, np.array([start, stop], X.indptr.dtype), "right")
        lengths = np.diff(X.indptr[first - 1 : last + 1].clip(start, stop))
        major = np.repeat(np.arange(len(lengths)) + first - 1, lengths)
        minor = X.indices[start:stop]
        rows, columns = (major, minor) if X.format == "csr" else (minor, major)
        yield rows, columns, X.data[start:stop]
