"""How to tell that an x minimises F: by a duality gap, or else by the paper's ‖g(x; 0)‖."""

from functools import cached_property
from math import inf, isfinite, isnan, nan
from typing import NamedTuple

import numpy as np

from rcd._problem.gap import balanced_dual, duality_gap
from rcd._problem.losses.linear_function import LinearFunction, LinearPoint
from rcd._problem.losses.loss import Function
from rcd._problem.penalties.psi import Psi
from rcd._support.types import Indices, Scale, Vector

_NEGLIGIBLE = 1e-12  # a slope of Ψ below this share of f's largest possible one drowns in rounding
_ROUNDING = 1e-15  # of F: nothing is proven below it
_LEAST_UNIT = 1e-4  # of ‖φ′‖: at an origin that is optimal, ‖g‖ itself is only rounding


class Certificate(NamedTuple):
    objective: float
    gap: float  # NaN where none exists
    error: float  # what `tol` bounds: gap / |F|, or else the relative ‖g(x; 0)‖
    gradient: Vector  # ∇f, as it would be after a Newton step on the unpenalised coordinates
    passes: float  # its cost


class Certifier:
    """Judges points of one problem."""

    def __init__(self, f: Function, psi: Psi, size: int) -> None:
        self._f = f
        self._psi = psi
        self._size = size

    def certify(self, x: Vector, threads: int = 1) -> Certificate:
        """Judge x from scratch, so that no drift of a running method can hide in the verdict."""
        point = self._f.at(x, threads)
        loss = point.value()
        penalty = self._psi.value(x)
        gap, gradient = self._gap(point) if isinstance(point, LinearPoint) else (nan, None)
        gap += _ROUNDING * (abs(loss) + abs(penalty))
        if gradient is None or isnan(gap):
            gradient = point.gradient(self._everything)
        if isnan(gap):
            error = self._stationarity(x, gradient) / self._stationarity_unit
        else:
            error = _relative(gap, loss + penalty)
        return Certificate(loss + penalty, float(gap), error, gradient, point.passes)

    @cached_property
    def free(self) -> Indices | None:
        """The unpenalised coordinates; None if that is every non-empty column, so no gap exists."""
        f = self._f
        assert isinstance(f, LinearFunction)
        slope = np.linalg.norm(f.at(f.origin()).rows.slope)
        free = self._psi.unpenalised(_NEGLIGIBLE * slope * f.norms)
        squares = f.matrix.squares
        stored = squares[free[free < f.matrix.n_columns]]
        return None if 0 < np.count_nonzero(stored) == np.count_nonzero(squares) else free

    def _gap(self, point: LinearPoint) -> tuple[float, Vector | None]:
        """The duality gap, and Aᵀu for its dual point u if that was computed."""
        if self.free is None:
            return nan, None
        u = balanced_dual(point, self.free)
        if u is None:  # u = 0 gives a loose bound, but a valid one
            return duality_gap(point, self._psi, 0 * point.rows.slope, 0 * point.x), None
        gradient = point.products.gather(self._everything, u)
        gradient[self.free] = 0
        return duality_gap(point, self._psi, u, -gradient), gradient

    @cached_property
    def _everything(self) -> Indices:
        return np.arange(self._size)

    def _stationarity(self, x: Vector, gradient: Vector) -> float:
        """‖g(x; 0)‖ in units where A's columns have norm 1, so that their scale hides nothing."""
        beta: Scale = 1.0
        if isinstance(self._f, LinearFunction):
            beta = self._psi.level(1 / (self._f.norms**2 * np.mean(self._f.weight)))
        return float(np.linalg.norm(np.sqrt(beta) * self._psi.residual(x, gradient, beta)))

    @cached_property
    def _stationarity_unit(self) -> float:
        """Taken at the origin and not at x₀, so that a warm start does not tighten `tol`."""
        point = self._f.at(self._psi.project(self._f.origin()))
        with np.errstate(all="ignore"):
            try:
                unit = self._stationarity(point.x, point.gradient(self._everything))
            except (ValueError, ArithmeticError):  # the origin is outside a custom f's domain
                return 1.0
        if isinstance(point, LinearPoint):
            slope = np.linalg.norm(point.rows.slope) / np.sqrt(np.mean(point.rows.weight))
            unit = max(unit, _LEAST_UNIT * float(slope))
        return unit if isfinite(unit) and unit > 0 else 1.0


def _relative(gap: float, objective: float) -> float:
    if gap == 0:
        return 0.0
    return gap / abs(objective) if objective and gap < inf else inf
