"""Truncated Newton steps by preconditioned conjugate gradients, as in LIBLINEAR.

With no ℓ1 and no bounds there is nothing to select, so every column takes part in every step.
"""

from collections.abc import Callable
from functools import partial
from math import inf, sqrt
from typing import Any

import numpy as np

from rcd._auto.backends.backend import Backend, Direction, End, Subproblem, exact_hessian, found
from rcd._auto.backends.newton.hessian import ExplicitHessian
from rcd._auto.backends.newton.preconditioners import Cholesky, Diagonal
from rcd._auto.working_set import ALL_SMOOTH
from rcd._problem.losses.linear_function import WholePoint
from rcd._support.counts import Counts
from rcd._support.deadline import check_time, out_of_time
from rcd._support.types import Indices, Vector

_TRUNCATION = 0.5  # of the mean gain of an iteration: one that gains less is the last (Nash, 2000)
_ETA = 0.2  # times that share: a preconditioned residual that has fallen so far also ends them
_FORETOLD = 0.05  # of a step's gain: a model that errs by less is good
_TIGHTENING = 0.3  # of the share, after each good model
_MOST_SECANTS = 10  # a model that asks for more of the path's last step is too flat to trust
_AT_ONCE = 3  # iterations: a factor that costs no more is made for every step
_SINGLE = 100  # coordinates, from which float32 saves more than the iteration that checks it
_SINGLE_RANGE = 1e12  # of the curvatures' floor: within it, float32 neither overflows nor vanishes


