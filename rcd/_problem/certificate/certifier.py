"""Whether an x minimises F to a tolerance, and what can be proven of that."""

from functools import cached_property
from math import inf, isnan, nan, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rcd._problem.certificate.dual import ROUNDING
from rcd._problem.certificate.gap import Gap, Gaps, Scaled
from rcd._problem.certificate.stationarity import Stationarity
from rcd._problem.losses.linear_function import LinearFunction, WholePoint
from rcd._problem.losses.loss import Function, Point
from rcd._problem.penalties.group import GroupPsi
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.penalties.psi import WRONG, BuiltInPsi, Custom, Psi
from rcd._support.deadline import OutOfTime
from rcd._support.types import Indices, Vector

if TYPE_CHECKING:
    from rcd._problem.certificate.screen import Screen

LAST_DIGITS = 1e-15  # of F: nothing is proven below it
_CANCELLED = 1e-14  # of F: where rounding in Ax could cost more, Ax is computed exactly
_HARMLESS = 1e-6  # of `tol`: so much may it cost, if that is more
MOST_CANCELLED = 1e-12  # but F is always reported to twelve digits
_LOOSE = 1e-4  # ‖g‖/√F over the relative gap: below it, a factorisation will do far better
_CHEAP = 3e7  # rows × columns² of a factorisation that takes a few milliseconds
_JITTER = 30  # times the rounding of x: a ‖g‖ so small cannot be lowered
_TIGHT = 1e-13  # a relative gap that no factorisation is worth improving
_SETTLED = 1e-7  # a relative ‖g‖ below which rounding may matter, and only the gap can tell
_LONG = 1000  # coordinates: on fewer, to pick out the support costs more than it saves
_USELESS = 0.999  # a relative gap that says nothing: u had to be scaled to about 0
_EXACT_FIT = 16  # times the rounding of Ax: a residual so small cannot be told from 0
_LEAST_FLOOR = 1e-24  # of F(0): an exact fit that even a slow method can reach
MOST_FLOOR = 1e-12  # of F(0), so that a huge x cannot pass by its rounding alone


class Certificate(NamedTuple):
    objective: float
    gap: float  # a proven bound on objective − F*; NaN where there is none
    error: float  # what `tol` bounds: gap / |F|, or else the relative ‖g(x; 0)‖
    status: str | None  # if x ends the run: "converged", "separable" or "unproven"
    point: Point  # f at x
    gradient: Vector  # ∇f, after the feasibility correction on any unpenalised coordinates
    columns: Indices  # where that was read. It is given as 0 where a screen keeps it below c
    u: Vector  # for a loss of Ax: that gradient is Aᵀu
    intercept_step: float | None  # it is about ∇f after this step; None after other corrections


class _Verdict(NamedTuple):
    gap: float
    error: float
    status: str | None


