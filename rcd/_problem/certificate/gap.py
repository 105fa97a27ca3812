"""The duality gap of Σφ((Ax)ⱼ) + Ψ(x).

For any u, F(x) − F* ≤ [Σφ(Ax) + Σφ*(u) − ⟨u, Ax⟩] + [Ψ(x) + Ψ*(v) − ⟨v, x⟩] with v = −Aᵀu.
"""

from functools import cached_property
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from rcd._problem.certificate.basis import Basis, basis_of
from rcd._problem.certificate.dual import Dual, Screening, intercept_dual, pinned_dual, plain_dual
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import LinearFunction, LinearPoint
from rcd._problem.penalties.psi import Psi, Sparse
from rcd._support.types import Indices, Mask, Vector

_WIDENINGS = 4  # of the pinned set; near the optimum only ties join it, and at once
_NEAR = 4  # times its noise: a v so near the edge of ∂Ψ(x) is pinned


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


class Gaps:
    """The two ways to a gap on one problem. Each gives None if it is past the limits of size."""

    def __init__(self, f: LinearFunction, psi: Psi) -> None:
        self._f = f
        self._psi = psi
        (free,) = psi.unpenalised(f.size).nonzero()
        self.free: Indices = free[f.reach[free] > 0] if len(f.empty) else free
        self.only_intercept = len(self.free) == 1 and self.free[0] == f.matrix.n_columns
        self.all_free = len(self.free) == f.size - len(f.empty)

    def scaled(self, point: LinearPoint, screen: Screen | None) -> Scaled:
        """From φ′(Ax), pinned on the free coordinates only."""
        dual = self._free_dual(point, screen)
        if dual is None:
            gap = None if self._free_basis is None else self._loosest(point)
            everything = self._f.everything
            return Scaled(gap, point.gradient(everything), everything, point.rows.slope)
        gap = self._gap(point, dual)
        if dual.columns is self._f.everything:
            return Scaled(gap, np.negative(dual.v, out=dual.v), dual.columns, dual.u)
        gradient = np.zeros(len(point.x))
        gradient[dual.columns] = -dual.v
        return Scaled(gap, gradient, dual.columns, dual.u)

    def _free_dual(self, point: LinearPoint, screen: Screen | None) -> Dual | None:
        screening = None
        if screen and isinstance(self._psi, Sparse):
            screening = Screening(screen, self._psi)
        if not len(self.free):
            return plain_dual(point, screening)
        if self.only_intercept and (dual := intercept_dual(point, screening)):
            return dual
        return self._free_basis and pinned_dual(point, self.free, self._free_basis)

    def pinned(self, point: LinearPoint, enough: float) -> Gap | None:
        """From a Newton step on all coordinates at which Ψ is smooth. It costs a factorisation.

        Its size is that of Newton's decrement. No scaling is needed, so neither rounding in the
        gradient nor a bound on one side spoils it.
        """
        assert isinstance(self._psi, Sparse)
        smooth = self._psi.smooth(point.x)
        if not (np.any(self._psi.threshold) or np.any(self._psi.ridge)):  # bounds have no slopes
            return self._pinned_from(point, smooth, 0.0)
        gap = self._pinned_from(point, smooth, 1.0)
        if gap is not None and gap.proven > max(enough, 2 * self._psi.value(point.x)):
            # Ψ is negligible. Dependent columns may contradict each other's slopes, but never 0.
            return gap.least(self._pinned_from(point, smooth, 0.0) or gap)
        return gap

    def _pinned_from(self, point: LinearPoint, pinned: Mask, share: float) -> Gap | None:
        """Pin v to `share` times a subgradient of Ψ, on more coordinates while any violates."""
        psi, x = self._psi, point.x
        target = psi.subgradient(x, np.zeros(len(x)))
        gap = self._loosest(point)
        for _ in range(_WIDENINGS):
            block = np.flatnonzero(pinned & (self._f.reach > 0))
            dual: Dual | None
            if not len(block):
                dual = plain_dual(point)
            elif basis := basis_of(self._f.matrix, block, share * target[block]):
                dual = pinned_dual(point, block, basis)
            else:
                return None
            if dual is None:
                break
            gap = gap.least(self._gap(point, dual))
            edges = dual.v - _NEAR * dual.noise, dual.v + _NEAR * dual.noise
            joining = np.logical_or(*(psi.subgradient(x, edge) != edge for edge in edges)) & ~pinned
            if not joining.any():
                break
            target = np.where(joining, psi.subgradient(x, dual.v), target)
            pinned = pinned | joining
        return gap

    @cached_property
    def _free_basis(self) -> Basis | None:
        return basis_of(self._f.matrix, self.free, np.zeros(len(self.free)))

    def _gap(self, point: LinearPoint, dual: Dual) -> Gap:
        likely = duality_gap(point, self._psi, dual)
        if dual.doubt is None:
            return Gap(likely, likely)
        doubted = dual._replace(noise=dual.noise + dual.doubt)
        return Gap(duality_gap(point, self._psi, doubted), likely)

    def _loosest(self, point: LinearPoint) -> Gap:
        """From u = 0, which is always feasible."""
        zeros = np.zeros(len(point.x))
        u = np.zeros(len(point.rows.z))
        return self._gap(point, Dual(u, self._f.everything, zeros, zeros, 0.0))


def duality_gap(point: LinearPoint, psi: Psi, dual: Dual) -> float:
    """The gap between a fresh point and the best of u, its largest feasible multiple, and 0."""
    x = point.x
    if dual.columns is not point.f.everything:
        x = x[dual.columns]
        psi = psi.restrict(dual.columns)

    def gap_at(scale: float, to_beat: float) -> float:
        penalty_gap = psi.fenchel_gap(x, dual.v, dual.noise, scale)
        if penalty_gap >= to_beat:
            return to_beat
        loss_gap = max(point.fenchel_gap(scale * dual.u), 0.0)
        if scale and dual.distance:  # that term is like ‖u − φ′‖², and u* is what counts
            share = dual.distance / (sqrt(dual.u.dot(dual.u)) or inf)
            loss_gap = (sqrt(loss_gap) + share * sqrt(abs(point.value()))) ** 2
        return min(to_beat, max(loss_gap + penalty_gap, 0.0))

    gap = gap_at(1.0, inf)
    feasible = psi.feasible_scale(dual.v, dual.noise)
    if feasible != 1:
        gap = gap_at(feasible, gap)
    return gap if gap < inf else gap_at(0.0, inf)
