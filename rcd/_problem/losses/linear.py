"""Losses that see x through Ax alone, as their authors give them."""

from abc import abstractmethod
from copy import copy
from inspect import getattr_static
from itertools import chain
from math import nan
from typing import Any, ClassVar

import numpy as np

from rcd._matrix.matrix import Matrix
from rcd._problem.losses.capabilities import Capabilities
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.losses.loss import Loss
from rcd._problem.losses.rows import Phi
from rcd._support import pickles
from rcd._support.checks import boolean, magnitude, vector
from rcd._support.checksums import checksum
from rcd._support.constants import constants_of
from rcd._support.frames import by_row, labels_of
from rcd._support.types import Scale, Vector


class MatrixLoss(Loss):
    """A weighted sum over the rows of A."""

    inside: LinearFunction
    offset: Vector | None
    sample_weight: Vector | None

    def __init__(
        self,
        A: Any,
        b: Any,
        sample_weight: Any = None,
        intercept: bool = False,
        *,
        offset: Any = None,
    ) -> None:
        self.intercept = boolean("intercept", intercept)
        matrix = Matrix(A)
        if np.shape(b) != (matrix.n_rows,):
            raise ValueError(f"A has {matrix.n_rows} rows, but b has shape {np.shape(b)}")
        weight = _weight(by_row("sample_weight", sample_weight, A, b), matrix.n_rows)
        self.A = A
        self.columns = labels_of(A, 1)
        self.n_samples = matrix.n_rows
        self.n_features = matrix.n_columns
        self.sample_weight = weight if isinstance(weight, np.ndarray) else None
        self.b = self._targets(b, weight)
        self.offset = None if offset is None else self._offset(by_row("offset", offset, A, b))
        self._take(matrix)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(pickles.loss(state))
        if "_checksum" not in state:  # nothing says what the inside was made from
            self._take(Matrix(self.A))

    def _take(self, matrix: Matrix) -> None:
        """Make the inside from A as it stands."""
        b, offset = self.b, self.offset
        weight = 1.0 if self.sample_weight is None else self.sample_weight
        if isinstance(weight, np.ndarray) and not weight.all():
            kept = np.flatnonzero(weight)  # the other rows may hold anything, so no code sees them
            matrix = matrix.on_rows(kept)
            b = b[kept]
            weight = weight[kept]
            offset = None if offset is None else offset[kept]
        matrix.check_magnitude()
        if offset is not None:
            magnitude("offset", max(np.abs(offset).max(), 1))
        self.inside = self._function(matrix, b, weight, offset)
        self._checksum = checksum(self.A)
        self._built_with = self._settings()

    def _settings(self) -> dict[str, Any]:
        """What the inside is made from, besides A."""
        arrays = {name: getattr(self, name) for name in ("b", "sample_weight", "offset")}
        sums = {name: checksum(array) for name, array in arrays.items() if array is not None}
        return sums | {"intercept": self.intercept}

    def refresh(self) -> None:
        if differences := self._settings().items() ^ self._built_with.items():
            changed = min(name for name, _ in differences)
            kind = type(self).__name__
            raise ValueError(f"{changed} has changed since this {kind} was made; make a new one")
        if checksum(self.A) != self._checksum:
            matrix = Matrix(self.A)
            if (matrix.n_rows, matrix.n_columns) != (self.n_samples, self.n_features):
                raise ValueError(f"A has changed its shape since {self!r} was made; make a new one")
            self._take(matrix)

    @abstractmethod
    def _function(
        self, matrix: Matrix, b: Vector, weight: Scale, offset: Vector | None
    ) -> LinearFunction:
        """On rows that all have weight."""

    def _offset(self, offset: Any) -> Vector:
        return vector("offset", offset, self.n_samples)

    def _targets(self, b: Any, weight: Scale) -> Vector:
        targets = vector("b", b)
        magnitude("b", np.abs(targets).max(where=weight > 0, initial=0))
        return targets

    def __repr__(self) -> str:
        intercept = ", intercept=True" if self.intercept else ""
        return f"{type(self).__name__}({self.n_samples} × {self.n_features}{intercept})"

    @property
    def c_max(self) -> float:
        """The smallest c for which `L1(c)` leaves every coefficient at zero."""
        self.refresh()
        return self.inside.c_max


