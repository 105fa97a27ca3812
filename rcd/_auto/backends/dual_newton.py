"""The backend for a ridge on far more columns than rows: Newton's method on the subproblem's dual.

With B = √D Aᵢ, the dual variable y = B(z − x) has an entry for each row, and gives z by a prox. The
dual's Hessian is I + B ridge⁻¹ Bᵀ, over the columns F at which Ψ is smooth. This is the semismooth
Newton method of SsNAL-EN (Boschi, Reimherr and Chiaromonte, 2020). A pure ridge takes one step.
"""

from functools import partial
from math import sqrt

import numpy as np
from scipy.linalg import lapack

from rcd._auto.backends.backend import (
    LEAST_SUBGRADIENT,
    Backend,
    Direction,
    End,
    Subproblem,
    exact_hessian,
    found,
)
from rcd._auto.working_set import Rule, is_smooth
from rcd._matrix.copies import dense_copy
from rcd._matrix.weighted_gram import WeightedGram, view_or_copy
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.l1 import L1Psi
from rcd._support.deadline import check_time
from rcd._support.types import Indices, Mask, Vector

_MOST_FREE = 50  # coordinates that have no ridge or a large column: each is a constraint on y
_MAX_STEPS = 30  # a dual that needs more is so stiff that the primal backends do better
_SEARCHES = 20  # for the length of a step
_FLAT = 0.01  # of the slope at the start of a step: the search ends there
_SAME = 1e-13  # weights that are so close differ only by the rounding of c


class RowGram:
    """A diag(weights) Aᵀ, for weights of which few change at a time."""

    def __init__(self, f: LinearFunction) -> None:
        self._matrix = f.matrix
        self._weights = np.zeros(f.size)
        self._upper = np.empty((0, 0))

    def upper(self, block: Indices, on_block: Vector) -> np.ndarray:
        """The upper triangle, for weights that are 0 outside the block."""
        weights = np.zeros(len(self._weights))
        weights[block] = on_block
        change = weights - self._weights
        change[np.abs(change) <= _SAME * weights] = 0
        held = self._weights
        upper = self._upper
        if not upper.size or np.count_nonzero(change) >= np.count_nonzero(weights):
            upper = np.zeros((self._matrix.n_rows,) * 2, order="F")
            held = np.zeros(len(weights))
            change = weights
        for sign in 1, -1:
            (columns,) = (sign * change > 0).nonzero()
            if len(columns):
                part = WeightedGram(view_or_copy(self._matrix, columns).T)
                upper = upper + sign * part.upper(sign * change[columns])
        self._upper, self._weights = upper, held + change
        return upper


class DualNewtonBackend(Backend):
    """It refuses a set in which more than a few coordinates have no ridge, or large columns."""

    # A member outside the support costs only its part of a pass, so there is no quota.
    rule = Rule(near=0.7, least_quota=2**62, cheap=0.0, continuation=False)
    warm_starts = True

    def __init__(self, f: LinearFunction) -> None:
        self._f = f
        self._gram = RowGram(f)

    def minimise(self, model: Subproblem) -> Direction:
        ridge = np.zeros(len(model.block)) + model.psi.ridge
        apart = ridge == 0
        if not model.psi.unpenalised(len(ridge))[apart].all():
            return Direction(End.TOO_LARGE, model)
        free = np.flatnonzero(apart)
        if len(self._f.large_columns):
            # They would drown the others in the dual's Hessian. They keep their piece of Ψ instead.
            apart |= np.isin(model.block, self._f.large_columns)
            violates = model.psi.residual(model.x, model.gradient, LEAST_SUBGRADIENT) != 0
            free = np.flatnonzero(apart & (model.psi.smooth(model.x) | violates))
        if len(free) > _MOST_FREE or apart.all():
            return Direction(End.TOO_LARGE, model)
        with np.errstate(all="ignore"):  # a step that is not finite is refused below
            z = _Dual(model, ridge, free, apart).solve(self._gram)
        if z is None:
            return Direction(End.TOO_LARGE, model)
        t = z - model.x
        if isinstance(model.psi, BoxPsi):  # x + t must reach a bound exactly
            t = np.where(model.psi.smooth(z), t, model.psi.onto(model.x, z >= model.psi.upper))
        direction = found(End.SOLVED, model, t, partial(exact_hessian, model))
        return direction._replace(smooth=not self._f.phi.quadratic and is_smooth(model.psi))


