"""The block's Hessian as BᵀB, with B = √D Aᵢ copied into as few bytes as will do.

Products with it are bound by memory. Rounding B to float32 changes only H, which need only be
near ∇²f; gradients still come from A itself.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from rcd._auto.backends.damping import least_curvature
from rcd._auto.backends.pcg.factors import Factors
from rcd._auto.backends.pcg.hessian import BlockHessian, worth_centring
from rcd._auto.backends.pcg.merged import Source, as_stored, merged
from rcd._matrix import kernels
from rcd._matrix.access import Columns, Compact, Stored, column, put_row, row
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Mask, Vector

_LEAST_MERGED = 50_000  # rows: on fewer, few are equal, and a product is quick anyway
_MOST_MERGED = 2**30  # they are numbered in 32 bits
_MERGE_PAYS = 0.75  # of the entries: if more are left, it costs more than it saves
_LEAST_INDEX_RANGE = 256  # row indices take two bytes at least, which spares a compilation


class Packer:
    """Makes H = ∇²ᵢf(x), to float32 precision and with a trace of damping."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._last: Packed | None = None
        self._merging = True  # until it has once saved too little, since blocks grow

    def pack(self, point: LinearPoint, block: Indices, g: Vector) -> "Packed":
        """For a step from a point whose least subgradient on the block is g."""
        phi = point.f.phi
        if not (self._last and phi.quadratic and np.array_equal(self._last.indices, block)):
            self._last = Packed(point, block, self._source(point, block))
            if 0 < phi.capabilities.self_concordance < inf:
                self._last.restrain(g, phi.capabilities.self_concordance)
        return self._last

    def _source(self, point: LinearPoint, block: Indices) -> Source:
        source = as_stored(point, point.products.stored(block))
        entries = source.sizes.sum()
        tall = _LEAST_MERGED <= len(source.D) <= min(entries, _MOST_MERGED)
        if self._merging and tall and source.A.rows is not None:
            source = merged(point, source, self._rng)
            self._merging = source.sizes.sum() < _MERGE_PAYS * entries
        return source


class _Packing(NamedTuple):
    """How each column of the block is to be copied, and what is learnt of it on the way."""

    centred: Mask
    scales: Vector
    root: Vector  # √D, by row
    means: Vector  # out
    squares: Vector  # out
    masses: Vector  # out: the sum of D over its rows


class Packed(BlockHessian):
    """For one output. The columns of Aᵢ are scaled to norm 1."""

    def __init__(self, point: LinearPoint, indices: Indices, source: Source) -> None:
        super().__init__(point, indices)
        matrix = point.f.matrix
        A, stored, sizes, D = source
        has_intercept = len(stored) < len(indices)
        self.n_rows = m = len(D)
        self.norms = point.f.scales[indices]
        self._intercepts = len(indices) - 1
        centred = worth_centring(point, indices)
        if has_intercept:
            sizes = np.append(sizes, m)
        self.sizes = np.where(centred, m, sizes)
        self.B = B = _empty_columns(self.sizes, matrix.n_rows, dense=A.rows is None)
        self.factors = Factors(B, None)
        self.means = np.zeros(len(indices))
        squares = np.zeros(len(indices))
        masses = np.zeros(len(indices))
        root = np.sqrt(D)
        packing = _Packing(centred, 1 / self.norms, root, self.means, squares, masses)
        self.products.share(A, stored, lambda s: _pack(A, stored, s.start, s.stop, packing, B))
        if has_intercept:
            B.values[-m:] = root / self.norms[-1]
            masses[-1] = root @ root
            squares[-1] = masses[-1] / matrix.n_rows
            if B.rows is not None:
                B.rows[-m:] = np.arange(m)
        self.columns = np.arange(len(indices))
        self._set_diagonal(squares, masses, least_curvature(point), centred)

    def scatter(self, u: Vector) -> Vector:
        image = np.zeros(self.n_rows)
        self.products.entries_read += kernels.scatter(self.B, self.columns, u, image)
        return image

    def gather(self, image: Vector) -> Vector:
        B, columns = self.B, self.columns
        out = np.empty(len(columns))
        self.products.share(B, columns, lambda k: kernels.gather(B, columns[k], image, out[k]))
        return out

    def square(self, image: Vector) -> float:
        return float(image @ image)


def _empty_columns(sizes: Indices, n_rows: int, dense: bool) -> Columns:
    offsets = np.append(0, np.cumsum(sizes)).astype(np.uint64)
    index = np.min_scalar_type(max(n_rows - 1, _LEAST_INDEX_RANGE))
    rows = None if dense else np.empty(offsets[-1], index)
    return Columns(offsets, rows, np.empty(offsets[-1], np.float32))


@vectorised
def _pack(A: Stored, block: Indices, first: int, last: int, packing: _Packing, B: Compact) -> int:
    """Fill B's columns `first` to `last`, with their means and squared norms."""
    centred, scales, root, means, squares, masses = packing
    read = 0
    for k in range(first, last):
        start, stop = column(A, block, k)
        base = B.offsets[k]
        scale = scales[k]
        mass = 1e-300  # every φ″ may have vanished
        if centred[k]:
            mean = 0.0
            for p in range(start, stop):
                mean += A.values[p] * root[row(A.rows, p, start)] ** 2
            for i in range(np.uint64(len(root))):
                mass += root[i] ** 2
            mean /= mass
            means[k] = mean
            for i in range(np.uint64(len(root))):
                put_row(B.rows, base + i, i)
                B.values[base + i] = -mean * root[i] * scale
            for p in range(start, stop):
                i = row(A.rows, p, start)
                B.values[base + i] = (A.values[p] - mean) * root[i] * scale
        else:
            for p in range(stop - start):
                i = row(A.rows, start + p, start)
                put_row(B.rows, base + p, i)
                B.values[base + p] = A.values[start + p] * root[i] * scale
                mass += root[i] ** 2
        square = 0.0
        for p in range(base, B.offsets[k + 1]):
            square += np.float64(B.values[p]) ** 2
        squares[k] = square
        masses[k] = mass
        read += int(stop - start)
    return read
