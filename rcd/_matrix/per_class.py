"""[A 1] once for each class, as one block-diagonal matrix that is never built.

Its columns are each class's coefficients in turn, and then the intercepts. Its rows are each
class's scores in turn.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from rcd._matrix import kernels
from rcd._matrix.copies import dense_copy
from rcd._matrix.exact import exact_product
from rcd._matrix.matrix import Matrix
from rcd._matrix.products import Products
from rcd._support.types import Indices, Scale, Table, Vector, as_vector

# Of all the columns: from so many, one product for all classes is quicker than one for each.
_DENSE_TOGETHER = 0.15
_SPARSE_TOGETHER = 0.5
_SMALL = 10_000  # entries of A, whose product for all classes costs less than the calls for each


class PerClass(Matrix):
    """It has no `columns` of its own. `single` is A."""

    def __init__(self, single: Matrix, n_classes: int) -> None:
        self.single = single
        self.n_classes = n_classes
        self.is_sparse = single.is_sparse
        self.n_rows = n_classes * single.n_rows
        self.n_columns = n_classes * single.n_columns
        self.nnz = n_classes * single.nnz
        self.squares = np.tile(single.squares, n_classes)

    def __reduce__(self) -> tuple[type, tuple[Matrix, int]]:
        return PerClass, (self.single, self.n_classes)

    def sizes(self, block: Indices) -> Indices:
        return self.single.sizes(self.places(block)[1])

    def places(self, block: Indices) -> tuple[Indices, Indices]:
        """Each coordinate's class, and its column of [A 1]."""
        classes, columns = np.divmod(block, self.single.n_columns)
        intercepts = block >= self.n_columns
        classes[intercepts] = block[intercepts] - self.n_columns
        columns[intercepts] = self.single.n_columns
        return classes, columns

    def dense_rows(self, block: Indices) -> tuple[Indices, Table]:
        """Each coordinate's class, and a copy of its column of [A 1] as a row."""
        classes, columns = self.places(block)
        distinct, places = np.unique(columns, return_inverse=True)
        return classes, dense_copy(self.single, distinct).T[places]

    def coordinates(self, columns: Indices) -> np.ndarray:
        """A row for each class, with its coordinate on each of these columns of [A 1]."""
        n = self.single.n_columns
        classes = np.arange(self.n_classes)[:, None]
        return np.where(columns < n, n * classes + columns, self.n_columns + classes)


class ClassProducts(Products):
    """Products with blocks of a `PerClass`. A pass reads A once for every class."""

    matrix: PerClass

    def __init__(self, matrix: PerClass, threads: int = 1) -> None:
        super().__init__(matrix.single, threads)
        self.matrix = matrix

    def stored(self, block: Indices) -> Indices:
        return block[: block.searchsorted(self.matrix.n_columns)]

    def gather(self, block: Indices, v: Vector) -> Vector:
        A, stored = self.matrix.single, self.stored(block)
        V = v.reshape(self.matrix.n_classes, A.n_rows)
        out = np.empty(len(block))
        if self._together(stored):
            whole = (V @ A.array).ravel()
            out[: len(stored)] = whole if len(stored) == len(whole) else whole[stored]
            self.entries_read += self.matrix.nnz
        else:
            for k, part, columns in self._by_class(stored):
                self.entries_read += kernels.gather(A.columns, columns, V[k], out[part])
        out[len(stored) :] = V.sum(axis=1)[block[len(stored) :] - self.matrix.n_columns]
        return out

    def gather_with_squares(self, block: Indices, v: Vector, w: Scale) -> tuple[Vector, Vector]:
        A, stored = self.matrix.single, self.stored(block)
        V = v.reshape(self.matrix.n_classes, A.n_rows)
        W = as_vector(w).reshape(V.shape)
        out, squares = np.empty((2, len(block)))
        for k, part, columns in self._by_class(stored):
            into = out[part], squares[part]
            self.entries_read += kernels.gather_with_squares(A.columns, columns, V[k], W[k], *into)
        intercepts = block[len(stored) :] - self.matrix.n_columns
        out[len(stored) :] = V.sum(axis=1)[intercepts]
        squares[len(stored) :] = W.sum(axis=1)[intercepts]
        return out, squares

    def scatter(self, block: Indices, t: Vector) -> Vector:
        A, stored = self.matrix.single, self.stored(block)
        n_classes = self.matrix.n_classes
        if self._together(stored):
            whole = np.zeros(self.matrix.n_columns)
            whole[stored] = t[: len(stored)]
            out = np.ascontiguousarray(whole.reshape(n_classes, -1) @ A.array.T)
            self.entries_read += self.matrix.nnz
        else:
            out = np.zeros((n_classes, A.n_rows))
            for k, part, columns in self._by_class(stored):
                self.entries_read += kernels.scatter(A.columns, columns, t[part], out[k])
        intercepts = np.zeros((n_classes, 1))
        intercepts[block[len(stored) :] - self.matrix.n_columns, 0] = t[len(stored) :]
        out += intercepts
        return out.ravel()

    def exact(self, block: Indices, t: Vector, start: Vector) -> Vector:
        classes, columns = self.matrix.places(block)
        starts = start.reshape(self.matrix.n_classes, -1)
        parts = ((columns[classes == k], t[classes == k], row) for k, row in enumerate(starts))
        return np.concatenate([exact_product(self.matrix.single, *part) for part in parts])

    def _together(self, stored: Indices) -> bool:
        A = self.matrix.single
        if A.is_sparse:
            return len(stored) > _SPARSE_TOGETHER * self.matrix.n_columns
        return A.nnz < _SMALL or len(stored) > _DENSE_TOGETHER * self.matrix.n_columns

    def _by_class(self, stored: Indices) -> Iterator[tuple[int, slice, Indices]]:
        """Each class, its part of the block, and those columns of A."""
        n = self.matrix.single.n_columns
        ends = stored.searchsorted(n * np.arange(self.matrix.n_classes + 1)).tolist()
        columns = stored % n
        for k, (start, stop) in enumerate(pairwise(ends)):
            yield k, slice(start, stop), columns[start:stop]
