"""The paper's ‖g(x; 0)‖, which stands in where there is no gap. It bounds nothing."""

from functools import cached_property
from math import isfinite, sqrt

import numpy as np

from rcd._problem.losses.linear_function import LinearFunction, LinearPoint
from rcd._problem.losses.loss import Function
from rcd._problem.penalties.psi import Psi
from rcd._support.types import Indices, Scale, Vector

_LEAST_UNIT = 1e-4  # of ‖φ′‖: at an origin that is optimal, ‖g‖ itself is only rounding


class Stationarity:
    """Measures g in units where A's columns have norm 1, so that their scale hides nothing."""

    def __init__(self, f: Function, psi: Psi) -> None:
        self._f = f
        self._psi = psi

    def norm(self, x: Vector, gradient: Vector, block: Indices | None = None) -> float:
        """‖g(x; 0)‖, on all of x or on a block."""
        psi = self._psi if block is None else self._psi.restrict(block)
        part = slice(None) if block is None else block
        beta: Scale = 1.0
        if isinstance(self._f, LinearFunction):
            beta = psi.level(1 / (self._f.scales[part] ** 2 * self._f.mean_weight))
        g = psi.residual(x[part], gradient[part], beta)
        return sqrt(g.dot(beta * g))

    def relative(self, x: Vector, gradient: Vector) -> float:
        """Against the origin and not x₀, so that a warm start does not tighten `tol`."""
        return self.norm(x, gradient) / self.unit

    @cached_property
    def unit(self) -> float:
        """‖g‖ at the origin."""
        point = self._f.at(self._psi.project(self._f.origin()))
        with np.errstate(all="ignore"):
            try:
                unit = self.norm(point.x, point.gradient(np.arange(len(point.x))))
            except (ValueError, ArithmeticError):  # the origin is outside a custom f's domain
                return 1.0
        if isinstance(point, LinearPoint):
            slope = np.linalg.norm(point.rows.slope) / np.sqrt(point.f.mean_weight)
            unit = max(unit, _LEAST_UNIT * float(slope))
        return unit if isfinite(unit) and unit > 0 else 1.0
