"""The block's Hessian as BᵀB, with B = √D Aᵢ copied into as few bytes as will do.

Products with it are bound by memory. Rounding B to float32 changes only H, which Algorithm 1
leaves free; gradients still come from A itself.
"""

from typing import NamedTuple

import numpy as np

from rcd._algorithm.model import Block, Operator
from rcd._algorithm.part import Curvature
from rcd._auto.costs import Costs
from rcd._auto.damping import FLOOR, damping
from rcd._auto.merged import Source, as_stored, merged
from rcd._auto.panels import Panels
from rcd._auto.stages import BETA
from rcd._matrix.access import Columns, column, put_row, row
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Mask, Vector

_MOST_MARGIN = 1.5  # in one step: over such a move the logistic φ″ changes up to 4.5 times
_LEAST_MERGED = 50_000  # rows: on fewer, few are equal, and a product is quick anyway
_MOST_MERGED = 2**30  # they are numbered in 32 bits
_MERGE_PAYS = 0.75  # of the entries: if more are left, it costs more than it saves
_LEAST_INDEX_RANGE = 256  # row indices take two bytes at least, which spares a compilation


class PackedHessian(Curvature):
    """H = ∇²ᵢf(x) of a `LinearLoss`, to float32 precision and with a trace of damping."""

    def __init__(self) -> None:
        self._last: Packed | None = None
        self._merging = True  # until it has once saved too little, since blocks grow

    def operator(self, block: Block) -> Operator:
        point = block.state.inside.point
        assert isinstance(point, LinearPoint)
        constant = point.f.phi.quadratic
        if not (self._last and constant and np.array_equal(self._last.indices, block.indices)):
            self._last = Packed(point, block.indices, self._source(point, block))
            if point.f.phi.classifies:
                self._last.restrain(block.psi.residual(block.x, block.gradient, BETA))
        return self._last

    def _source(self, point: LinearPoint, block: Block) -> Source:
        source = as_stored(point, point.products.stored(block.indices))
        entries = source.sizes.sum()
        tall = _LEAST_MERGED <= len(source.D) <= min(entries, _MOST_MERGED)
        if self._merging and tall and source.A.rows is not None:
            source = merged(point, source, block.state.rng)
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


class Packed(Operator):
    """H in coordinates u, where the columns of Aᵢ have norm 1 and the full ones have mean 0.

    The intercept takes up the means. Without that, features far from zero are all nearly parallel.
    """

    def __init__(self, point: LinearPoint, indices: Indices, source: Source) -> None:
        matrix = point.f.matrix
        A, stored, sizes, D = source
        has_intercept = len(stored) < len(indices)
        self.products = point.products
        self.indices = indices
        self.n_rows = m = len(D)
        self.norms = point.f.norms[indices]
        centred = np.zeros(len(indices), bool)
        if has_intercept:
            sizes = np.append(sizes, m)
            centred = 2 * matrix.sizes(indices) >= matrix.n_rows  # at most doubles their entries
        self.sizes = np.where(centred, m, sizes)
        self.B = B = _empty_columns(self.sizes, matrix.n_rows, dense=A.rows is None)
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
        self.panels = Panels(B, m, self.products)
        self.damping = damping(squares, FLOOR * point.f.mean_weight, centred)
        self.own_diagonal = squares + self.damping
        self._typical_entry = np.sqrt(squares / np.where(masses > 0, masses, 1))
        super().__init__(self.own_diagonal * self.norms**2)

    def restrain(self, g: Vector) -> None:
        """Damp each coordinate whose own step, for this g, would move its margins too far.

        On a rare column the logistic loss can be flat, and one such step would make the line search
        shorten them all. The damping fades with g, so Newton's rate is kept.
        """
        least = np.abs(self.gradient_in_u(g)) * self._typical_entry / _MOST_MARGIN
        extra = np.maximum(least - self.own_diagonal, 0)
        self.damping += extra
        self.own_diagonal += extra
        self.diagonal = self.own_diagonal * self.norms**2

    def __matmul__(self, t: Vector) -> Vector:
        u = t * self.norms
        u[-1] += self.norms[-1] * (self.means @ t)
        image, _ = self.panels.scatter(u)
        return self.gradient_in_x(self.panels.gather(image) + self.damping * u)

    def step_in_x(self, u: Vector) -> Vector:
        """The t that moves x as u does."""
        t = u / self.norms
        t[-1] -= self.means @ t
        return t

    def gradient_in_u(self, gradient: Vector) -> Vector:
        """A gradient in x, as one in u."""
        return (gradient - self.means * gradient[-1]) / self.norms

    def gradient_in_x(self, gradient: Vector) -> Vector:
        """A gradient in u, as one in x."""
        return gradient * self.norms + self.means * (gradient[-1] * self.norms[-1])

    def costs(self, columns: Indices | slice = slice(None)) -> Costs:
        """Of the work on some of its columns."""
        sizes = self.sizes[columns]
        return Costs(len(sizes), self.n_rows, float(sizes.sum()), self.B.rows is None)


def _empty_columns(sizes: Indices, n_rows: int, dense: bool) -> Columns:
    offsets = np.append(0, np.cumsum(sizes)).astype(np.uint64)
    index = np.min_scalar_type(max(n_rows - 1, _LEAST_INDEX_RANGE))
    rows = None if dense else np.empty(offsets[-1], index)
    return Columns(offsets, rows, np.empty(offsets[-1], np.float32))


@vectorised
def _pack(A: Columns, block: Indices, first: int, last: int, packing: _Packing, B: Columns) -> int:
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
