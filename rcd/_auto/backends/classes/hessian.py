"""The multinomial Hessian as a matrix, for the Gram, Newton and QR backends.

Between classes k and l, two columns meet with the weights −w pₖpₗ; within one, with w pₖ(1 − pₖ).
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from rcd._auto.backends.gram.copies import copy_scaled
from rcd._auto.backends.gram.matrix import Gram
from rcd._auto.backends.newton.hessian import ExplicitHessian
from rcd._auto.backends.qr.factored import LEAST_ROOT
from rcd._auto.costs import GramCosts
from rcd._matrix import blocked
from rcd._matrix.per_class import PerClass
from rcd._problem.losses.softmax import Softmax, SoftmaxPoint
from rcd._support.types import Indices, Table, Vector


class ClassGram(Gram):
    _f: Softmax

    def _new_copy(self) -> "_ClassCopy":
        return _ClassCopy(self._f.matrix)

    def _weights_at(self, point: Any) -> Any:
        return point

    def costs_of(self, members: Indices) -> GramCosts:
        A = self._f.matrix.single
        entries = int(self._f.matrix.sizes(members).sum())
        return GramCosts(len(members), A.n_rows, entries, dense=True, quadratic=False)


class _ClassCopy:
    """Each local index's column, scaled once for its own class and once for the others."""

    def __init__(self, matrix: PerClass) -> None:
        self._matrix = matrix
        self._scaled = np.empty((2, 0, matrix.single.n_rows))

    def fill(self, H: Table, columns: Indices, first: int, point: SoftmaxPoint) -> None:
        """H's lower triangle from its row `first`, where row s stands for `columns[s]`."""
        n = len(columns)
        if self._scaled.shape[1] < n:
            kept = self._scaled[:, :first]
            self._scaled = np.empty((2, len(H), kept.shape[2]))
            self._scaled[:, :first] = kept
        within, between = self._scaled
        classes, features = self._matrix.places(columns)
        roots, chances = _scales(point)
        runs = _runs(classes, first)
        A = self._matrix.single.columns
        for run in runs:
            copy_scaled(A, features[run], roots[classes[run.start]], within[run])
            copy_scaled(A, features[run], chances[classes[run.start]], between[run])
        np.negative(between[first:n] @ between[:n].T, out=H[first:n, :n])
        for run in runs:
            (alike,) = (classes[: run.stop] == classes[run.start]).nonzero()
            H[run, alike] = within[run] @ within[alike].T

    def clear(self) -> None:
        """H will hold other columns."""


class ClassHessian(ExplicitHessian):
    _f: Softmax

    def __init__(self, f: Softmax, block: Indices) -> None:
        super().__init__(f, block)
        self.costs = self.costs._replace(m=f.matrix.single.n_rows, dense=True)

    def product(self, point: Any, ridge: Vector) -> Callable[[Vector], Vector]:
        return partial(point.hessian_product, self._block)

    def upper(self, point: Any, dtype: type) -> np.ndarray:
        matrix = self._f.matrix
        classes, features = matrix.places(self._block)
        roots, chances = _scales(point)
        k = len(classes)
        H = np.zeros((k, k))
        own = np.zeros((k, k))
        groups = [np.flatnonzero(classes == c) for c in range(matrix.n_classes)]
        for rows in blocked.blocks(len(roots[0]), max(k * k, blocked.MEMORY_BOUND * k)):
            part = matrix.single.array[rows]
            part = part if isinstance(part, np.ndarray) else part.toarray()
            part = np.vstack([part.T, np.ones(len(part))], dtype=dtype)[features]
            between: np.ndarray = part * chances[:, rows].astype(dtype)[classes]
            H -= between @ between.T
            for root, alike in zip(roots, groups, strict=True):
                within = part[alike] * root[rows].astype(dtype)
                own[np.ix_(alike, alike)] += within @ within.T
        return np.where(classes == classes[:, None], own, H).T


def class_columns(point: SoftmaxPoint, block: Indices) -> tuple[Vector, Table]:
    """√(wp), and that times how far each coordinate moves each score from the sample's mean."""
    chances, weight = point.chances, point.f.weight
    slopes = np.abs(point.rows.slope).reshape(chances.shape)
    root = np.maximum(np.sqrt(chances * weight), LEAST_ROOT * slopes / np.sqrt(weight))
    classes, columns = point.f.matrix.dense_rows(block)
    B = np.empty((len(block), *chances.shape))
    for k in np.unique(classes):
        shares = np.tile(-chances[k], (len(chances), 1))
        shares[k] = np.delete(chances, k, axis=0).sum(axis=0)  # 1 − pₖ would cancel
        B[classes == k] = columns[classes == k, None] * (root * shares)
    return root.ravel(), B.reshape(len(block), -1).T


def _scales(point: SoftmaxPoint) -> tuple[Table, Table]:
    roots = np.sqrt(point.rows.curvature).reshape(point.chances.shape)
    return roots, point.chances * np.sqrt(point.f.weight)


def _runs(classes: Indices, first: int) -> list[slice]:
    """The stretches of one class, from `first` on."""
    cuts = first + 1 + np.flatnonzero(np.diff(classes[first:]))
    return [slice(*ends) for ends in pairwise([first, *cuts.tolist(), len(classes)])]
