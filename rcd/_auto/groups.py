"""A group's own subproblem, solved in the eigenbasis of its Gram matrix (Yang and Hastie, 2024).

There it is one equation for the group's norm, so the scale of its columns does not matter.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from rcd._problem.penalties.group import GroupPsi
from rcd._support.jit import helper
from rcd._support.types import Indices, Vector

_LEAST_EIGENVALUE = 1e-15  # of the group's largest: below it there is only rounding
_NEWTON_STEPS = 60  # a cap, where three are usual
_SOLVED = 1e-14


class Groups(NamedTuple):
    """A block's coordinates, sorted so that each group's places lie together."""

    order: Indices  # by place: the coordinate
    starts: Indices  # by group, and one more: its first place
    c: Vector  # by group
    offsets: Indices  # by group, and one more: where its square starts in `squares`
    squares: Vector  # each group's Gram matrix, and then its eigenvectors as lines
    values: Vector  # by place: the eigenvalues, rising within each group

    @classmethod
    def of(cls, psi: GroupPsi) -> "Groups":
        """With the squares still to be filled in."""
        order = np.argsort(psi.labels, kind="stable")
        sizes = np.bincount(psi.labels)
        starts = np.append(0, np.cumsum(sizes))
        offsets = np.append(0, np.cumsum(sizes**2))
        squares = np.empty(offsets[-1])
        return cls(order, starts, psi.by_group, offsets, squares, np.empty(len(order)))

    def diagonalise(self) -> None:
        """Turn the squares into eigenvectors."""
        sizes = np.diff(self.starts)
        for size in np.unique(sizes).tolist():
            (alike,) = (sizes == size).nonzero()
            entries = self.offsets[alike, None] + np.arange(size**2)
            values, vectors = np.linalg.eigh(self.squares[entries].reshape(-1, size, size))
            self.squares[entries] = vectors.swapaxes(1, 2).reshape(entries.shape)
            places = self.starts[alike, None] + np.arange(size)
            self.values[places] = np.maximum(values, _LEAST_EIGENVALUE * values[:, -1:])


@helper
def minimise_one(
    groups: Groups, g: int, z: Vector, slope: Vector, new: Vector, pull: Vector
) -> bool:
    """Put group g's minimiser into `new`, unless it stays at zero. Vectors go by place."""
    first, end = groups.starts[g], groups.starts[g + 1]
    c = groups.c[g]
    if norm(z, first, end) == 0 and norm(slope, first, end) <= c:
        return False
    vectors, values = groups.squares, groups.values
    for k in range(first, end):
        line = groups.offsets[g] + (k - first) * (end - first) - first
        pull[k] = new[k] = 0
        for p in range(first, end):
            pull[k] += vectors[line + p] * (values[k] * z[p] - slope[p])
    if norm(pull, first, end) <= c:
        return True
    size = _size(pull, values, first, end, c) if c > 0 else 1.0
    for k in range(first, end):
        line = groups.offsets[g] + (k - first) * (end - first) - first
        along = pull[k] * size / (values[k] * size + c)
        for p in range(first, end):
            new[p] += along * vectors[line + p]
    return True


@helper
def _size(pull: Vector, values: Vector, first: int, end: int, c: float) -> float:
    """The h at which ‖pull/(values × h + c)‖ = 1, by Newton's method on its concave inverse."""
    size = (norm(pull, first, end) - c) / values[end - 1]
    for _ in range(_NEWTON_STEPS):
        squares = fall = 0.0
        for k in range(first, end):
            inverse = 1 / (values[k] * size + c)
            term = (pull[k] * inverse) ** 2
            squares += term
            fall += term * values[k] * inverse
        step = squares * (sqrt(squares) - 1) / fall
        size += step
        if step <= _SOLVED * size:
            break
    return size


@helper
def norm(v: Vector, first: int, end: int) -> float:
    """Of v[first:end]."""
    total = 0.0
    for p in range(np.uint64(first), np.uint64(end)):
        total += v[p] * v[p]
    return sqrt(total)