class LinearLoss(MatrixLoss):
    """f(x) = Σ wⱼ φ((Ax)ⱼ + offsetⱼ, bⱼ). A subclass gives φ's scalar functions.

    They are static methods that Numba can compile. An intercept is the last entry of x, and is
    never penalised.

    Parameters
    ----------
    A : array or sparse matrix of shape (m, N)
        It is never changed. It is not copied if it holds float32 or float64, as CSC with sorted
        rows and no duplicates, or as a Fortran-ordered array.
    b : array of shape (m,)
        The targets.
    sample_weight : array of shape (m,), optional
        Each wⱼ ≥ 0. A row of weight 0 has no effect, whatever finite values it holds; the other
        rows are then copied.
    intercept : bool, default False
        Whether x has a last entry that is added to Ax, and is never penalised.
    offset : array of shape (m,), optional
        Added to Ax.

    Attributes
    ----------
    max_curvature : float or None
        A bound on φ″, which a subclass may set. UCDC needs one.
    A, b, offset, sample_weight, n_samples, n_features
        The data and its shape.
    size : int
        The length of x.
    c_max : float
        The smallest c for which `L1(c)` leaves every coefficient at zero.

    Examples
    --------
    >>> class Quartic(rcd.LinearLoss):
    ...     @staticmethod
    ...     def phi(z, b):
    ...         return (z - b) ** 4
    ...     @staticmethod
    ...     def derivatives(z, b):
    ...         return 4 * (z - b) ** 3, 12 * (z - b) ** 2
    >>> Quartic(np.eye(2), [1.0, 2.0]).c_max
    32.0
    """

    max_curvature: ClassVar[float | None] = None  # a bound on φ″; UCDC needs one
    _capabilities: ClassVar[Capabilities] = Capabilities()

    @staticmethod
    @abstractmethod
    def phi(z: float, b: float) -> float:
        """φ(z, b)."""

    @staticmethod
    @abstractmethod
    def derivatives(z: float, b: float) -> tuple[float, float]:
        """φ′ and φ″, in z."""

    @staticmethod
    def conjugate(u: float, b: float) -> float:
        """sup over z of uz − φ(z, b). Optional: with it the problem has a duality gap."""
        return nan

    @staticmethod
    def _small_change(slope: float, b: float, delta: float) -> float:
        """φ(z + δ, b) − φ(z, b) from φ′(z, b) without cancellation, or NaN."""
        return nan

    def _function(
        self, matrix: Matrix, b: Vector, weight: Scale, offset: Vector | None
    ) -> LinearFunction:
        for name in "phi", "derivatives", "conjugate":
            if not isinstance(getattr_static(self, name), staticmethod):
                raise TypeError(f"{type(self).__name__}.{name} must be a @staticmethod")
        if offset is not None and self._capabilities.quadratic:  # it only shifts the targets
            return self._function(matrix, b - offset, weight, None)
        return LinearFunction(self._functions(), matrix, b, weight, self.intercept, offset)

    def _settings(self) -> dict[str, Any]:
        if self._capabilities.family is not None:  # ours read nothing that can change
            return super()._settings()
        given = self.phi, self.derivatives, self.conjugate
        return super()._settings() | dict(chain(*map(constants_of, given)))

    def _functions(self) -> Phi:
        given = self.phi, self.derivatives, self.conjugate
        constants = tuple(map(constants_of, given))
        offered = self._capabilities
        return Phi(*given, self._small_change, offered.quadratic, offered, constants)


def with_targets(loss: LinearLoss, b: Any) -> LinearLoss:
    """Least squares without rows of weight zero, on other targets. A is not read again."""
    other = copy(loss)
    other.b = other._targets(b, loss.inside.weight)  # noqa: SLF001 - this module's own class
    other.inside = loss.inside.with_targets(
        other.b if loss.offset is None else other.b - loss.offset
    )
    other._built_with = other._settings()  # noqa: SLF001
    return other


def _weight(sample_weight: Any, n_samples: int) -> Scale:
    """The rows' weights, or 1 for all."""
    if sample_weight is None:
        return 1.0
    weight = vector("sample_weight", sample_weight, n_samples, low=0)
    magnitude("sample_weight", weight.max())
    if not weight.any():
        raise ValueError("sample_weight is zero for every sample")
    return weight
