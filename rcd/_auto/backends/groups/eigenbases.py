"""A group's own subproblem, solved in the eigenbasis of its Gram matrix (Yang and Hastie, 2024).

There it is one equation for the group's norm, so the scale of its columns does not matter. A
long group's eigenbasis is dear, so a diagonal bound stands in for its matrix (Yang and Zou, 2015).
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from rcd._support.jit import compiled, fused, helper
from rcd._support.types import Indices, Mask, Vector

_LEAST_EIGENVALUE = 1e-15  # of the group's largest: below it there is only rounding
_TINY = 1e-300
_NEWTON_STEPS = 60  # a cap, where two are usual
_SOLVED = 1e-8  # of the norm: what so short a Newton step leaves is rounding


class Groups(NamedTuple):
    """Some columns of A, sorted so that each group's places lie together."""

    columns: Indices  # by place
    norms: Vector  # by place: the root of H's diagonal, which is the coordinate's unit
    starts: Indices  # by group, and one more: its first place
    c: Vector  # by group
    offsets: Indices  # by group, and one more: where its square starts in `squares`
    squares: Vector  # each group's Gram matrix, and then its eigenvectors as rows
    values: Vector  # by place: the eigenvalues, or that bound

    @classmethod
    def of(
        cls, columns: Indices, norms: Vector, labels: Indices, c: Vector, longest: int
    ) -> "Groups":
        """From rising labels. Groups up to the `longest` get squares, still to be filled in."""
        starts, offsets = _layout(labels, longest)
        squares = np.empty(offsets[-1])
        values = np.empty(len(columns))
        return cls(columns, norms, starts, c[: len(starts) - 1], offsets, squares, values)

    def inherit(self, earlier: "Groups | None") -> Indices:
        """Take the eigenbases that earlier groups of the same H have. Returns the other groups."""
        if earlier is None:
            return np.arange(len(self.c))
        leaders = earlier.columns[earlier.starts[:-1]]
        order = leaders.argsort()
        matches = leaders[order].searchsorted(self.columns[self.starts[:-1]])
        return _inherit(self, earlier, order, matches).nonzero()[0]

    def diagonalise(self, which: Indices) -> None:
        """Turn these groups' squares into eigenvectors."""
        which = which[self.offsets[which + 1] > self.offsets[which]]
        sizes = self.starts[which + 1] - self.starts[which]
        for size in set(sizes.tolist()):
            alike = which[sizes == size, None]
            entries = self.offsets[alike] + np.arange(size**2)
            values, vectors = np.linalg.eigh(self.squares[entries].reshape(-1, size, size))
            self.squares[entries] = vectors.swapaxes(1, 2).reshape(entries.shape)
            places = self.starts[alike] + np.arange(size)
            self.values[places] = np.maximum(values, _LEAST_EIGENVALUE * np.abs(values[:, -1:]))


@compiled
def _layout(labels: Indices, longest: int) -> tuple[Indices, Indices]:
    n_groups = labels[-1] + 1 if len(labels) else 0
    starts = np.zeros(n_groups + 1, np.intp)
    offsets = np.zeros(n_groups + 1, np.intp)
    for p in range(len(labels)):
        starts[labels[p] + 1] = p + 1
    for g in range(n_groups):
        size = starts[g + 1] - starts[g]
        offsets[g + 1] = offsets[g] + (size**2 if size <= longest else 0)
    return starts, offsets


@compiled
def _inherit(groups: Groups, earlier: Groups, order: Indices, matches: Indices) -> Mask:
    """Group g can only be the earlier one `order[matches[g]]`. Marks those that are not."""
    unknown = np.empty(len(matches), np.bool_)
    for g in range(len(matches)):
        unknown[g] = matches[g] == len(order) or not _copy(groups, g, earlier, order[matches[g]])
    return unknown


