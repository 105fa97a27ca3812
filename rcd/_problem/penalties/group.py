"""The group lasso penalty."""

from dataclasses import dataclass
from functools import cached_property
from math import inf, sqrt
from typing import Any, Self

import numpy as np

from rcd._problem.penalties.psi import INSIDE, SLACK, BuiltIn, BuiltInPsi, fitting
from rcd._support.checks import integer, joined_index_lists, number, split, vector
from rcd._support.jit import compiled
from rcd._support.types import Indices, Mask, Scale, Vector

_LARGEST_INDEX = 2**28  # the penalty keeps arrays up to its largest index, here of 2 GB each


class GroupL2(BuiltIn):
    """Ψ(x) = c Σ weights_g‖x_g‖, the group lasso.

    Parameters
    ----------
    c : float
        At least 0.
    groups : list of lists of int
        Disjoint lists of indices. Coordinates in none are unpenalised.
    weights : array, optional
        One for each group. A weight of 0 leaves its group unpenalised.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> rcd.solve(rcd.Problem(loss, rcd.GroupL2(1.0, [[0]])), tol=1e-12).x.round(3)
    array([2. , 0.5])
    """

    def __init__(self, c: float, groups: Any, weights: Any = None) -> None:
        self.c = number("c", c)
        self._members, self._sizes = joined_index_lists("groups", groups)
        n = len(self._sizes)
        self.weights = None if weights is None else vector("weights", weights, n, low=0)
        shares = np.ones(n) if self.weights is None else self.weights
        number("c × weights", self.c * float(shares.max()))
        last = integer("the largest index in groups", self._members.max(), 0, _LARGEST_INDEX)
        self.inside = GroupPsi(*_laid_out(self._members, self._sizes, self.c * shares, last + 1))

    @cached_property
    def groups(self) -> list[Indices]:
        return split(self._members, self._sizes)

    def restrict(self, block: Indices) -> Self:
        self.inside.require_whole_groups(np.unique(block))
        return super().restrict(block)

    def __repr__(self) -> str:
        return f"GroupL2(c={self.c:g}, {len(self.groups)} groups)"


@dataclass(frozen=True, eq=False)
class GroupPsi(BuiltInPsi):
    threshold: Vector  # for each coordinate, its group's c
    labels: Indices

    @cached_property
    def by_group(self) -> Vector:
        """Each group's c."""
        return _by_group(self.labels, self.threshold)

    @cached_property
    def _sizes(self) -> Indices:
        return np.bincount(self.labels)

    def require_whole_groups(self, block: Indices) -> None:
        within = _renumbered(self.labels[block])
        cut = np.bincount(within)[within] < self._sizes[self.labels[block]]
        cut &= self.threshold[block] > 0
        if cut.any():
            held = block[cut.argmax()]
            missing = np.setdiff1d(np.flatnonzero(self.labels == self.labels[held]), block)[0]
            raise ValueError(
                f"a block splits a group of GroupL2: it holds index {held} but not {missing}. "
                "Part of a group can stall at zero, so make each block of whole groups"
            )

    def value(self, x: Vector) -> float:
        return float(self.by_group @ self._group_norms(x))

    def change(self, x: Vector, t: Vector) -> float:
        return _change(self.labels, self.by_group, self._fitting(x), self._fitting(t))

    def prox(self, v: Vector, step: Scale) -> Vector:
        norms = self.norms(v)
        return v * np.maximum(1 - step * self.threshold / np.where(norms > 0, norms, 1), 0)

    def conjugate(self, v: Vector) -> float:
        return 0.0 if (self.norms(v) <= self.threshold * SLACK).all() else inf

    def dual_scale(self, v: Vector) -> float:
        return _dual_scale(self.labels, self.by_group, self._fitting(v), np.zeros(len(v)))

    def residual(self, z: Vector, gradient: Vector, beta: Scale) -> Vector:
        # Written so that a gradient far smaller than z is not lost.
        w = z - beta * gradient
        norms = self.norms(w)
        stays = norms > beta * self.threshold
        return np.where(
            stays, gradient + self.threshold * (w / np.where(stays, norms, 1)), z / beta
        )

    def restrict(self, block: Indices) -> "GroupPsi":
        return GroupPsi(self.threshold[block], _renumbered(self.labels[block]))

    def bind(self, n_features: int, intercept: bool) -> "GroupPsi":
        last = len(self.labels) - 1
        if last >= n_features:
            raise ValueError(f"groups holds index {last}, but there are {n_features} features")
        n_more = n_features + intercept - len(self.labels)
        if not n_more:
            return self
        alone = self.labels.max() + 1 + np.arange(n_more)
        return GroupPsi(np.append(self.threshold, np.zeros(n_more)), np.append(self.labels, alone))

    def times(self, c: float) -> "GroupPsi":
        return GroupPsi(c * self.threshold, self.labels)

    def unpenalised(self, size: int) -> Mask:
        return self.threshold == 0

    def fenchel_gap(self, x: Vector, v: Vector, noise: Vector, scale: float) -> float:
        return _fenchel_gap(self.labels, self.by_group, x, v, noise, scale)

    def dual_scales(self, v: Vector, noise: Vector) -> tuple[float, ...]:
        scale = _dual_scale(self.labels, self.by_group, v, noise)
        return (1.0 if scale == 1 else INSIDE * scale,)

    def smooth(self, x: Vector) -> Mask:
        return (self.norms(x) > 0) | (self.threshold == 0)

    def subgradient(self, x: Vector, v: Vector) -> Vector:
        size = self.norms(x)
        magnitude = self.norms(v)
        shrink = np.divide(
            self.threshold, magnitude, out=np.ones(len(v)), where=magnitude > self.threshold
        )
        return np.where(size > 0, self.threshold * (x / np.where(size > 0, size, 1)), shrink * v)

    def norms(self, x: Vector) -> Vector:
        return self._group_norms(x).take(self.labels)

    def _group_norms(self, x: Vector) -> Vector:
        return _group_norms(self.labels, len(self.by_group), self._fitting(x))

    def _fitting(self, x: Vector) -> Vector:
        return fitting(x, self.threshold)


