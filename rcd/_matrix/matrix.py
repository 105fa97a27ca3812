"""The user's A, checked once and viewed as columns."""

from typing import Any

import numpy as np
from scipy import sparse

from rcd._matrix import kernels
from rcd._matrix.access import Columns, read_only
from rcd._support import pickles
from rcd._support.checks import LARGEST, SMALLEST, magnitude
from rcd._support.frames import as_array
from rcd._support.types import Indices

_MOST_ROWS = 2**32 - 1  # kernels read the low word of an index


class Matrix:
    """A by columns, shared with the caller where its layout allows, and never written to."""

    n_classes = 1  # the copies of A that it stands for

    def __init__(self, A: Any) -> None:
        A = A if sparse.issparse(A) else as_array("A", A)
        if A.dtype.kind not in "biuf":
            raise TypeError(f"A must hold real numbers, not {A.dtype}")
        if A.ndim != 2 or 0 in A.shape:
            raise ValueError(f"A must be a matrix with rows and columns, but has shape {A.shape}")
        if A.dtype not in (np.float32, np.float64):
            A = A.astype(np.float64)
        self.n_rows, self.n_columns = A.shape
        if self.n_rows > _MOST_ROWS:
            raise ValueError(f"A has {self.n_rows:,} rows; the limit is {_MOST_ROWS:,}")
        self.squares = np.empty(self.n_columns)  # ‖Aⱼ‖²
        if sparse.issparse(A):
            A = A.tocsc()
        if not self._adopt(A):
            A = A.copy()
            A.sum_duplicates()
            if not self._adopt(A):
                raise ValueError("A is corrupt: it holds a row index outside its shape")
        self.nnz = int(self.columns.offsets[-1])
        if not np.isfinite(self.squares.max()):
            self._check_finite()

    def __getstate__(self) -> dict[str, Any]:
        return {"array": self.array}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The views are made afresh."""
        self.__init__(pickles.matrix(state)["array"])  # type: ignore[misc]

    def on_rows(self, kept: Indices) -> "Matrix":
        """A copy of some rows."""
        return Matrix(self.array[kept, :])

    def check_magnitude(self) -> None:
        """Refuse entries whose squares would overflow or vanish."""
        if not SMALLEST**2 * self.n_rows < self.squares.max() < LARGEST**2:
            magnitude("A", float(np.abs(self.columns.values[: self.nnz]).max(initial=0)))

    def sizes(self, block: Indices) -> Indices:
        """The number of entries in each of these columns of [A 1]."""
        offsets = self.columns.offsets.view(np.intp)
        stored = np.minimum(block, self.n_columns - 1)
        return np.where(block == stored, offsets[stored + 1] - offsets[stored], self.n_rows)

    def _adopt(self, A: Any) -> bool:
        """View A as `columns`, and tell whether its rows are sorted, unique and in range."""
        if sparse.issparse(A):
            offsets, values = A.indptr, A.data
            if offsets[0] or offsets[-1] > len(values) or (offsets[1:] < offsets[:-1]).any():
                raise ValueError("A is corrupt: its column offsets do not fit its entries")
            words = read_only(A.indices).view(np.uint32)
            rows = words.reshape(len(A.indices), A.indices.itemsize // words.itemsize)
            if rows[: offsets[-1], 1:].any():
                return False
        else:
            offsets = np.arange(self.n_columns + 1) * self.n_rows
            rows = None
            values = A.ravel(order="F")
        offsets = read_only(offsets.astype(np.int64, copy=False)).view(np.uint64)
        self.columns = Columns(offsets, rows, read_only(values))
        self.is_sparse = rows is not None
        # A in Fortran's order or as CSC, on the same memory as `columns`.
        self.array = A if self.is_sparse else self.columns.values.reshape(A.shape, order="F")
        return kernels.inspect(self.columns, self.n_rows, self.squares)

    def _check_finite(self) -> None:
        offsets, rows, values = self.columns
        finite = np.isfinite(values[: self.nnz])
        if not finite.all():
            p = int(finite.argmin())
            j = int(np.searchsorted(offsets, p, side="right")) - 1
            i = p % self.n_rows if rows is None else rows[p, 0]
            raise ValueError(f"A must be finite, but A[{i}, {j}] is {values[p]}")
