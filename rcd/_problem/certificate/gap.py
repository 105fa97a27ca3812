"""The duality gap of Σφ((Ax)ⱼ) + Ψ(x).

For any u, F(x) − F* ≤ [Σφ(Ax) + Σφ*(u) − ⟨u, Ax⟩] + [Ψ(x) + Ψ*(v) − ⟨v, x⟩] with v = −Aᵀu.
"""

from functools import cached_property
from math import inf, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rcd._problem.certificate.dual import (
    ROUNDING,
    Dual,
    Screening,
    intercept_dual,
    plain_dual,
    zero_dual,
)
from rcd._problem.losses.linear_function import LinearFunction, WholePoint
from rcd._problem.penalties.psi import BuiltInPsi, Psi
from rcd._support.types import Indices, Mask, Vector

if TYPE_CHECKING:  # most runs need no correction, so its modules load on first use
    from rcd._problem.certificate.basis import Basis
    from rcd._problem.certificate.screen import Screen

_WIDENINGS = 4  # of the corrected set; near the optimum only ties join it, and at once
_PASSES = 200  # over A: BLAS does so many multiply-adds in the time of a few
_SPOILS = 10  # times the error of every other column
_NEAR = 4  # times its noise: a v so near the edge of ∂Ψ(x) is corrected too


class Gap(NamedTuple):
    proven: float
    likely: float  # if columns that are dependent up to rounding were exactly so

    def least(self, other: "Gap") -> "Gap":
        return Gap(min(self.proven, other.proven), min(self.likely, other.likely))


class Scaled(NamedTuple):
    gap: Gap | None
    gradient: Vector  # Aᵀu on the columns that were read, and 0 on the rest
    columns: Indices
    u: Vector
    intercept_step: float | None = 0.0


