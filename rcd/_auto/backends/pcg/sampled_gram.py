"""The support's Hessian, estimated from rows that are sampled by their norm."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcd._auto.backends.pcg.packed import Packed
from rcd._matrix import blocked
from rcd._matrix.access import Compact, row
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Table32, Vector

_ALL_ROWS = 100  # times the chance, where all rows are wanted: only negligible ones then drop out
_LEAST_DIAGONAL = 1e-6  # for a column that the sample has missed
_SHIFT = 3e-3  # covers sampling noise and dependent columns
_LEAST_SHIFT = 1e-4  # where all rows are taken, it need only cover float32's rounding


class _Sample(NamedTuple):
    support: Indices
    scale: Vector  # by column of the support
    position: NDArray[np.int32]  # by row of B: its place in the sample, or −1
    boost: Vector  # by sampled row: 1/√chance, which leaves the estimate unbiased


def sampled_gram(
    H: Packed, support: Indices, diagonal: Vector, rng: np.random.Generator
) -> np.ndarray:
    """The lower triangle of H on the support, in float32 and scaled to a unit diagonal."""
    k = len(support)
    costs = H.costs(support)
    sample = _draw(H, support, 1 / np.sqrt(diagonal), costs.sample_size, rng)
    if costs.dense_gram < costs.sparse_gram and len(sample.boost):
        dense = np.zeros((k, len(sample.boost)), np.float32)
        _dense_sample(H.B, sample, dense)
        gram = blocked.gram(dense.T).T
    else:
        gram = np.zeros((k, k), np.float32, order="F")
        ends, columns, values = _by_rows(H.B, sample)
        n = len(sample.boost)
        for rows in blocked.blocks(n, blocked.SPARSE_PAIR * (len(values) / max(n, 1)) ** 2):
            _add_outer_products(ends[rows.start : rows.stop + 1], columns, values, gram.T)
    ridge = 1 - (H.own_diagonal - H.damping)[support] / diagonal
    unit = (gram.diagonal() + ridge + _LEAST_DIAGONAL).astype(np.float32) ** -0.5
    gram *= unit
    gram *= unit[:, None]
    np.fill_diagonal(gram, 1 + (_LEAST_SHIFT if costs.sample_size == H.n_rows else _SHIFT))
    return gram


def _draw(H: Packed, support: Indices, scale: Vector, n: int, rng: np.random.Generator) -> _Sample:
    """About n rows."""
    energy = np.zeros(H.n_rows)
    _row_energies(H.B, support, scale, energy)
    chance = np.minimum(energy * (n if n < H.n_rows else _ALL_ROWS * n) / len(support), 1)
    kept = np.flatnonzero(rng.random(H.n_rows) < chance)
    position = np.full(H.n_rows, -1, np.int32)
    position[kept] = np.arange(len(kept))
    return _Sample(support, scale, position, 1 / np.sqrt(chance[kept]))


@vectorised
def _row_energies(B: Compact, support: Indices, scale: Vector, energy: Vector) -> None:
    for k, j in enumerate(support):
        for p in range(B.offsets[j], B.offsets[j + 1]):
            energy[row(B.rows, p, B.offsets[j])] += (B.values[p] * scale[k]) ** 2


@vectorised
def _dense_sample(B: Compact, sample: _Sample, out: Table32) -> None:
    support, scale, position, boost = sample
    for k, j in enumerate(support):
        for p in range(B.offsets[j], B.offsets[j + 1]):
            i = position[row(B.rows, p, B.offsets[j])]
            if i >= 0:
                out[k, i] = B.values[p] * scale[k] * boost[i]


@vectorised
def _by_rows(B: Compact, sample: _Sample) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sampled entries, as a CSR matrix's three arrays."""
    support, scale, position, boost = sample
    one = np.uint64(1)
    ends = np.zeros(len(boost) + 2, np.uint64)
    for j in support:
        for p in range(B.offsets[j], B.offsets[j + 1]):
            ends[position[row(B.rows, p, B.offsets[j])] + 2] += one
    ends[1] = 0  # that was the count of the rows left out
    for i in range(1, len(ends)):
        ends[i] += ends[i - 1]
    columns = np.empty(ends[-1], np.uint16)
    values = np.empty(ends[-1], np.float32)
    for k, j in enumerate(support):
        for p in range(B.offsets[j], B.offsets[j + 1]):
            i = position[row(B.rows, p, B.offsets[j])]
            if i >= 0:
                columns[ends[i + 1]] = k
                values[ends[i + 1]] = B.values[p] * scale[k] * boost[i]
                ends[i + 1] += one
    return ends, columns, values


@vectorised
def _add_outer_products(
    ends: NDArray[np.uint64], columns: NDArray[np.uint16], values: NDArray[np.float32], out: Table32
) -> None:
    for i in range(len(ends) - 1):
        for p in range(ends[i], ends[i + 1]):
            first = columns[p]
            entry = values[p]
            for q in range(p, ends[i + 1]):
                out[first, columns[q]] += entry * values[q]
