"""The group lasso penalty."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from rcd._problem.penalties.psi import INSIDE, SLACK, BuiltIn, Sparse
from rcd._support.checks import index_lists, integer, number, vector
from rcd._support.types import Indices, Mask, Scale, Vector

_LARGEST_INDEX = 2**28  # the penalty keeps arrays up to its largest index, here of 2 GB each


class GroupL2(BuiltIn):
    """Ψ(x) = c Σ weights_g‖x_g‖ over disjoint lists of indices.

    Coordinates in a group of weight 0, or in none, are unpenalised.
    """

    def __init__(self, c: float, groups: Any, weights: Any = None) -> None:
        self.c = number("c", c)
        self.groups = index_lists("groups", groups)
        n = len(self.groups)
        self.weights = None if weights is None else vector("weights", weights, n, low=0)
        shares = np.ones(n) if self.weights is None else self.weights
        number("c × weights", self.c * float(shares.max()))
        members = np.concatenate(self.groups)
        last = integer("the largest index in groups", members.max(), 0, _LARGEST_INDEX)
        labels = np.arange(last + 1) + n  # a coordinate in no group stands alone
        labels[members] = np.repeat(np.arange(n), [len(g) for g in self.groups])
        threshold = np.append(self.c * shares, 0.0)[np.minimum(labels, n)]
        self.inside = GroupPsi(threshold, _renumbered(labels))

    def __repr__(self) -> str:
        return f"GroupL2(c={self.c:g}, {len(self.groups)} groups)"


@dataclass(frozen=True, eq=False)
class GroupPsi(Sparse):
    threshold: Vector  # for each coordinate, its group's c
    labels: Indices

    @cached_property
    def by_group(self) -> Vector:
        """Each group's c."""
        c = np.empty(self.labels.max(initial=-1) + 1)
        c[self.labels] = self.threshold
        return c

    @cached_property
    def largest(self) -> int:
        """The most coordinates in a group."""
        return int(np.bincount(self.labels).max())

    def value(self, x: Vector) -> float:
        return float(self.by_group @ self._group_norms(x))

    def change(self, x: Vector, t: Vector) -> float:
        both = self.norms(x + t) + self.norms(x)
        return float(np.sum(self.threshold * t * (2 * x + t) / np.where(both > 0, both, 1)))

    def prox(self, v: Vector, step: Scale) -> Vector:
        norms = self.norms(v)
        return v * np.maximum(1 - step * self.threshold / np.where(norms > 0, norms, 1), 0)

    def conjugate(self, v: Vector) -> float:
        return 0.0 if (self.norms(v) <= self.threshold * SLACK).all() else inf

    def dual_scale(self, v: Vector) -> float:
        norms = self._group_norms(v)
        outside = norms > self.by_group
        return float(np.min(self.by_group[outside] / norms[outside], initial=1.0))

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
        alone = self.labels.max() + 1 + np.arange(n_more)
        return GroupPsi(np.append(self.threshold, np.zeros(n_more)), np.append(self.labels, alone))

    def unpenalised(self, size: int) -> Mask:
        return self.threshold == 0

    def fenchel_gap(self, x: Vector, v: Vector, noise: Vector, scale: float) -> float:
        if (self._group_norms(scale * (np.abs(v) + noise)) > self.by_group).any():
            return inf
        return self.value(x) - scale * float(v @ x - noise @ np.abs(x))

    def feasible_scale(self, v: Vector, noise: Vector) -> float:
        return INSIDE * self.dual_scale(np.abs(v) + noise)

    def smooth(self, x: Vector) -> Mask:
        return (self.norms(x) > 0) | (self.threshold == 0)

    def subgradient(self, x: Vector, v: Vector) -> Vector:
        size = self.norms(x)
        pull = self.norms(v)
        shrink = np.divide(self.threshold, pull, out=np.ones(len(v)), where=pull > self.threshold)
        return np.where(size > 0, self.threshold * (x / np.where(size > 0, size, 1)), shrink * v)

    def norms(self, x: Vector) -> Vector:
        return self._group_norms(x)[self.labels]

    def _group_norms(self, x: Vector) -> Vector:
        return np.sqrt(np.bincount(self.labels, x * x))


def _renumbered(labels: Indices) -> Indices:
    """The same groups, numbered from 0 without holes."""
    return np.unique(labels, return_inverse=True)[1]
