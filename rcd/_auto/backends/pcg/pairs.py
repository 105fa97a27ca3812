"""Pairs of nearly parallel columns, each of which would cost conjugate gradients many steps.

In text they are common: two words share all their rows but one, which is fitted so well that it has
almost no weight. Weighted min-hashing finds them in one pass: each row draws an
exponential variate, and such columns agree on the row whose squared entry over it is largest.
"""

from typing import NamedTuple

import numpy as np

from rcd._auto.backends.pcg.factors import AnyFactors, entry, extent
from rcd._auto.backends.pcg.hessian import BlockHessian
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
        cls, H: BlockHessian, columns: Indices, diagonal: Vector, rng: np.random.Generator
    ) -> "Pairs":
        draws = 1 / rng.standard_exponential((_N_DRAWS, 2))
        keys = np.empty(len(columns))

        def sign(part: slice) -> int:
            return _sign(H.factors, H.n_rows, columns[part], diagonal, draws, keys[part])

        H.products.share(H.factors.B, H.columns[columns], sign)
        order = np.argsort(keys)
        buckets = keys[order] // H.n_rows
        (neighbours,) = np.nonzero(buckets[1:] == buckets[:-1])
        first = columns[order[neighbours]]
        second = columns[order[neighbours + 1]]
        products = np.zeros(len(first))

        def multiply(part: slice) -> int:
            zeros = np.zeros(H.n_rows)
            return _multiply(H.factors, first[part], second[part], zeros, products[part])

        H.products.share(H.factors.B, H.columns[first], multiply)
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
    factors: AnyFactors, n_rows: int, columns: Indices, diagonal: Vector, draws: Table, keys: Vector
) -> int:
    """Keys that sort columns by the winners of two draws, and then by their share in the first."""
    B, W = factors
    read = 0
    for k, j in enumerate(columns):
        start, stop = extent(B, W, j)
        best = best_again = share = 0.0
        winner = winner_again = np.intp(0)
        for p in range(start, stop):
            place, weight = entry(B, W, j, p, start)
            i = np.intp(place)
            draw = np.uint64(i & (_N_DRAWS - 1))
            square = weight * np.float64(B.values[p]) ** 2  # float32 could overflow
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
def _multiply(
    factors: AnyFactors, first: Indices, second: Indices, zeros: Vector, out: Vector
) -> int:
    """Add the inner product of each pair to `out`."""
    B, W = factors
    read = 0
    for k in range(len(first)):
        start, stop = extent(B, W, first[k])
        other_start, other_stop = extent(B, W, second[k])
        for p in range(start, stop):
            i, weight = entry(B, W, first[k], p, start)
            zeros[i] = weight * B.values[p]
        total = 0.0
        for p in range(other_start, other_stop):
            i, _ = entry(B, W, second[k], p, other_start)
            total += zeros[i] * B.values[p]
        out[k] = total
        for p in range(start, stop):
            i, _ = entry(B, W, first[k], p, start)
            zeros[i] = 0
        read += 2 * int(stop - start)
    return read