class NewtonBackend(Backend):
    """It sees f through a point's derivatives and an `ExplicitHessian`, all in flat vectors.

    It preconditions by the diagonal until the iterations have cost as much as a Cholesky factor.
    That is kept, from step to step and from c to c, until they have cost as much again.
    """

    rule = ALL_SMOOTH
    warm_starts = True

    def __init__(self, explicit: Callable[[Indices], ExplicitHessian]) -> None:
        self._explicit_on = explicit
        self._block: Indices = np.empty(0, np.intp)
        self._counts: Counts | None = None  # each problem has its own

    def minimise(self, model: Subproblem) -> Direction:
        if model.counts is not self._counts:
            self._enter(model)
        gradient = model.gradient + self._ridge * model.start
        if not self._ridge.any() and _separates(model) and gradient.dot(model.x) < 0:
            t = model.x.copy()  # F falls to 0 along it
        else:
            self._adapt_truncation(model)
            t = self._newton_step(model, gradient) + (model.start - model.x)
        direction = found(End.SOLVED, model, t, partial(exact_hessian, model))
        return direction._replace(smooth=not self._explicit.constant)

    def _enter(self, model: Subproblem) -> None:
        """Turn to another problem. On the same block, what is known of ∇²f is kept."""
        block = model.block
        if block is not self._block and not np.array_equal(block, self._block):
            self._block = block
            self._explicit = self._explicit_on(block)
            self._last_start: Vector | None = None  # on a path, the solution before the last
            self._H: np.ndarray | None = None
            self._factor: Cholesky | None = None
            self._spent = 0.0  # on iterations, since the last factor
            single = len(block) >= _SINGLE and not self._explicit.constant
            self._dtype: type = np.float32 if single else np.float64
        last = self._last_start
        self._secant = model.x - last if model.resumed and last is not None else None
        self._last_start = model.x
        self._counts = model.counts
        self._ridge = np.zeros(len(block)) + model.psi.ridge
        self._truncation = 0.0
        self._objective = inf  # before the last step
        self._promised = 0.0  # by that step's model
        self._diagonal: Diagonal | None = None
        self._exact = False  # whether the factor is that of the present subproblem

    def _adapt_truncation(self, model: Subproblem) -> None:
        """A model that foretold its gain is worth a closer solve (Eisenstat and Walker, 1996)."""
        if self._explicit.constant:
            return
        objective = model.point.value() + model.psi.value(model.x)
        gain = self._objective - objective
        foretold = abs(gain - self._promised) < _FORETOLD * self._promised
        self._truncation = self._truncation * _TIGHTENING if foretold else _TRUNCATION
        self._objective = objective
        self._promised = 0.0

    def _newton_step(self, model: Subproblem, gradient: Vector) -> Vector:
        explicit = self._explicit
        self._exact &= explicit.constant
        if not self._exact and self._price() <= _AT_ONCE * explicit.costs.iteration:
            self._factorise(model.point)
        goal = None
        t = np.zeros(len(gradient))
        residual = -gradient
        if self._secant is not None and not self._exact:
            self._start_along(self._secant, model, t, residual)
        self._secant = None
        while True:
            if self._factor and self._exact:
                model.counts.inner_iterations += 1
                return t + self._factor.solve(residual)
            inverse = self._factor or self._diagonal_at(model.point)
            goal = goal or _Goal(model, self._ridge, inverse.damping, gradient)
            if self._iterate(model, inverse, goal, t, residual):
                return t
            self._factorise(model.point)

    def _start_along(self, secant: Vector, model: Subproblem, t: Vector, residual: Vector) -> None:
        """Repeat the path's last step, as far as the model gains by it. It writes t in place."""
        image = self._explicit.product(model.point, self._ridge)(secant) + self._ridge * secant
        slope = float(residual.dot(secant))
        curvature = float(secant.dot(image))
        if 0 < slope < _MOST_SECANTS * curvature:
            t += slope / curvature * secant
            residual -= slope / curvature * image

    def _iterate(
        self,
        model: Subproblem,
        inverse: Cholesky | Diagonal,
        goal: "_Goal",
        t: Vector,
        residual: Vector,
    ) -> bool:
        """Improve t and its residual in place. Returns False once a new factor would pay."""
        costs = self._explicit.costs
        cost = costs.iteration + (costs.solve if self._factor else 0)
        product = self._explicit.product(model.point, self._ridge)
        added = self._ridge + inverse.damping
        direction = inverse.solve(residual)
        size = float(residual.dot(direction))
        enough = (_ETA * self._truncation) ** 2 * size
        gained = 0.0
        for count in range(1, costs.max_iterations):
            if self._spent > self._price():
                return False
            model.counts.inner_iterations += 1
            image = product(direction) + added * direction
            curvature = float(direction.dot(image))
            if not (size > 0 and 0 < curvature < inf):
                return True
            gain = size / curvature * size
            gained += gain
            self._promised += gain / 2
            t += size / curvature * direction
            residual -= size / curvature * image
            scaled = inverse.solve(residual)
            last = size
            size = float(residual.dot(scaled))
            if size <= enough or goal.is_met(residual) or out_of_time():
                return True
            if count * gain < self._truncation * gained:
                return True
            direction = scaled + size / last * direction
            self._spent += cost
        model.counts.capped_solves += 1
        return True

    def _price(self) -> float:
        """Of a factor for the present subproblem."""
        costs = self._explicit.costs
        if self._H is not None and self._explicit.constant:
            return costs.factoring
        return costs.gram(self._dtype is np.float32) + costs.factoring

    def _factorise(self, point: Any) -> None:
        explicit = self._explicit
        floor = explicit.floor(point)
        if not _SINGLE_RANGE**-3 < floor.min() <= floor.max() < _SINGLE_RANGE:
            self._dtype = np.float64
        if self._H is None or not explicit.constant:
            self._H = explicit.upper(point, self._dtype)
            check_time()
        factor = Cholesky(self._H, self._dtype, self._ridge, floor)
        self._factor = None if factor.failed else factor
        self._exact = self._dtype is np.float64 and not factor.failed
        self._spent = 0.0
        if factor.failed and self._dtype is np.float32:
            self._dtype = np.float64
            self._factorise(point)

    def _diagonal_at(self, point: Any) -> Diagonal:
        explicit = self._explicit
        if self._diagonal is None or not explicit.constant:
            floor = explicit.floor(point)
            self._diagonal = Diagonal(point, self._block, self._ridge, floor, explicit.n_intercepts)
        return self._diagonal


def _separates(model: Subproblem) -> bool:
    point = model.point
    if not (isinstance(point, WholePoint) and point.f.phi.capabilities.margin_based):
        return False
    return point.separates(point.rows.z)


class _Goal:
    """The residual at which the certificate should pass."""

    def __init__(self, model: Subproblem, ridge: Vector, damping: Vector, residual: Vector) -> None:
        reduction = model.working_set.reduction
        if 2 * np.count_nonzero(ridge) >= len(ridge):  # the gap is Σ residual² / 2 ridge
            self._weight = np.divide(1, ridge + damping, where=ridge > 0, out=np.zeros(len(ridge)))
            reduction = sqrt(reduction)
        else:
            self._weight = 1 / damping
        self._most = reduction**2 * self._size(residual)

    def is_met(self, residual: Vector) -> bool:
        return self._size(residual) <= self._most

    def _size(self, residual: Vector) -> float:
        return float(residual.dot(self._weight * residual))
