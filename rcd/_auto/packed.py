"""The block's Hessian as BᵀB, with B = √D Aᵢ copied into as few bytes as will do.

Products with it are bound by memory. Rounding B to float32 changes only H, which Algorithm 1
leaves free; gradients still come from A itself.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import register_jitable

from rcd._algorithm.model import Block, Operator
from rcd._algorithm.part import Curvature
from rcd._matrix.access import Columns, column, row
from rcd._problem.linear import LinearPoint
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Vector


@dataclass(frozen=True)
class PackedHessian(Curvature):
    """H = ∇²ᵢf(x) of a `LinearLoss`, to float32 precision and with a trace of damping."""

    def operator(self, block: Block) -> Operator:
        point, last = block.state._point, block.state.memory.get(self)
        assert isinstance(point, LinearPoint)
        if last is None or not (
            point.loss._quadratic and np.array_equal(last.indices, block.indices)
        ):
            block.state.memory[self] = Packed(point, block.indices)
        return block.state.memory[self]


class Packed(Operator):
    """H in coordinates u, where the columns of Aᵢ have norm 1 and the full ones have mean 0.

    The intercept takes up the means. Without that, features far from zero are all nearly parallel.
    """

    def __init__(self, point: LinearPoint, indices: Indices) -> None:
        self.products, self.indices, matrix = point.products, indices, point.loss._matrix
        A, m, stored = matrix.columns, matrix.n_rows, point.products.stored(indices)
        self.n_rows, self.norms, self.sizes = m, point.loss._norms[indices], matrix.sizes(indices)
        centred = (2 * self.sizes >= m) & (len(stored) < len(indices))
        self.sizes[centred] = m
        offsets = np.append(0, np.cumsum(self.sizes)).astype(np.uint64)
        rows = (
            None if A.rows is None else np.empty(offsets[-1], np.min_scalar_type(max(m - 1, 256)))
        )
        self.B = B = Columns(offsets, rows, np.empty(offsets[-1], np.float32))
        self.means, squares = np.zeros((2, len(indices)))
        root = np.sqrt(point.rows.curvature)
        arguments = centred, root, 1 / self.norms, B, self.means, squares
        self.products.share(A, stored, lambda s: _pack(A, stored, s.start, s.stop, *arguments))
        if len(stored) < len(indices):
            B.values[-m:], squares[-1] = root / self.norms[-1], root @ root / m
            if rows is not None:
                rows[-m:] = np.arange(m)
        self.damping = 1e-10 * squares + 1e-16 * np.mean(point.rows.weight)
        self.own_diagonal = squares + self.damping
        super().__init__(self.own_diagonal * self.norms**2)

    def __matmul__(self, t: Vector) -> Vector:
        u = t * self.norms
        u[-1] += self.norms[-1] * (self.means @ t)
        return self.gradient_in_x(self.gather(self.scatter(u)) + self.damping * u)

    def step_in_x(self, u: Vector) -> Vector:
        t = u / self.norms
        t[-1] -= self.means @ t
        return t

    def gradient_in_u(self, gradient: Vector) -> Vector:
        return (gradient - self.means * gradient[-1]) / self.norms

    def gradient_in_x(self, gradient: Vector) -> Vector:
        return gradient * self.norms + self.means * (gradient[-1] * self.norms[-1])

    def scatter(self, u: Vector) -> Vector:
        """Bu."""
        moving = np.flatnonzero(u != 0)
        return self.products.scatter(moving, u[moving], self.B)

    def gather(self, image: Vector) -> Vector:
        """Bᵀ image."""
        return self.products.gather(np.arange(len(self.indices)), image, self.B)


@vectorised
def _pack(
    A: Columns, block: Indices, first: int, last: int, centred: Any, root: Vector, scales: Vector,
    B: Columns, means: Vector, squares: Vector,
) -> int:  # fmt: skip
    """Fill B's columns `first` to `last`, with their means and squared norms."""
    read = 0
    for k in range(first, last):
        start, stop = column(A, block, k)
        base, scale, mean, total, square = B.offsets[k], scales[k], 0.0, 1e-300, 0.0
        if centred[k]:
            for p in range(start, stop):
                mean += A.values[p] * root[row(A.rows, p, start)] ** 2
            for i in range(np.uint64(len(root))):
                total += root[i] ** 2
            means[k] = mean = mean / total
            for i in range(np.uint64(len(root))):
                _put(B.rows, base + i, i)
                B.values[base + i] = -mean * root[i] * scale
            for p in range(start, stop):
                i = row(A.rows, p, start)
                B.values[base + i] = (A.values[p] - mean) * root[i] * scale
        else:
            for p in range(stop - start):
                i = row(A.rows, start + p, start)
                _put(B.rows, base + p, i)
                B.values[base + p] = A.values[start + p] * root[i] * scale
        for p in range(base, B.offsets[k + 1]):
            square += np.float64(B.values[p]) ** 2
        squares[k] = square
        read += int(stop - start)
    return read


@register_jitable(forceinline=True)
def _put(rows: Any, position: Any, i: Any) -> None:
    if rows is not None:
        rows[position] = i
