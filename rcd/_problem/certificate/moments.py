"""Least squares on few columns, reduced to the inner products of those columns and the targets.

Each product errs by at most the product of its two columns' `error`s, so that what is computed from
them has a bound on its rounding.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from scipy import sparse

from rcd._problem.certificate.basis import spanning_columns
from rcd._problem.certificate.dual import ROUNDING
from rcd._support.checks import LARGEST, SMALLEST
from rcd._support.deadline import check_time
from rcd._support.types import Indices, Mask, Vector

_CHUNK_ENTRIES = 2**16  # a chunk of rows stays in the processor's cache
_FEWEST_ROWS = 256  # in a chunk: with fewer, adding up the chunks costs as much as BLAS does
_MOST_ROWS = 4096  # in a chunk: the bound on rounding grows with them
_SHORT_ROW = 16  # entries: NumPy copies shorter rows faster a column at a time
_SAMPLE = 32  # rows, whose mean is near enough to that of all
_OTHER_ROUNDINGS = 16  # of a product, outside its long sums: shifts, weights and centring
_KNOWN_VARIANCE = 1e-9  # its relative error, which changes a standardised penalty by as much
_KNOWN_WEIGHT = 1e-3  # a larger relative error in it would void the first-order bounds
_SINGLE_ULPS = 4  # what a sum of some hundred terms leaves in float32
_MOST_ULPS = 1024  # or on very many rows, real timestamps would count as constant


def resolution(dtype: Any, n_rows: int) -> float:
    """The share of its mean by which a column may deviate, and yet hold nothing but rounding.

    It is that of scikit-learn's `StandardScaler`, but for its cap and for float32.
    """
    if dtype == np.float32:
        return _SINGLE_ULPS * float(np.finfo(np.float32).eps)
    return min(n_rows, _MOST_ULPS) * 2 * ROUNDING


class NormalEquations(NamedTuple):
    """The loss xᵀHx/2 − qᵀx + squares/2 of each target, with any intercept at its best."""

    H: np.ndarray
    q: np.ndarray  # a row for each target
    squares: Vector
    x_error: Vector
    y_error: Vector
    x_mean: Vector  # 0 without an intercept
    y_mean: Vector
    mean_error: Vector  # of each column's and then each target's, times √weight
    columns: "Columns"

    def intercepts(self, X: np.ndarray) -> tuple[Vector, Vector]:
        """The best intercept for each row of X, and the most that its rounding adds to the loss."""
        n = len(self.H)
        error = np.abs(X) @ self.mean_error[:n] + self.mean_error[n:]
        return self.y_mean - X @ self.x_mean, error**2 / 2


class Columns:
    """[X − shift, 1, Y − shift], read in chunks of rows. A shift near the mean saves digits."""

    def __init__(self, X: Any, y: np.ndarray, weight: Vector, intercept: bool) -> None:
        self._X = X.tocsr() if sparse.issparse(X) else X
        self._Y = y.reshape(len(y), -1)
        self._weight = None if (weight == 1).all() else weight
        self._counted = None if self._weight is None or weight.all() else np.flatnonzero(weight)
        self.intercept = intercept
        self.resolution = resolution(X.dtype, len(y if self._counted is None else self._counted))
        self._spanning: dict[bytes, Indices] = {}
        self._x_shift = np.zeros(X.shape[1])
        self._y_shift = np.zeros(self._Y.shape[1])
        if intercept:
            rows = range(len(y)) if self._counted is None else self._counted
            sample = _selector(rows[:: len(rows) // _SAMPLE + 1])
            self._x_shift = _centre(self._dense(sample))
            self._y_shift = _centre(self._Y[sample])

    @np.errstate(all="ignore")  # `Moments.in_range` tells of an overflow
    def moments(self, rows: Indices | range | None = None) -> "Moments":
        """Of some rows of nonzero weight; by default, of all."""
        if rows is None:
            rows = range(len(self._Y)) if self._counted is None else self._counted
        n = len(self._x_shift)
        n_targets = len(self._y_shift)
        size = min(max(_CHUNK_ENTRIES // (n + n_targets), _FEWEST_ROWS), _MOST_ROWS, len(rows))
        by_columns = n < _SHORT_ROW or (isinstance(self._X, np.ndarray) and np.isfortran(self._X))
        order: Literal["C", "F"] = "F" if by_columns else "C"
        buffer = np.empty((size, n + 1), order=order)
        gram = np.zeros((n + 1, n + 1))
        cross = np.zeros((n_targets, n + 1))
        squares = np.zeros(n_targets)
        for start in range(0, len(rows), size):
            check_time()
            chunk = _selector(rows[start : start + size])
            B = self._Y[chunk] - self._y_shift
            A = buffer[: len(B)]
            np.subtract(self._dense(chunk), self._x_shift, out=A[:, :n], order=order)
            A[:, n] = 1
            if self._weight is not None:
                roots = np.sqrt(self._weight[chunk])[:, np.newaxis]
                A *= roots
                B *= roots
            gram += A.T @ A
            cross += B.T @ A
            squares += np.einsum("ik,ik->k", B, B)
        # The longest chain of roundings: within a chunk, over the chunks, and in xᵀHx.
        roundings = size + len(rows) / size + 2 * n + _OTHER_ROUNDINGS
        error = np.sqrt(ROUNDING * roundings * np.concatenate([gram.diagonal(), squares]))
        return Moments(gram, cross, squares, error, self._x_shift, self._y_shift, self)

    def spanning(self, block: Indices) -> Indices:
        """Some of these columns. With any intercept, they span the others exactly, on any rows."""
        if (key := block.tobytes()) not in self._spanning:
            self._spanning[key] = block[spanning_columns(self._X[:, block], self.intercept)]
        return self._spanning[key]

    def _dense(self, rows: Indices | slice) -> np.ndarray:
        part = self._X[rows]
        return part if isinstance(part, np.ndarray) else part.toarray()


@dataclass(frozen=True)
class Moments:
    """The weighted inner products of `Columns` on some rows. They add and subtract as rows do."""

    gram: np.ndarray  # of [X 1]
    cross: np.ndarray  # of each target with those
    squares: Vector  # of each target
    error: Vector  # for each column of [X 1 Y]
    x_shift: Vector
    y_shift: Vector
    columns: Columns

    def __add__(self, other: Self) -> Self:
        return self._combined(np.add, other)

    def __sub__(self, other: Self) -> Self:
        return self._combined(np.subtract, other)

    @property
    def weight(self) -> float:
        """Of all the rows."""
        return float(self.gram[-1, -1])

    @property
    def in_range(self) -> bool:
        """Whether the weight is known, and no product of the columns overflows or vanishes."""
        n = len(self.x_shift)
        sizes = self.error[:n]
        sizes = sizes[sizes != 0]
        return bool(
            len(sizes)
            and sizes.min() > SMALLEST
            and self.error.max() < LARGEST * ROUNDING
            and SMALLEST < self.weight < LARGEST
            and self.error[n] ** 2 < _KNOWN_WEIGHT * self.weight
        )

    @property
    @np.errstate(all="ignore")
    def hides_a_column(self) -> bool:
        """Whether one that varies counts as constant beside an intercept."""
        return bool((self._spread()[2] & (self.gram.diagonal()[:-1] > 0)).any())

    def deviations(self) -> Vector | None:
        """The columns' standard deviations, and 1 for a constant; None if rounding hides any."""
        if not self.in_range:
            return None
        squares, error, constant = self._spread()
        if (error**2 > _KNOWN_VARIANCE * squares)[~constant].any():
            return None
        return np.sqrt(np.where(constant, 1.0, squares / self.weight))

    def _spread(self) -> tuple[Vector, Vector, Mask]:
        """The squares about the means, their errors, and the columns that are surely constant."""
        n = len(self.x_shift)
        mean = self.gram[n, :n] / self.weight
        squares = self.gram.diagonal()[:n] - self.weight * mean**2
        error = self.error[:n] + self.error[n] * np.abs(mean)
        least = self.weight * (self.columns.resolution * (mean + self.x_shift)) ** 2
        return squares, error, squares + error**2 <= least

    def normal_equations(self) -> NormalEquations:
        """They must be `in_range`."""
        n = len(self.x_shift)
        weight = self.weight
        intercept = self.columns.intercept
        sums = self.gram[n, :n] * intercept
        x_mean = sums / weight
        y_mean = self.cross[:, n] * (intercept / weight)
        scaled = sums / weight**0.5  # so that H is symmetric to the last digit
        H = scaled[:, np.newaxis] * -scaled
        H += self.gram[:n, :n]
        q = self.cross[:, :n] - y_mean[:, np.newaxis] * sums
        squares = self.squares - weight * y_mean**2
        x_error = self.error[:n] + self.error[n] * np.abs(x_mean)
        y_error = self.error[n + 1 :] + self.error[n] * np.abs(y_mean)
        if intercept and (constant := self._spread()[2]).any():
            H[constant] = H[:, constant] = q[:, constant] = x_error[constant] = 0

        x_mean += self.x_shift
        y_mean += self.y_shift
        in_sums = np.concatenate([x_error, y_error]) * (intercept * self.error[n] / weight)
        in_product = (n + 3) * ROUNDING * np.abs(np.concatenate([x_mean, y_mean]))
        mean_error = (in_sums + in_product) * weight**0.5
        errors = x_error, y_error, x_mean, y_mean, mean_error
        return NormalEquations(H, q, squares, *errors, self.columns)

    @np.errstate(all="ignore")
    def squared_errors(self, X: np.ndarray, intercepts: Vector) -> tuple[Vector, Vector]:
        """The one target's mean squared error for each row of X, and a bound on its rounding."""
        Z = np.column_stack([X, intercepts + X @ self.x_shift - self.y_shift])
        sums = np.einsum("kj,kj->k", Z @ self.gram - 2 * self.cross, Z) + self.squares
        rounding = (np.abs(Z) @ self.error[:-1] + self.error[-1]) ** 2
        return sums / self.weight, rounding / self.weight

    @np.errstate(all="ignore")
    def _combined(self, operation: np.ufunc, other: Self) -> Self:
        gram = operation(self.gram, other.gram)
        cross = operation(self.cross, other.cross)
        squares = operation(self.squares, other.squares)
        own = ROUNDING * np.abs(np.concatenate([gram.diagonal(), squares]))
        error = np.sqrt(self.error**2 + other.error**2 + own)  # by Cauchy and Schwarz
        return replace(self, gram=gram, cross=cross, squares=squares, error=error)


def _selector(rows: Indices | range) -> Indices | slice:
    """A slice where that takes the same rows, since it copies nothing."""
    if isinstance(rows, range):
        return slice(rows.start, rows.stop, rows.step)
    is_run = rows[0] >= 0 and rows[-1] - rows[0] == len(rows) - 1 and (np.diff(rows) == 1).all()
    return slice(rows[0], rows[-1] + 1) if is_run else rows


@np.errstate(all="ignore")
def _centre(sample: np.ndarray) -> Vector:
    """The columns' means. That of a constant column is exact."""
    first = sample[0].astype(float)
    return first + (sample - first).sum(axis=0) / len(sample)
