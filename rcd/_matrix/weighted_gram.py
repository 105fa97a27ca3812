"""ZᵀDZ for one Z and any number of diagonal D."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from rcd._matrix import blocked
from rcd._matrix.matrix import Matrix
from rcd._support.jit import compiled
from rcd._support.types import Indices, Table, Vector

_DENSE = 0.2  # the share of entries from which BLAS is quicker than a sum over pairs of them
_PANEL = 2**16  # entries: so many rows are scaled at once, and stay in the cache for BLAS
_LEAST_PANEL = 256  # rows, so that BLAS does more than read and write the result


class WeightedGram:
    """Z is an array in any order, which is not copied, or a SciPy matrix."""

    def __init__(self, Z: Any) -> None:
        self._Z = Z.tocsr() if sparse.issparse(Z) else Z
        self._pairs: tuple[Indices, Indices, Vector] | None = None
        if sparse.issparse(Z) and Z.nnz < _DENSE * Z.shape[0] * Z.shape[1]:
            Z = self._Z
            Z.sort_indices()
            columns = np.require(Z.indices, np.intp, "CW")
            self._pairs = Z.indptr.astype(np.intp), columns, np.require(Z.data, float, "CW")

    def upper(self, weight: Vector, dtype: type = np.float64) -> np.ndarray:
        """The upper triangle, with zeros below it. `dtype` is the least precision that will do."""
        m, k = self._Z.shape
        if self._pairs:
            starts, columns, values = self._pairs
            out = np.zeros((k, k), order="F")
            weight = np.require(weight, float, "CW")
            for rows in blocked.blocks(m, blocked.SPARSE_PAIR * (len(values) / m) ** 2):
                _add_pairs(starts[rows.start : rows.stop + 1], columns, values, weight[rows], out.T)
            return out
        out = np.zeros((k, k), dtype, order="F")
        syrk = blas.get_blas_funcs("syrk", dtype=dtype)
        root = np.sqrt(weight)[:, None]
        height = max(_PANEL // k, _LEAST_PANEL)
        for block in blocked.blocks(m, k * k / 2):
            for top in range(block.start, block.stop, height):
                rows = slice(top, min(top + height, block.stop))
                panel = self._Z[rows]
                panel = panel.toarray() if sparse.issparse(panel) else panel
                panel = np.multiply(panel, root[rows], dtype=dtype)
                by_columns = panel.flags.f_contiguous
                panel = panel if by_columns else panel.T
                out = syrk(1.0, panel, 1.0, out, trans=by_columns, overwrite_c=True)
        return out


@compiled
def _add_pairs(
    starts: Indices, columns: Indices, values: Vector, weight: Vector, out: Table
) -> None:
    """Add each row's weighted outer product to the lower triangle."""
    for i in range(len(weight)):
        start = np.uint64(starts[i])
        for p in range(start, np.uint64(starts[i + 1])):
            j = np.uint64(columns[p])
            entry = weight[i] * values[p]
            for q in range(start, p + np.uint64(1)):
                out[j, np.uint64(columns[q])] += entry * values[q]


def view_or_copy(matrix: Matrix, stored: Indices) -> Any:
    """These columns of A, as an array or a SciPy matrix. All of them are not copied."""
    A = matrix.array
    return A if len(stored) == matrix.n_columns else A[:, stored]