def _renumbered(labels: Indices) -> Indices:
    """The same groups, numbered from 0 without holes."""
    if _close_holes(labels):
        return labels
    return np.unique(labels, return_inverse=True)[1]


@compiled
def _close_holes(labels: Indices) -> bool:
    """Renumber labels that never fall, as those of runs do. Others are left as they are."""
    for j in range(1, len(labels)):
        if labels[j] < labels[j - 1]:
            return False
    last = number = -1
    for j in range(len(labels)):
        number += labels[j] != last
        last = labels[j]
        labels[j] = number
    return True


@compiled
def _laid_out(members: Indices, sizes: Indices, c: Vector, size: int) -> tuple[Vector, Indices]:
    """Each coordinate's threshold and label. One in no group stands alone."""
    threshold = np.zeros(size)
    labels = np.full(size, -1)
    first = 0
    for g in range(len(sizes)):
        for k in range(first, first + sizes[g]):
            threshold[members[k]] = c[g]
            labels[members[k]] = g
        first += sizes[g]
    n_groups = len(sizes)
    for j in range(size):
        if labels[j] < 0:
            labels[j] = n_groups
            n_groups += 1
    return threshold, labels


@compiled
def _by_group(labels: Indices, threshold: Vector) -> Vector:
    n_groups = 0
    for label in labels:
        n_groups = max(n_groups, label + 1)
    c = np.empty(n_groups)
    for j in range(len(labels)):
        c[np.uint64(labels[j])] = threshold[j]
    return c


@compiled
def _group_norms(labels: Indices, n_groups: int, x: Vector) -> Vector:
    norms = np.zeros(n_groups)
    for j in range(len(x)):
        if x[j] != 0:
            norms[np.uint64(labels[j])] += x[j] * x[j]
    for g in range(n_groups):
        norms[g] = sqrt(norms[g])
    return norms


@compiled
def _change(labels: Indices, c: Vector, x: Vector, t: Vector) -> float:
    before = np.zeros(len(c))
    after = np.zeros(len(c))
    growth = np.zeros(len(c))  # their difference, without its cancellation
    for j in range(len(x)):
        g = np.uint64(labels[j])
        before[g] += x[j] ** 2
        after[g] += (x[j] + t[j]) ** 2
        growth[g] += t[j] * (2 * x[j] + t[j])
    total = 0.0
    for k in range(len(c)):
        if growth[k] != 0:
            total += c[k] * growth[k] / (sqrt(before[k]) + sqrt(after[k]))
    return total


@compiled
def _dual_scale(labels: Indices, c: Vector, v: Vector, noise: Vector) -> float:
    squares = np.zeros(len(c))
    for j in range(len(v)):
        squares[np.uint64(labels[j])] += (abs(v[j]) + noise[j]) ** 2
    scale = 1.0
    for g in range(len(c)):
        most = sqrt(squares[g])
        if scale * most > c[g]:
            scale = c[g] / most
    return scale


@compiled
def _fenchel_gap(
    labels: Indices, c: Vector, x: Vector, v: Vector, noise: Vector, scale: float
) -> float:
    dual_squares = np.zeros(len(c))
    for j in range(len(v)):
        dual_squares[np.uint64(labels[j])] += (abs(v[j]) + noise[j]) ** 2
    for g in range(len(c)):
        if scale * sqrt(dual_squares[g]) > c[g]:  # it must round as `_dual_scale` does
            return inf
    squares = np.zeros(len(c))
    paired = np.zeros(len(c))  # by group, so that no long sum cancels
    for j in range(len(x)):
        if x[j] != 0:
            squares[np.uint64(labels[j])] += x[j] ** 2
            paired[np.uint64(labels[j])] += v[j] * x[j] - noise[j] * abs(x[j])
    total = 0.0
    for g in range(len(c)):
        if squares[g] != 0 or paired[g] != 0:
            total += c[g] * sqrt(squares[g]) - scale * paired[g]
    return total
