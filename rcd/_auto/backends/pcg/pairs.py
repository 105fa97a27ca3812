"""Pairs of nearly parallel columns, each of which would cost conjugate gradients many steps.

In text they are common: two words share all their rows but one, which is fitted so well that it has
almost no weight. Weighted min-hashing finds them in one pass: each row draws an
exponential variate, and such columns agree on the row whose squared entry over it is largest.
"""

from typing import NamedTuple

import numpy as np

from rcd._auto.backends.pcg.packed import Packed
from rcd._matrix.access import Compact, row
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Mask, Table, Vector

_N_DRAWS = 2**12  # rows share them, so that they stay in the cache
_CLOSE = 0.75  # of a column's curvature: the most that its partner may leave unexplained
_LEAST_REST = 1e-8  # of the same: less may be rounding


class Pairs(NamedTuple):
    """A column may be first in one pair and second in another."""

    first: Indices
    second: Indices
    share: Vector  # of the first column in the second
    rest: Vector  # the second's curvature without that share

    @classmethod
    def among(
        cls, H: Packed, columns: Indices, diagonal: Vector, rng: np.random.Generator
    ) -> "Pairs":
        draws = 1 / rng.standard_exponential((_N_DRAWS, 2))
        keys = np.empty(len(columns))

        def sign(part: slice) -> int:
            return _sign(H.B, H.n_rows, columns[part], diagonal, draws, keys[part])

        H.products.share(H.B, columns, sign)
        order = np.argsort(keys)
        buckets = keys[order] // H.n_rows
        (neighbours,) = np.nonzero(buckets[1:] == buckets[:-1])
        first = columns[order[neighbours]]
        second = columns[order[neighbours + 1]]
        products = np.zeros(len(first))

        def multiply(part: slice) -> int:
            return _multiply(H.B, first[part], second[part], np.zeros(H.n_rows), products[part])

        H.products.share(H.B, first, multiply)
        share = products / diagonal[first]
        rest = np.maximum(diagonal[second] - share * products, _LEAST_REST * diagonal[second])
        close = rest < _CLOSE * diagonal[second]
        return cls(first[close], second[close], share[close], rest[close])

    def correct(self, out: Vector, residual: Vector, free: Mask) -> None:
        """Turn `out` from residual / diagonal to the solution within each pair that is free."""
        both = free[self.first] & free[self.second]
        first, second, share = self.first[both], self.second[both], self.share[both]
        step = (residual[second] - share * residual[first]) / self.rest[both]
        out[second] = step
        out[first] -= share * step


@vectorised
def _sign(
    B: Compact, n_rows: int, columns: Indices, diagonal: Vector, draws: Table, keys: Vector
) -> int:
    """Keys that sort columns by the winners of two draws, and then by their share in the first."""
    read = 0
    for k, j in enumerate(columns):
        start, stop = B.offsets[j], B.offsets[j + 1]
        best = best_again = share = 0.0
        winner = winner_again = np.intp(0)
        for p in range(start, stop):
            i = np.intp(row(B.rows, p, start))
            draw = np.uint64(i & (_N_DRAWS - 1))
            square = np.float64(B.values[p]) ** 2  # with large weights, float32 would overflow
            if square * draws[draw, 0] > best:
                best = square * draws[draw, 0]
                winner = i
                share = square / diagonal[j]
            if square * draws[draw, 1] > best_again:
                best_again = square * draws[draw, 1]
                winner_again = i
        keys[k] = winner * n_rows + winner_again + share / 2
        read += int(stop - start)
    return read


@vectorised
def _multiply(B: Compact, first: Indices, second: Indices, zeros: Vector, out: Vector) -> int:
    """Add the inner product of each pair to `out`."""
    read = 0
    for k in range(len(first)):
        start, stop = B.offsets[first[k]], B.offsets[first[k] + 1]
        other_start, other_stop = B.offsets[second[k]], B.offsets[second[k] + 1]
        for p in range(start, stop):
            zeros[row(B.rows, p, start)] = B.values[p]
        total = 0.0
        for p in range(other_start, other_stop):
            total += zeros[row(B.rows, p, other_start)] * B.values[p]
        out[k] = total
        for p in range(start, stop):
            zeros[row(B.rows, p, start)] = 0
        read += 2 * int(stop - start)
    return read
