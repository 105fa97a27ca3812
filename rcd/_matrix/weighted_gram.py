"""ZᵀDZ for one Z and any number of diagonal D."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import blas

from rcd._matrix import blocked
from rcd._matrix.access import sparse_dot
from rcd._matrix.matrix import Matrix
from rcd._support.jit import compiled, vectorised
from rcd._support.types import Indices, Table, Vector

_DENSE = 0.2  # the share of entries from which BLAS is quicker than a sum over pairs of them
_PANEL = 2**16  # entries: so many rows are scaled at once, and stay in the cache for BLAS
_LEAST_PANEL = 256  # rows, so that BLAS does more than read and write the result

_Columns = NDArray[np.uint32]  # of each entry. No ZᵀDZ has more


class WeightedGram:
    """Z is an array in any order, which is not copied, or a SciPy matrix."""

    def __init__(self, Z: Any) -> None:
        self._Z = Z.tocsr() if sparse.issparse(Z) else Z
        self._rows: tuple[Indices, _Columns, Vector] | None = None
        if sparse.issparse(Z):
            Z = self._Z
            Z.sort_indices()
            columns = Z.indices.astype(np.uint32)
            self._rows = Z.indptr.astype(np.intp), columns, np.require(Z.data, float, ["C", "W"])

    def product(self, weight: Vector, t: Vector) -> Vector:
        """With t, which may end in an intercept. Sparse rows of weight 0 are not read."""
        k = self._Z.shape[1]
        shift = float(t[k:].sum())
        out = np.zeros(len(t))
        if self._rows:
            out[k:] = _add_product(*self._rows, weight, t, shift, out)
        else:
            image = weight * (self._Z @ t[:k] + shift)
            out[:k] = image @ self._Z
            out[k:] = image.sum()
        return out

    def upper(self, weight: Vector, dtype: type = np.float64) -> np.ndarray:
        """The upper triangle, with zeros below it. `dtype` is the least precision that will do."""
        m, k = self._Z.shape
        if self._rows and self._Z.nnz < _DENSE * m * k:
            starts, columns, values = self._rows
            out = np.zeros((k, k), order="F")
            weight = np.require(weight, float, ["C", "W"])
            for rows in blocked.blocks(m, blocked.SPARSE_PAIR * (len(values) / m) ** 2):
                _add_pairs(starts[rows.start : rows.stop + 1], columns, values, weight[rows], out.T)
            return out
        out = np.zeros((k, k), dtype, order="F")
        syrk = blas.get_blas_funcs("syrk", dtype=dtype)
        root = np.sqrt(weight)[:, None]
        even = weight.min() == weight.max() and self._Z.dtype == dtype  # then nothing is scaled
        factor = weight[0] if even else 1.0
        height = m if even and not self._rows else max(_PANEL // k, _LEAST_PANEL)
        for block in blocked.blocks(m, k * k / 2):
            for top in range(block.start, block.stop, height):
                rows = slice(top, min(top + height, block.stop))
                panel = self._Z[rows]
                panel = panel.toarray() if sparse.issparse(panel) else panel
                panel = panel if even else np.multiply(panel, root[rows], dtype=dtype)
                by_columns = panel.flags.f_contiguous
                panel = panel if by_columns else panel.T
                out = syrk(factor, panel, 1.0, out, trans=by_columns, overwrite_c=True)
        return out


@compiled
def _add_pairs(
    starts: Indices, columns: _Columns, values: Vector, weight: Vector, out: Table
) -> None:
    """Add each row's weighted outer product to the lower triangle."""
    for i in range(len(weight)):
        start = np.uint64(starts[i])
        for p in range(start, np.uint64(starts[i + 1])):
            j = columns[p]
            entry = weight[i] * values[p]
            for q in range(start, p + np.uint64(1)):
                out[j, columns[q]] += entry * values[q]


@vectorised
def _add_product(
    starts: Indices,
    columns: _Columns,
    values: Vector,
    weight: Vector,
    t: Vector,
    shift: float,
    out: Vector,
) -> float:
    """Add Zᵀu for u = D(Zt + shift), reading each row once. Returns the sum of u."""
    total = 0.0
    for i in range(len(weight)):
        if weight[i] == 0:
            continue
        start, stop = np.uint64(starts[i]), np.uint64(starts[i + 1])
        image = weight[i] * (shift + sparse_dot(columns, values, start, stop, t, None))
        total += image
        for p in range(start, stop):
            out[columns[p]] += values[p] * image
    return total


def view_or_copy(matrix: Matrix, stored: Indices) -> Any:
    """These columns of A, as an array or a SciPy matrix. All of them are not copied."""
    A = matrix.array
    return A if len(stored) == matrix.n_columns else A[:, stored]