class Certifier:
    """Judges points of one problem."""

    def __init__(self, f: Function, psi: Psi) -> None:
        self._f = f
        self._psi = psi

    def certify(self, x: Vector, tol: float = 0.0) -> Certificate:
        """Judge x from scratch, so that no drift of a running method can hide in the verdict."""
        return self.judge(self._f.whole_at(x), tol)

    def judge(
        self, point: Point, tol: float, screen: "Screen | None" = None, far: bool = False
    ) -> Certificate:
        """The same, for a point from `whole_at`. If `far`, it solves a problem with a larger c."""
        x = point.x
        lacking = isinstance(self._psi, Custom) and isnan(self._psi.conjugate(np.zeros(len(x))))
        if isinstance(point, WholePoint) and point.f.has_conjugate and not lacking:
            objective, rounding = _evaluate(point, self._penalty(point), tol)
            scaled = None
            try:
                separable = self._gaps.all_free and self._separates(point, objective, tol)
                gaps = self._gaps
                scaled = gaps.uncorrected(point) if separable else gaps.scaled(point, screen)
                verdict = self._by_gap(point, objective, rounding, scaled, tol, far)
            except OutOfTime:  # in a factorisation; a cheaper bound stands
                scaled = scaled or self._gaps.uncorrected(point)
                bound = (scaled.gap.proven if scaled.gap else inf) + rounding
                verdict = _Verdict(bound, _relative(bound, objective), None)
            _, gradient, columns, u, step = scaled
            return Certificate(objective, *verdict, point, gradient, columns, u, step)
        objective = point.value() + self._psi.value(x)
        columns = np.arange(len(x))
        gradient = point.gradient(columns)
        u = point.rows.slope if isinstance(point, WholePoint) else np.empty(0)
        verdict = self._by_stationarity(point, gradient, tol, "converged")
        return Certificate(objective, *verdict, point, gradient, columns, u, 0.0)

    def unsettled(self, point: WholePoint, tol: float) -> Certificate | None:
        """With no penalty at all: a stand-in that proves nothing, if ‖g‖ shows that x will not do.

        That spares a solver's early steps the factorisations of the gap.
        """
        f = point.f
        if not (f.has_conjugate and self._gaps.all_free):
            return None
        if not point.loss > max(tol, MOST_FLOOR) * f.value_at_origin:  # it may fit or separate
            return None
        gradient = point.gradient(f.everything)
        error = self._beyond_rounding(point, gradient)
        if not error > max(tol, _SETTLED):
            return None
        guess = error**2 * point.loss
        u = point.rows.slope
        return Certificate(point.loss, guess, error, None, point, gradient, f.everything, u, 0.0)

    def _penalty(self, point: WholePoint) -> float:
        if len(point.x) > _LONG and isinstance(self._psi, L1Psi | GroupPsi):  # zeros cost nothing
            return self._psi.restrict(point.support).value(point.x[point.support])
        return self._psi.value(point.x)

    def _by_gap(
        self,
        point: WholePoint,
        objective: float,
        rounding: float,
        scaled: Scaled,
        tol: float,
        far: bool,
    ) -> _Verdict:
        gap, gradient = scaled.gap, scaled.gradient
        if objective == inf:  # x is outside the bounds
            return _Verdict(inf, inf, None)
        offered = point.f.phi.capabilities
        if offered.deviance and objective <= MOST_FLOOR * point.f.value_at_origin:
            if self._fits_exactly(point, objective):
                # A residual is computed exactly, but the logarithm of a count is not.
                return _Verdict(objective + rounding * (not offered.quadratic), 0.0, "converged")
        elif self._separates(point, objective, tol):
            return _Verdict(objective + rounding, 1.0, "separable")
        useless = _USELESS * abs(objective)
        enough = max(tol, _TIGHT) * abs(objective) - rounding
        by_newton = self._gaps.all_free
        has_large = len(point.f.large_columns) and isinstance(self._psi, BuiltInPsi)
        if gap and gap.proven > enough and has_large:
            gap = gap.least(self._gaps.corrected_on_large(point, gradient) or gap)
        if far and isinstance(self._psi, BuiltInPsi) and np.any(self._psi.threshold):
            enough = inf  # x is not stationary
        if gap and gap.proven > enough and self._is_loose(point, objective, gap, gradient):
            corrected = self._gaps.corrected(point, enough)
            by_newton = gap.proven > useless
            if corrected is not None:
                gap = gap.least(corrected)
            elif by_newton:
                gap = None
        if gap is None:
            return self._by_stationarity(point, gradient, tol, "unproven")

        error = _relative(gap.likely + rounding, objective)
        if by_newton:  # such a gap is of second order, and alone would leave x off by √tol
            error = max(error, self._unsettled(point, gradient))
        status = None
        if error <= tol and gap.proven + rounding <= tol * abs(objective):
            if not offered.tested_conjugate:
                _check_conjugate(point)
            status = "converged"
        elif error <= tol and gap.proven > useless:
            status = "unproven"
        return _Verdict(gap.proven + rounding, error, status)

    def _unsettled(self, point: WholePoint, gradient: Vector) -> float:
        """The relative ‖g(x; 0)‖, as far as it is more than rounding."""
        if len(self._gaps.free):
            gradient = point.gradient(point.f.everything)
        return self._beyond_rounding(point, gradient)

    def _beyond_rounding(self, point: WholePoint, gradient: Vector) -> float:
        size = self._stationarity.norm(point.x, gradient)
        return max(size - _jitter(point), 0.0) / self._stationarity.unit

    def _by_stationarity(self, point: Point, gradient: Vector, tol: float, status: str) -> _Verdict:
        error = self._stationarity.relative(point.x, gradient)
        return _Verdict(nan, error, status if error <= tol else None)

    def _is_loose(self, point: WholePoint, objective: float, gap: Gap, gradient: Vector) -> bool:
        """Whether x is far nearer to stationary than its gap would suggest.

        A large factorisation is the last resort: further steps must be unable to close the gap.
        """
        if isinstance(self._psi, Custom) or self._gaps.all_free:
            return False
        if not objective > 0:
            return False
        limit = _jitter(point)
        error = min(gap.proven / objective, 1)
        if error > _USELESS or _cheap(point):
            # Newton's decrement is about ‖g‖² over φ″, which all but vanishes on separable classes.
            curvature = point.most_curvature / point.f.mean_weight
            limit = max(limit, _LOOSE * error * sqrt(objective * curvature))
        # A few coordinates first, which is cheap and mostly settles it.
        few = point.support
        if not len(few):
            few = np.unique([gradient.argmin(), gradient.argmax()])
        sizes = (self._stationarity.norm(point.x, gradient, block) for block in (few, None))
        return all(size <= limit for size in sizes)

    def _fits_exactly(self, point: WholePoint, objective: float) -> bool:
        """F* ≥ 0 for a deviance, but no relative gap can close on F* = 0."""
        if isinstance(self._psi, Custom):
            return False
        if not point.f.phi.quadratic:  # no finite z fits a count of 0, so the largest floor serves
            return True
        floor = (_EXACT_FIT * point.rounding) ** 2 / 2 * point.most_curvature
        return objective <= max(floor, _LEAST_FLOOR * point.f.value_at_origin)

    def _separates(self, point: WholePoint, objective: float, tol: float) -> bool:
        """Whether F is nearly 0, and x holds a direction along which it falls to 0 for ever.

        Under the floor, all of x will do. What may hold it back in the end is then negligible.
        """
        if not point.f.phi.capabilities.margin_based:
            return False
        if not 0 <= objective <= tol * point.f.value_at_origin:
            return False
        negligible = objective <= _LEAST_FLOOR * point.f.value_at_origin
        block = point.support if negligible else np.flatnonzero(self._psi.unbounded(point.x))
        return point.separates(point.products.scatter(block, point.x[block]))

    @cached_property
    def _stationarity(self) -> Stationarity:
        return Stationarity(self._f, self._psi)

    @cached_property
    def _gaps(self) -> Gaps:
        assert isinstance(self._f, LinearFunction)
        if not self._f.phi.capabilities.coupled:
            return Gaps(self._f, self._psi)
        from rcd._problem.certificate.classes import ClassGaps

        return ClassGaps(self._f, self._psi)