class Gaps:
    """The scaled and the corrected gap. Each gives None if it is past the limits of size."""

    def __init__(self, f: LinearFunction, psi: Psi) -> None:
        self._f = f
        self._psi = psi
        (free,) = psi.unpenalised(f.size).nonzero()
        self.free: Indices = free[f.column_norms[free] > 0] if len(f.empty) else free
        self.only_intercept = len(self.free) == 1 and self.free[0] == f.matrix.n_columns
        self.all_free = len(self.free) == f.size - len(f.empty)

    def scaled(self, point: WholePoint, screen: "Screen | None") -> Scaled:
        """From φ′(Ax), corrected on the free coordinates only."""
        dual = self._free_dual(point, screen)
        if dual is None:
            found = self.uncorrected(point)
            return found if self._free_basis else found._replace(gap=None)
        gap = self._gap(point, dual)
        gradient = np.negative(dual.v, out=dual.v)
        if dual.columns is not self._f.everything:
            gradient = np.zeros(len(point.x))
            gradient[dual.columns] = dual.v
        return Scaled(gap, gradient, dual.columns, dual.u, dual.intercept_step)

    def uncorrected(self, point: WholePoint) -> Scaled:
        """The gap of u = 0, and the plain gradient."""
        everything = self._f.everything
        return Scaled(
            self._loosest(point), point.gradient(everything), everything, point.rows.slope
        )

    def _free_dual(self, point: WholePoint, screen: "Screen | None") -> Dual | None:
        screening = None
        if screen and isinstance(self._psi, BuiltInPsi):
            screening = Screening(screen, self._psi)
        if not len(self.free):
            return plain_dual(point, screening)
        if self.only_intercept and (dual := intercept_dual(point, screening)):
            return dual
        from rcd._problem.certificate.correction import corrected_dual

        return self._free_basis and corrected_dual(point, self.free, self._free_basis)

    def corrected_on_large(self, point: WholePoint, gradient: Vector) -> Gap | None:
        """`corrected` on a few large columns alone, if they are what spoils the scaled gap.

        A solver leaves each gradient an error in proportion to its column's norm, and the scaled
        gap goes by the largest error.
        """
        f, support = self._f, point.support
        columns = f.large_columns
        if f.matrix.n_rows * len(columns) ** 2 > _PASSES * f.matrix.nnz:
            return None
        slopes = gradient[support]
        errors = np.abs(slopes + self._psi.restrict(support).subgradient(point.x[support], -slopes))
        errors += ROUNDING * point.slope_norm * f.column_norms[support]
        large = np.isin(support, columns)
        if not errors.max(where=large, initial=0) > _SPOILS * errors.max(where=~large, initial=0):
            return None
        chosen = np.zeros(f.size, bool)
        chosen[columns] = self._psi.smooth(point.x)[columns]
        chosen[self.free] = True
        return self._corrected_on(point, chosen, 1.0, widenings=1)

    def corrected(self, point: WholePoint, enough: float) -> Gap | None:
        """From a Newton step on all coordinates at which Ψ is smooth. It costs a factorisation.

        Its size is that of Newton's decrement. No scaling is needed, so neither rounding in the
        gradient nor a bound on one side spoils it.
        """
        assert isinstance(self._psi, BuiltInPsi)
        smooth = self._psi.smooth(point.x)
        if not (np.any(self._psi.threshold) or np.any(self._psi.ridge)):  # bounds have no slopes
            return self._corrected_on(point, smooth, 0.0)
        gap = self._corrected_on(point, smooth, 1.0)
        if gap is not None and gap.proven > max(enough, 2 * self._psi.value(point.x)):
            # Ψ is negligible. Dependent columns may contradict each other's slopes, but never 0.
            return gap.least(self._corrected_on(point, smooth, 0.0) or gap)
        return gap

    def _corrected_on(
        self, point: WholePoint, corrected: Mask, share: float, widenings: int = _WIDENINGS
    ) -> Gap | None:
        """Set v to `share` times a subgradient of Ψ, on more coordinates while any violates."""
        psi, x = self._psi, point.x
        target = psi.subgradient(x, np.zeros(len(x)))
        gap = self._loosest(point)
        for _ in range(widenings):
            block = np.flatnonzero(corrected & (self._f.column_norms > 0))
            v = share * target[block]
            dual = self._dual_on(point, block, v) if len(block) else plain_dual(point)
            if dual is None:
                return None
            gap = gap.least(self._gap(point, dual))
            edges = dual.v - _NEAR * dual.noise, dual.v + _NEAR * dual.noise
            joining = (
                np.logical_or(*(psi.subgradient(x, edge) != edge for edge in edges)) & ~corrected
            )
            if not joining.any():
                break
            target = np.where(joining, psi.subgradient(x, dual.v), target)
            corrected = corrected | joining
        return gap

    def _dual_on(self, point: WholePoint, block: Indices, v: Vector) -> Dual | None:
        """One with this v on the block, or failing that u = 0. None past the limits of size."""
        from rcd._problem.certificate.basis import basis_of
        from rcd._problem.certificate.correction import corrected_dual

        basis = basis_of(self._f.matrix, block, v)
        return basis and (corrected_dual(point, block, basis) or zero_dual(point))

    @cached_property
    def _free_basis(self) -> "Basis | None":
        from rcd._problem.certificate.basis import basis_of

        return basis_of(self._f.matrix, self.free, np.zeros(len(self.free)))

    def _gap(self, point: WholePoint, dual: Dual) -> Gap:
        likely = duality_gap(point, self._psi, dual)
        if dual.rank_error is None:
            return Gap(likely, likely)
        widened = dual._replace(noise=dual.noise + dual.rank_error)
        return Gap(duality_gap(point, self._psi, widened), likely)

    def _loosest(self, point: WholePoint) -> Gap:
        return self._gap(point, zero_dual(point))


def duality_gap(point: WholePoint, psi: Psi, dual: Dual) -> float:
    """The gap between a fresh point and the best of u, its largest feasible multiple, and 0."""
    x = point.x
    if dual.columns is not point.f.everything:
        x = x[dual.columns]
        psi = psi.restrict(dual.columns)

    gap = inf
    scales = psi.dual_scales(dual.v, dual.noise)
    for k, scale in enumerate([*scales, 0.0]):
        if k == len(scales) and gap < inf:  # u = 0 is the last resort
            break
        penalty_gap = psi.fenchel_gap(x, dual.v, dual.noise, scale)
        if penalty_gap >= gap:
            continue
        loss_gap = max(point.fenchel_gap(scale * dual.u), 0.0)
        if scale and dual.distance:  # that term is like ‖u − φ′‖², and u* is what counts
            share = dual.distance / (sqrt(dual.u.dot(dual.u)) or inf)
            loss_gap = (sqrt(loss_gap) + share * sqrt(abs(point.loss))) ** 2
        gap = min(gap, max(loss_gap + penalty_gap, 0.0))
    return gap