@helper
def _copy(groups: Groups, g: int, earlier: Groups, match: int) -> bool:
    """Take the match's eigenbasis, if it has the same columns."""
    first, other = groups.starts[g], earlier.starts[match]
    size = groups.starts[g + 1] - first
    same_kind = has_eigenbasis(groups, g) == has_eigenbasis(earlier, match)
    if size != earlier.starts[match + 1] - other or not same_kind:
        return False
    for k in range(size):
        if groups.columns[first + k] != earlier.columns[other + k]:
            return False
        groups.values[first + k] = earlier.values[other + k]
    for k in range(groups.offsets[g + 1] - groups.offsets[g]):
        groups.squares[groups.offsets[g] + k] = earlier.squares[earlier.offsets[match] + k]
    return True


@fused
def places(groups: Groups, g: int) -> tuple[Any, Any]:
    """Where group g starts and stops."""
    return np.uint64(groups.starts[g]), np.uint64(groups.starts[g + 1])


@fused
def has_eigenbasis(groups: Groups, g: int) -> bool:
    return groups.offsets[g + 1] > groups.offsets[g]


@fused
def unsettled(groups: Groups, g: int, z: Vector, slope: Vector) -> float:
    """The square of group g's least subgradient, in units where each curvature is about 1."""
    first, end = places(groups, g)
    size = norm(z, first, end)
    rate = groups.c[g] / size if size else 0.0
    left = 1.0 if size else max(1 - groups.c[g] / (norm(slope, first, end) + _TINY), 0.0)
    squares = 0.0
    for p in range(first, end if left else first):
        squares += (left * slope[p] + rate * z[p]) ** 2 / (groups.norms[p] ** 2 + rate)
    return squares


@fused
def minimise_one(
    groups: Groups, g: int, z: Vector, slope: Vector, new: Vector, descent: Vector
) -> None:
    """Put group g's minimiser into `new`. Vectors go by place."""
    first, end = places(groups, g)
    c = groups.c[g]
    vectors, values = groups.squares, groups.values
    entry = np.uint64(groups.offsets[g])
    largest = 0.0
    rotated = end if has_eigenbasis(groups, g) else first
    for k in range(first, end):
        total = 0.0 if rotated > first else values[k] * z[k] - slope[k]
        for p in range(first, rotated):
            total += vectors[entry] * (values[k] * z[p] - slope[p])
            entry += np.uint64(1)
        descent[k] = total
        new[k] = 0
        largest = max(largest, values[k])
    excess = norm(descent, first, end) - c
    if excess <= 0:
        return
    least = excess / largest
    size = _size(descent, values, first, end, c, least, norm(z, first, end)) if c > 0 else 1.0
    entry = np.uint64(groups.offsets[g])
    for k in range(first, end):
        along = descent[k] * size / (values[k] * size + c)
        new[k] += 0.0 if rotated > first else along
        for p in range(first, rotated):
            new[p] += along * vectors[entry]
            entry += np.uint64(1)


@fused
def _size(
    descent: Vector, values: Vector, first: Any, end: Any, c: float, least: float, guess: float
) -> float:
    """The h at which ‖descent/(values × h + c)‖ = 1, by Newton's method on its concave inverse."""
    size = max(guess, least)
    for _ in range(_NEWTON_STEPS):
        squares = fall = 0.0
        for k in range(first, end):
            inverse = 1 / (values[k] * size + c)
            term = (descent[k] * inverse) ** 2
            squares += term
            fall += term * values[k] * inverse
        step = squares * (sqrt(squares) - 1) / fall
        size = max(size + step, least)
        if abs(step) <= _SOLVED * size:
            break
    return size


@fused
def penalty_change(groups: Groups, g: int, z: Vector, step: Vector) -> float:
    """What a step adds to group g's penalty, without cancellation."""
    first, end = places(groups, g)
    before = after = growth = 0.0
    for p in range(first, end):
        before += z[p] ** 2
        after += (z[p] + step[p]) ** 2
        growth += step[p] * (2 * z[p] + step[p])
    return groups.c[g] * growth / (sqrt(before) + sqrt(after)) if growth != 0 else 0.0


@fused
def norm(v: Vector, first: Any, end: Any) -> float:
    """Of v[first:end]."""
    total = 0.0
    for p in range(first, end):
        total += v[p] * v[p]
    return sqrt(total)
