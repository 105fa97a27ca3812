"""Weighted samples, and the linear models that a path fits to them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from scipy import sparse

from rcd._problem.certificate.moments import Moments
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.penalties.psi import psi_of
from rcd._solve.deviations import deviations
from rcd._solve.driver import Driver
from rcd._solve.result import Result
from rcd._solve.runs import Runs
from rcd._support.blas import blas_threads
from rcd._support.checks import vector
from rcd._support.types import Indices, Vector

Features: TypeAlias = np.ndarray | sparse.csc_array | sparse.csr_array | sparse.spmatrix
PenaltyOfC: TypeAlias = Callable[[float], Penalty]
LossKind: TypeAlias = Callable[..., Any]  # from X, y, the weights, `intercept` and `offset=`

_BAND = 256  # rows that change their layout at a time, so that both forms stay in the cache


@dataclass(frozen=True)
class Samples:
    """Checked training data."""

    X: Features
    y: np.ndarray  # a vector, or a column for each target
    weight: Vector
    offset: np.ndarray | None = None  # added to the model's scores, and shaped as they are

    @property
    def targets(self) -> np.ndarray:
        """A row for each target."""
        return self.y.reshape(len(self.y), -1).T

    def rows(self, kept: Indices) -> Self:
        """A copy of these samples alone."""
        offset = None if self.offset is None else self.offset[kept]
        return type(self)(self.X[kept], self.y[kept], self.weight[kept], offset)

    def less_offset(self) -> Self:
        """For least squares, where an offset only shifts the targets."""
        if self.offset is None:
            return self
        return replace(self, y=(self.y.T - self.offset.T).T, offset=None)

    def weighted(self, weight: Vector) -> Self:
        """With these weights. Rows of weight zero are dropped, so nothing later can see them."""
        whole = self if weight is self.weight else replace(self, weight=weight)
        return whole if weight.all() else whole.rows(np.flatnonzero(weight))

    def deviations(self, moments: Moments | None) -> Vector:
        """Of X's columns. Their moments, if known, may save reading X."""
        known = moments.deviations() if moments else None
        return deviations(self.X, self.weight) if known is None else known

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


def rescaled(penalty: Penalty, units: Vector | None) -> Penalty:
    """The penalty of the columns divided by `units`, on the coefficients of those as given."""
    if units is None:
        return penalty
    psi = psi_of(penalty)
    if not isinstance(psi, L1Psi | BoxPsi):
        name = type(penalty).__name__
        raise ValueError(f"standardize needs L1, L1L2 or Box; for {name}, scale the columns")
    return psi.bind(len(units), False).rescaled(units)


def in_units(penalty: PenaltyOfC, units: Vector | None) -> PenaltyOfC:
    """The same for each c."""
    return penalty if units is None else lambda c: rescaled(penalty(c), units)


class Fit(NamedTuple):
    """A point of a path. With more than two classes, each has a row of `coef` and an intercept."""

    c: float
    result: Result
    coef: np.ndarray
    intercept: Any  # for the columns as given; the result's is for centred ones


class Training:
    """A loss on samples with one target, whose dense columns are centred for an intercept."""

    def __init__(self, kind: LossKind, samples: Samples, intercept: bool) -> None:
        X, self._shift = samples.centred(intercept)
        weight = None if (samples.weight == 1).all() else samples.weight
        self.loss = kind(X, samples.y, weight, intercept, offset=samples.offset)
        self.total_weight = float(samples.weight.sum())

    def fits(
        self,
        cs: Vector,
        penalty: PenaltyOfC,
        x0: Any = None,
        proportional: bool = True,
        **options: Any,
    ) -> Iterator[Fit]:
        """A fit for each of the falling `cs`, even for one that repeats. The results have no trace.

        A penalty that is `proportional` to c is built only once. `options` are those of `solve`.
        """
        distinct, repeats = np.unique(vector("cs", cs, low=0), return_counts=True)
        falling = distinct[::-1].tolist()
        runs = Runs(self.loss, Driver(**options), x0, traced=False)
        results = runs.along(penalty, falling, proportional)
        with blas_threads(1):
            for c, result, count in zip(falling, results, repeats[::-1], strict=True):
                if result.n_outputs == 1:  # the properties would cost calls at every point
                    coef, last = result.x[: result.n_features], result.x[-1]
                else:
                    coef, last = result.coef, result.intercept
                intercept = last - coef @ self._shift if self.loss.intercept else 0.0
                yield from [Fit(c, result, coef, intercept)] * count
