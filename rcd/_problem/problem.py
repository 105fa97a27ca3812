"""F(x) = f(x) + Ψ(x), and how to tell that an x minimises it."""

from functools import cached_property
from math import inf, isfinite, isnan, nan
from typing import Any, NamedTuple

import numpy as np

from rcd._problem.gap import balanced_dual, duality_gap
from rcd._problem.linear import LinearLoss, LinearPoint
from rcd._problem.loss import Loss
from rcd._problem.penalty import Penalty
from rcd._support.checks import vector
from rcd._support.types import Indices, Scale, Vector

# A slope of Ψ below this share of the largest possible slope of f drowns in rounding.
_NEGLIGIBLE = 1e-12


class Certificate(NamedTuple):
    objective: float
    gap: float  # NaN where none exists
    error: float  # what `tol` bounds: gap / |F|, or else the relative ‖g(x; 0)‖
    gradient: Vector  # ∇f, as it would be after a Newton step on the unpenalised coordinates
    passes: float  # its cost


class Problem:
    """Minimise F(x) = loss(x) + penalty(x)."""

    def __init__(self, loss: Loss, penalty: Penalty) -> None:
        if not isinstance(loss, Loss):
            raise TypeError(f"loss must be a loss such as rcd.LeastSquares(A, b), not {loss!r}")
        if not isinstance(penalty, Penalty):
            raise TypeError(f"penalty must be a penalty such as rcd.L1(c), not {penalty!r}")
        self.loss, self.penalty = loss, penalty
        self._psi = penalty._bind(loss.n_features, loss.intercept)

    def __repr__(self) -> str:
        return f"Problem({self.loss!r}, {self.penalty!r})"

    def objective(self, x: Any) -> float:
        """F(x)."""
        x = vector("x", x, self.loss.size)
        return self.loss._at(x).value() + self._psi.value(x)

    def gap(self, x: Any) -> float:
        """A proven upper bound on F(x) − F*, or NaN where the problem has no duality gap."""
        return self._certify(vector("x", x, self.loss.size)).gap

    def _origin(self) -> Vector:
        return self._psi._project(self.loss._origin())

    def _certify(self, x: Vector, threads: int = 1) -> Certificate:
        """Judge x from scratch, so that no drift of a running method can hide in the verdict."""
        point, everything, gap = self.loss._at(x, threads), self._everything, nan
        value, psi = point.value(), self._psi.value(x)
        objective, gradient = value + psi, None
        if isinstance(point, LinearPoint) and self._free is not None:
            u = balanced_dual(point, self._free)
            if u is None:
                gap = duality_gap(point, self._psi, 0 * point.rows.slope, 0 * x)  # loose, but valid
            else:
                gradient = point.products.gather(everything, u)
                gradient[self._free] = 0
                gap = duality_gap(point, self._psi, u, -gradient)
            gap += 1e-15 * (abs(value) + abs(psi))  # nothing is proven below rounding
        if gradient is None or isnan(gap):
            gradient = point.gradient(everything)
        if isnan(gap):
            error = self._stationarity(x, gradient) / self._stationarity_unit
        else:
            error = gap / abs(objective) if objective and gap < inf else inf if gap else 0.0
        return Certificate(objective, float(gap), error, gradient, point.passes)

    @cached_property
    def _everything(self) -> Indices:
        return np.arange(self.loss.size)

    @cached_property
    def _free(self) -> Indices | None:
        """The unpenalised coordinates; None if that is every non-empty column, so no gap exists."""
        assert isinstance(self.loss, LinearLoss)
        slope = np.linalg.norm(self.loss._at(self.loss._origin()).rows.slope)
        free = self._psi._unpenalised(_NEGLIGIBLE * slope * self.loss._norms)
        squares = self.loss._matrix.squares
        stored = squares[free[free < self.loss.n_features]]
        return None if 0 < np.count_nonzero(stored) == np.count_nonzero(squares) else free

    def _stationarity(self, x: Vector, gradient: Vector) -> float:
        """‖g(x; 0)‖ in units where A's columns have norm 1, so that their scale hides nothing."""
        beta: Scale = 1.0
        if isinstance(self.loss, LinearLoss):
            beta = self._psi._level(1 / (self.loss._norms**2 * np.mean(self.loss._weight)))
        return float(np.linalg.norm(np.sqrt(beta) * self._psi._residual(x, gradient, beta)))

    @cached_property
    def _stationarity_unit(self) -> float:
        """Taken at the origin and not at x₀, so that a warm start does not tighten `tol`."""
        point = self.loss._at(self._origin())
        with np.errstate(all="ignore"):
            try:
                unit = self._stationarity(point.x, point.gradient(self._everything))
            except (ValueError, ArithmeticError):  # the origin is outside a custom f's domain
                return 1.0
        if isinstance(point, LinearPoint):  # at an origin that is optimal, only rounding is left
            slope = np.linalg.norm(point.rows.slope) / np.sqrt(np.mean(point.rows.weight))
            unit = max(unit, 1e-4 * float(slope))
        return unit if isfinite(unit) and unit > 0 else 1.0
