"""Weighted samples, and the linear models that a path fits to them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from scipy import sparse

from rcd._problem.losses.linear import LinearLoss
from rcd._problem.penalties.penalty import Penalty
from rcd._solve.driver import Driver
from rcd._solve.result import Result
from rcd._solve.runs import Runs
from rcd._support.blas import blas_threads
from rcd._support.checks import vector
from rcd._support.types import Indices, Vector

Features: TypeAlias = np.ndarray | sparse.csc_array | sparse.csr_array | sparse.spmatrix

_BAND = 256  # rows that change their layout at a time, so that both forms stay in the cache


@dataclass(frozen=True)
class Samples:
    """Checked training data."""

    X: Features
    y: np.ndarray  # a vector, or a column for each target
    weight: Vector

    @property
    def targets(self) -> np.ndarray:
        """A row for each target."""
        return self.y.reshape(len(self.y), -1).T

    def rows(self, kept: Indices) -> Self:
        """A copy of these samples alone."""
        return replace(self, X=self.X[kept], y=self.y[kept], weight=self.weight[kept])

    def weighted(self, weight: Vector) -> Self:
        """With these weights. Rows of weight zero are dropped, so nothing later can see them."""
        whole = replace(self, weight=weight)
        return whole if weight.all() else whole.rows(np.flatnonzero(weight))

    def centred(self, intercept: bool) -> tuple[Features, Vector]:
        """X, and the shift taken from its columns. Centred ones are far better conditioned."""
        X = self.X
        if not intercept or sparse.issparse(X):
            return X, np.zeros(X.shape[1])
        centred = np.empty(X.shape, order="F")
        band = len(X) if X.flags.f_contiguous else _BAND
        for start in range(0, len(X), band):
            centred[start : start + band] = X[start : start + band]
        mean = self.weight @ centred / self.weight.sum()
        rounding = 2 * len(X) * np.finfo(float).eps * np.abs(mean)
        shift = np.where(np.abs(mean - X[0]) <= rounding, X[0], mean)  # a constant becomes 0
        centred -= shift
        return centred, shift


class Fit(NamedTuple):
    """A point of a path."""

    c: float
    result: Result
    coef: Vector
    intercept: float  # for the columns as given; the result's is for centred ones


class Training:
    """A loss on samples with one target."""

    def __init__(self, kind: type[LinearLoss], samples: Samples, intercept: bool) -> None:
        X, self._shift = samples.centred(intercept)
        weight = None if (samples.weight == 1).all() else samples.weight
        self.loss = kind(X, samples.y, weight, intercept)
        self.total_weight = float(samples.weight.sum())

    def fits(
        self, cs: Vector, penalty: Callable[[float], Penalty], x0: Any = None, **options: Any
    ) -> Iterator[Fit]:
        """A fit for each of the falling `cs`, even for one that repeats. The results have no trace.

        The penalty must be in proportion to c. `options` are those of `solve`.
        """
        distinct, repeats = np.unique(vector("cs", cs, low=0), return_counts=True)
        falling = distinct[::-1].tolist()
        runs = Runs(self.loss, Driver(**options), x0, traced=False)
        results = runs.along(penalty, falling, proportional=True)
        with blas_threads(1):
            for c, result, count in zip(falling, results, repeats[::-1], strict=True):
                coef = result.x[: result.n_features]
                intercept = float(result.x[-1] - coef @ self._shift) if self.loss.intercept else 0.0
                yield from [Fit(c, result, coef, intercept)] * count