class _Dual:
    """min over y of ½‖y‖² + ⟨y, Bx⟩ + Ψ*(v), where v = −gradient − Bᵀy is 0 on the free columns."""

    def __init__(self, model: Subproblem, ridge: Vector, free: Indices, apart: Mask) -> None:
        self._model = model
        self._free = free
        self._has_kinks = bool(np.count_nonzero(model.psi.threshold))
        self._least_ridge = ridge.min(where=ridge > 0, initial=np.inf)
        self._inverse = np.divide(1, ridge, where=~apart, out=np.zeros(len(ridge)))
        self._root = np.sqrt(model.point.rows.curvature)
        # A free column's ridge is one more row, on which the other columns are 0.
        columns = dense_copy(model.point.f.matrix, model.block[free]) * self._root[:, None]
        self._C = np.vstack([columns, np.diag(np.sqrt(ridge[free]))])
        norms = np.linalg.norm(self._C, axis=0)
        unit = np.nan_to_num(self._C / norms)
        self._C_inverse = (np.linalg.pinv(unit) if len(free) > 1 else unit.T) / norms[:, None]

    def solve(self, gram: RowGram) -> Vector | None:
        """z, or None if Newton's method fails."""
        model, free = self._model, self._free
        slope = model.gradient[free]
        slope += model.psi.restrict(free).subgradient(model.start[free], -slope)
        y = -slope @ self._C_inverse
        v = -model.gradient - self._gather(y) if y.any() else -model.gradient
        z = self._primal(v)
        for _ in range(_MAX_STEPS):
            model.counts.inner_iterations += 1
            face = self._face(z)
            t = np.where(self._inverse, z - model.start, 0.0)
            gradient = y - self._scatter(t)
            free_step = self._C_inverse @ gradient
            gradient -= self._C @ free_step
            newton = self._newton_step(gram, face != 0, gradient)
            if newton is None:
                return None
            dy, multipliers = newton
            dv = -self._gather(dy)
            alpha, z = self._search(v, z, dv, dy, float(gradient.dot(dy)))
            if alpha == 0 or (alpha == 1 and np.array_equal(face, self._face(z))):
                z = np.where(self._inverse, z, model.start)
                z[free] += free_step - alpha * multipliers
                return z
            y += alpha * dy
            v += alpha * dv
            check_time()
        return None

    def _newton_step(
        self, gram: RowGram, smooth: Mask, gradient: Vector
    ) -> tuple[Vector, Vector] | None:
        """A step that keeps Cᵀy, by a Schur complement, and the multipliers of that constraint."""
        weights = self._least_ridge * self._inverse * smooth  # these do not change with c
        scale = self._root / sqrt(self._least_ridge)
        hessian = gram.upper(self._model.block, weights) * scale
        hessian *= scale[:, None]
        np.fill_diagonal(hessian, hessian.diagonal() + 1)
        factor, failed = lapack.dpotrf(hessian, clean=False, overwrite_a=True)
        if failed:
            return None
        solved = np.column_stack([self._C, -gradient])
        solved[: len(factor)] = lapack.dpotrs(factor, solved[: len(factor)])[0]
        multipliers = np.empty(0)
        if len(self._free):
            schur = self._C.T @ solved
            _, multipliers, failed = lapack.dposv(schur[:, :-1], schur[:, -1])
        dy = solved[:, -1] - solved[:, :-1] @ multipliers
        return (dy, multipliers) if not failed and np.isfinite(dy).all() else None

    def _search(
        self, v: Vector, z: Vector, dv: Vector, dy: Vector, slope: float
    ) -> tuple[float, Vector]:
        """The step and its z, by regula falsi on the slope, which is piecewise linear."""
        if not slope < 0:
            return 0.0, z
        square = float(dy.dot(dy))
        low = 0.0, slope
        alpha = 1.0
        for _ in range(_SEARCHES):
            moved = self._primal(v + alpha * dv)
            now = slope + alpha * square + float(dv.dot(moved - z))
            if abs(now) <= -_FLAT * slope or (now < 0 and alpha == 1):
                break
            if now > 0:
                high = alpha, now
                low = low[0], low[1] / (1 + (alpha < 1))  # the Illinois rule: neither end sticks
            else:
                low = alpha, now
                high = high[0], high[1] / 2
            taken = alpha
            alpha = (low[0] * high[1] - high[0] * low[1]) / (high[1] - low[1])
        else:
            alpha = taken
        return alpha, moved

    def _primal(self, v: Vector) -> Vector:
        """∇Ψ*(v), and 0 on the free coordinates."""
        psi = self._model.psi
        if self._has_kinks:
            v = v - np.clip(v, -psi.threshold, psi.threshold)
        z = v * self._inverse
        return z if isinstance(psi, L1Psi) else np.clip(z, psi.lower, psi.upper)

    def _face(self, z: Vector) -> Vector:
        """0 where z is held. Elsewhere it tells which piece of Ψ applies."""
        psi = self._model.psi
        if isinstance(psi, L1Psi):
            return np.where(psi.threshold, np.sign(z), 1) if self._has_kinks else self._inverse
        return np.where(psi.smooth(z), self._inverse, 0.0)

    def _scatter(self, t: Vector) -> Vector:
        image = self._model.point.products.scatter(self._model.block, t)
        return np.append(self._root * image, np.zeros(len(self._free)))

    def _gather(self, y: Vector) -> Vector:
        return self._model.point.products.gather(
            self._model.block, self._root * y[: len(self._root)]
        )
