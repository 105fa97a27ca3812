"""Keep a path's solutions in little memory."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp


def stack(solutions: Iterable[np.ndarray]) -> sp.csr_array:
    """A sparse row for each x, which is copied as it arrives."""
    supports = []
    values = []
    for x in solutions:
        support = np.flatnonzero(x != 0)  # NumPy searches a mask far faster than floats
        supports.append(support)
        values.append(x[support])
    offsets = np.cumsum([0, *map(len, supports)])
    arrays = np.concatenate(values), np.concatenate(supports), offsets
    return sp.csr_array(arrays, shape=(len(supports), len(x)))