def _evaluate(point: WholePoint, penalty: float, tol: float) -> tuple[float, float]:
    """F and a bound on its rounding. Makes the point's Ax exact if that matters."""
    loss = point.loss
    rounding = point.rounding * (point.slope_norm + point.rounding * point.most_curvature)
    if rounding > min(max(_CANCELLED, _HARMLESS * tol), MOST_CANCELLED) * (
        abs(loss) + abs(penalty)
    ):
        point.make_exact()
        loss = point.loss
        unit = 1 / (point.f.phi.capabilities.self_concordance or inf)  # of z, within exp and log
        errors = 2 * ROUNDING * (np.abs(point.rows.z) + unit)
        rounding = float((np.abs(point.rows.slope) + point.rows.curvature * errors) @ errors)
    return loss + penalty, rounding + LAST_DIGITS * (abs(loss) + abs(penalty))


def _cheap(point: WholePoint) -> bool:
    """Whether a factorisation of the whole support would be."""
    return len(point.rows.z) * len(point.support) ** 2 <= _CHEAP


def _check_conjugate(point: WholePoint) -> None:
    """A user's φ* that is too low would close the gap early."""
    rows = point.rows
    size = abs(point.loss) + np.abs(rows.slope) @ np.abs(rows.z)
    if point.kernels.fenchel_gap(rows, rows.slope) < -WRONG * size:
        raise ValueError("the loss's conjugate is wrong: at u = φ′(z) it must equal uz − φ(z)")


def _jitter(point: WholePoint) -> float:
    """The ‖g‖ that the last digits of x and of φ′ can cause."""
    slopes = point.rounding * point.most_curvature + ROUNDING * point.slope_norm
    return _JITTER * slopes / sqrt(point.f.mean_weight)


def _relative(gap: float, objective: float) -> float:
    if gap == 0:
        return 0.0
    return gap / abs(objective) if objective and gap < inf else inf
