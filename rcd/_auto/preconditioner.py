"""A Cholesky factor of the support's Hessian, from a sample of rows, built once it has paid."""

from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from rcd._auto.packed import Packed
from rcd._matrix.access import Columns, row
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Vector

MAX_ORDER = 6000  # no larger square matrix is ever built: this one takes 144 MB
_MAX_DENSE_SAMPLE = MAX_ORDER**2  # entries


class Preconditioner:
    """Rebuilds when CG has cost half as much since the last build as another would.

    Costs are modelled, in units of one sparse multiply-add, so one seed gives one result.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._spent = rng, 0.0
        self._indices: Indices = np.empty(0, np.intp)  # of the factor's columns, in x
        self._factor: Any = None
        self._matched_to: Any = None

    def apply(self, H: Packed, free: Any, residual: Vector, diagonal: Vector) -> Vector:
        """About H⁻¹ residual on the free coordinates. Those newer than the factor get 1/diag."""
        self._consider_building(H, np.flatnonzero(free), diagonal)
        out = residual / diagonal
        if self._factor is not None:
            if self._matched_to is not H.indices:
                self._matched_to = H.indices
                self._match = np.intersect1d(H.indices, self._indices, True, True)[1:]
            here, there = self._match
            root, v = np.sqrt(diagonal[here]), np.zeros(len(self._indices), np.float32)
            scaled = residual[here] / root
            size = np.abs(scaled).max(initial=0) or 1.0  # keeps float32 in range
            v[there] = scaled / size
            v = blas.strsv(self._factor, blas.strsv(self._factor, v, lower=1), lower=1, trans=1)
            out[here] = size * v[there] / root * free[here]
        return out

    def _consider_building(self, H: Packed, support: Indices, diagonal: Vector) -> None:
        k, m, entries = len(support), H.n_rows, float(H.sizes[support].sum())
        iteration = (0.5 if H.B.rows is None else 2) * entries + 1e5
        self._spent += iteration
        if not 1 < k <= MAX_ORDER or 0.35 * k**2 > 2 * iteration:  # too dear even to apply
            self._factor = None
            return
        n = min(m, max(6 * k, 3000))
        sparse = n * entries / m * (1.3 * entries / m + 10)
        dense = n * k * (0.012 * k + 3) if n * k <= _MAX_DENSE_SAMPLE else np.inf
        if (
            2 * self._spent
            > min(sparse, dense) + 3 * entries + (0.005 * k + 5) * k**2 + 20 * m + 3e5
        ):
            self._spent, self._factor, self._matched_to = 0.0, None, None
            support = support[np.argsort(H.sizes[support])]  # the full ones then share cache lines
            gram = self._sampled_gram(H, support, diagonal[support], n, dense < sparse)
            factor, failed = lapack.spotrf(gram, lower=1, clean=0, overwrite_a=1)
            self._factor, self._indices = None if failed else factor, H.indices[support]

    def _sampled_gram(
        self, H: Packed, support: Indices, diagonal: Vector, n: int, dense: bool
    ) -> Any:
        """The lower triangle of H on the support, from about n rows, with a unit diagonal."""
        k, scale, energy = len(support), 1 / np.sqrt(diagonal), np.zeros(H.n_rows)
        _row_energies(H.B, support, scale, energy)
        chance = np.minimum(energy * (n if n < H.n_rows else 100 * n) / k, 1)
        kept = np.flatnonzero(self._rng.random(H.n_rows) < chance)
        slot = np.full(H.n_rows, -1, np.int32)
        slot[kept] = np.arange(len(kept))
        sample = H.B, support, scale, slot, 1 / np.sqrt(chance[kept])
        if dense and len(kept):
            _dense_sample(*sample, columns := np.zeros((k, len(kept)), np.float32))
            gram = blas.ssyrk(1.0, columns.T, trans=1, lower=1)
        else:
            _sparse_gram(*sample, (gram := np.zeros((k, k), np.float32, order="F")).T)
        ridge = 1 - (H.own_diagonal - H.damping)[support] / diagonal
        unit = (gram.diagonal() + ridge + 1e-6).astype(np.float32) ** -0.5
        gram *= unit
        gram *= unit[:, None]
        np.fill_diagonal(gram, 1 + 3e-3)  # the shift covers sampling noise and repeated columns
        return gram


@vectorised
def _row_energies(B: Columns, support: Indices, scale: Vector, energy: Vector) -> None:
    for k, j in enumerate(support):
        for p in range(B.offsets[j], B.offsets[j + 1]):
            energy[row(B.rows, p, B.offsets[j])] += (B.values[p] * scale[k]) ** 2


@vectorised
def _dense_sample(
    B: Columns, support: Indices, scale: Vector, slot: Any, boost: Vector, out: Any
) -> None:
    for k, j in enumerate(support):
        for p in range(B.offsets[j], B.offsets[j + 1]):
            i = slot[row(B.rows, p, B.offsets[j])]
            if i >= 0:
                out[k, i] = B.values[p] * scale[k] * boost[i]


@vectorised
def _sparse_gram(
    B: Columns, support: Indices, scale: Vector, slot: Any, boost: Vector, out: Any
) -> None:
    """Lay the sampled entries out by rows, then add up each row's outer product."""
    one, ends = np.uint64(1), np.zeros(len(boost) + 2, np.uint64)
    for j in support:
        for p in range(B.offsets[j], B.offsets[j + 1]):
            ends[slot[row(B.rows, p, B.offsets[j])] + 2] += one
    ends[1] = 0  # that was the count of the rows left out
    for i in range(1, len(ends)):
        ends[i] += ends[i - 1]
    columns, values = np.empty(ends[-1], np.uint16), np.empty(ends[-1], np.float32)
    for k, j in enumerate(support):
        for p in range(B.offsets[j], B.offsets[j + 1]):
            i = slot[row(B.rows, p, B.offsets[j])]
            if i >= 0:
                columns[ends[i + 1]], values[ends[i + 1]] = k, B.values[p] * scale[k] * boost[i]
                ends[i + 1] += one
    for i in range(len(boost)):
        for p in range(ends[i], ends[i + 1]):
            first, entry = columns[p], values[p]
            for q in range(p, ends[i + 1]):
                out[first, columns[q]] += entry * values[q]
