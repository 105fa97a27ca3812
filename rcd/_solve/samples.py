"""Weighted samples, and the linear models that a path fits to them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from scipy import sparse

from rcd._problem.certificate.moments import Moments
from rcd._problem.losses.linear import MatrixLoss
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.penalties.psi import on_columns, psi_of
from rcd._solve.deviations import deviations, spread
from rcd._solve.driver import Driver
from rcd._solve.result import Result
from rcd._solve.runs import Runs
from rcd._support.blas import blas_threads
from rcd._support.checks import vector
from rcd._support.frames import as_array
from rcd._support.types import Indices, Vector

Features: TypeAlias = np.ndarray | sparse.csc_array | sparse.csr_array | sparse.spmatrix
PenaltyOfC: TypeAlias = Callable[[float], Penalty]
LossKind: TypeAlias = Callable[..., Any]  # from X, y, the weights, `intercept` and `offset=`

_BAND = 256  # rows that change their layout at a time, so that both forms stay in the cache
_NARROW = 1e-4  # of its mean: a column that strays no further may be constant but for rounding


@dataclass(frozen=True)
class Samples:
    """Checked training data."""

    X: Features
    y: np.ndarray  # a vector, or a column for each target
    weight: Vector
    offset: np.ndarray | None = None  # added to the model's scores, and shaped as they are

    @classmethod
    def of(cls, loss: MatrixLoss) -> Self:
        """Those that a loss was made from."""
        A: Any = loss.A if sparse.issparse(loss.A) else as_array("A", loss.A)
        if sparse.issparse(A) and A.format not in ("csr", "csc"):
            A = A.tocsr()
        weight = np.ones(len(loss.b)) if loss.sample_weight is None else loss.sample_weight
        return cls(A, loss.b, weight, loss.offset)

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

    def centred(self, intercept: bool, exactly: bool = False) -> tuple[Features, Vector]:
        """X, and the shift taken from its columns. Centred ones are far better conditioned.

        One that is constant but for rounding becomes 0. `exactly` shifts none that would round.
        """
        X = self.X
        if not intercept:
            return X, np.zeros(X.shape[1])
        if sparse.issparse(X):
            return self._centred_if_narrow(X)
        centred = np.empty(X.shape, order="F")
        band = len(X) if X.flags.f_contiguous else _BAND
        for start in range(0, len(X), band):
            centred[start : start + band] = X[start : start + band]
        shift = self.weight @ centred / self.weight.sum()
        (narrow,) = (np.abs(X[0] - shift) < _NARROW * np.abs(shift)).nonzero()
        if exactly:  # by Sterbenz's lemma
            shift *= np.ptp(centred, axis=0) <= np.abs(shift) / 2
        centred -= shift
        if len(narrow):
            centred[:, narrow[spread(X[:, narrow], self.weight)[1]]] = 0
        return centred, shift

    def _centred_if_narrow(self, X: Any) -> tuple[Features, Vector]:
        """Only a full column can be. If there is one, the values are copied."""
        given = X
        X = X.tocsc()
        shift = np.zeros(X.shape[1])
        for j in np.flatnonzero(np.diff(X.indptr) == X.shape[0]):
            entries = slice(X.indptr[j], X.indptr[j + 1])
            column, rows = X.data[entries], X.indices[entries]
            if 0 < np.ptp(1.0 * column) < _NARROW * abs(column[0]) and np.bincount(rows).max() == 1:
                if X is given:
                    X = type(X)((X.data.copy(), X.indices, X.indptr), X.shape)
                _, constant = spread(column[:, None], self.weight[rows])
                shift[j] = column[0]
                X.data[entries] = 0 if constant else column - column[0]
        return X, shift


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


def in_order(penalty: PenaltyOfC, columns: Any) -> PenaltyOfC:
    """For features that have these labels, or None."""
    return penalty if columns is None else lambda c: on_columns(penalty(c), columns)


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
