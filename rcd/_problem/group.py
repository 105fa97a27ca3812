"""The group lasso penalty."""

from copy import copy
from math import inf
from typing import Any, ClassVar, Self

import numpy as np

from rcd._problem.penalty import SLACK, Parametrised
from rcd._support.checks import index_lists, integer, number
from rcd._support.types import Indices, Scale, Vector


class GroupL2(Parametrised):
    """Ψ(x) = c Σ‖x_g‖ over disjoint lists of indices. Coordinates in no group are unpenalised."""

    _free: ClassVar = {"_threshold": 0.0}
    _labels: Indices
    _threshold: Vector

    def __init__(self, c: float, groups: Any) -> None:
        self.c, self.groups = number("c", c), index_lists("groups", groups)
        self._members = np.concatenate(self.groups)
        self._lay_out(integer("the largest index in groups", self._members.max(), 0, 2**28) + 1)

    def __repr__(self) -> str:
        return f"GroupL2(c={self.c:g}, {len(self.groups)} groups)"

    def value(self, x: Vector) -> float:
        return self.change(np.zeros_like(x), x)

    def change(self, x: Vector, t: Vector) -> float:
        both = self._norms(x + t) + self._norms(x)
        return float(np.sum(self._threshold * t * (2 * x + t) / np.where(both > 0, both, 1)))

    def prox(self, v: Vector, step: Scale) -> Vector:
        norms = self._norms(v)
        return v * np.maximum(1 - step * self._threshold / np.where(norms > 0, norms, 1), 0)

    def conjugate(self, v: Vector) -> float:
        return 0.0 if (self._norms(v) <= self._threshold * SLACK).all() else inf

    def dual_scale(self, v: Vector) -> float:
        norms = self._norms(v)
        outside = norms > self._threshold
        return float(np.min(self._threshold[outside] / norms[outside], initial=1.0))

    def restrict(self, block: Indices) -> Self:
        labels = np.unique(self._labels[block], return_inverse=True)[1]
        return super().restrict(block)._with(_labels=labels)

    def _bind(self, n_features: int, intercept: bool) -> Self:
        if (last := self._members.max()) >= n_features:
            raise ValueError(f"groups holds index {last}, but there are {n_features} features")
        bound = copy(self)
        bound._lay_out(n_features + intercept)
        return bound

    def _unpenalised(self, noise: Vector) -> Indices:
        return np.flatnonzero(self._threshold <= self._level(noise))

    def _lay_out(self, size: int) -> None:
        labels = np.arange(size) + len(self.groups)  # a coordinate in no group stands alone
        labels[self._members] = np.repeat(range(len(self.groups)), [len(g) for g in self.groups])
        self._threshold = np.where(labels < len(self.groups), self.c, 0.0)
        self._labels = np.unique(labels, return_inverse=True)[1]

    def _norms(self, x: Vector) -> Vector:
        """For each coordinate, the norm of its group."""
        return np.sqrt(np.bincount(self._labels, x * x))[self._labels]
