"""Copies of a few columns, for the factorisations that SciPy does."""

from typing import Any

import numpy as np
from scipy import sparse

from rcd._matrix.matrix import Matrix
from rcd._support.types import Indices

MOST_DENSE = 2**25  # entries in a dense copy, which then takes 268 MB
_ALWAYS_DENSE = 8  # columns: no more than the vectors that any run keeps


def fits_densely(n_rows: int, n_columns: int) -> bool:
    """Whether a dense copy is within the limit of size."""
    return n_columns <= _ALWAYS_DENSE or n_rows * n_columns <= MOST_DENSE


def dense_copy(matrix: Matrix, block: Indices) -> np.ndarray:
    """These columns of [A 1], in float64 and Fortran order."""
    offsets, rows, values = matrix.columns
    out = np.zeros((matrix.n_rows, len(block)), order="F")
    if rows is None:
        stored = block[block < matrix.n_columns]
        out.T[: len(stored)] = values.reshape(-1, matrix.n_rows)[stored]
        out[:, len(stored) :] = 1
        return out
    for k, j in enumerate(block.tolist()):
        if j == matrix.n_columns:
            out[:, k] = 1
        else:
            entries = slice(offsets[j], offsets[j + 1])
            out[rows[entries, 0], k] = values[entries]
    return out


def sparse_copy(matrix: Matrix, block: Indices) -> Any:
    """The same as a SciPy matrix, for a sparse A."""
    offsets, rows, values = matrix.columns
    assert rows is not None
    stored = block[block < matrix.n_columns]
    sizes = matrix.sizes(stored)
    ends = np.cumsum(sizes)
    places = np.repeat(offsets[stored].astype(np.intp) - (ends - sizes), sizes)
    places += np.arange(len(places))
    arrays = values[places].astype(float), rows[places, 0].astype(np.intp), np.append(0, ends)
    copy = sparse.csc_array(arrays, shape=(matrix.n_rows, len(stored)))
    ones = sparse.csc_array(np.ones((matrix.n_rows, len(block) - len(stored))))
    return sparse.hstack([copy, ones], format="csc")
