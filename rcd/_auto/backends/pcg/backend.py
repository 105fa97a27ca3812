"""The backend for ℓ1 and bounds on large working sets. Each set gets several Newton steps.

Sweeps find the face, and conjugate gradients minimise on it, as in Moré and Toraldo (1991).
"""

from collections.abc import Callable
from math import inf
from typing import Any, Protocol

import numpy as np

from rcd._auto.backends.backend import LEAST_SUBGRADIENT, Backend, Direction, End, Subproblem, found
from rcd._auto.backends.pcg.hessian import BlockHessian
from rcd._auto.backends.pcg.scaled_lasso import Face, ScaledLasso, descend, sweep
from rcd._auto.costs import certificate_cost, matrix_free_step
from rcd._auto.working_set import LARGE_SETS, WorkingSet
from rcd._problem.losses.linear_function import LinearFunction
from rcd._support.deadline import out_of_time
from rcd._support.types import Indices, Vector

_ETA_MARGIN = 0.7  # below the η that would just reach the set's goal if the model were exact
_LEAST_ETA = 0.01
_ROUGH_ETA = 0.3  # for a model that is only near f, once iterations have cost as much as a step
_CERTIFICATES_PER_SET = 4  # a set that has cost as much as these is chosen again
_MAX_STEPS = 30  # on one set
_MAX_ITERATIONS = 300  # past this, a fresh gradient and set are worth more
_FIRST_SWEEPS = 2  # one lets coordinates enter, and one lets the others answer them


class _Inverse(Protocol):
    def apply(self, face: Face) -> Vector:
        """About H⁻¹ residual on the free coordinates."""


class PcgBackend(Backend):
    def __init__(
        self,
        f: LinearFunction,
        hessian: Callable[[Any, Indices, Vector], BlockHessian],  # from a point, a block and its g
        inverse: Callable[[Any, Vector, np.random.Generator], _Inverse],  # from that and a diagonal
        rng: np.random.Generator,
    ) -> None:
        self._rough_eta = 0.0 if f.phi.quadratic else _ROUGH_ETA
        self.rule = LARGE_SETS._replace(reduction=max(LARGE_SETS.reduction, self._rough_eta))
        self._f = f
        self._rng = rng
        self._hessian = hessian
        self._inverse = inverse
        self._set: WorkingSet | None = None

    def minimise(self, model: Subproblem) -> Direction:
        if model.working_set is not self._set:
            self._enter(model)
        g = model.psi.residual(model.x, model.gradient, LEAST_SUBGRADIENT)
        size = float(np.linalg.norm(g / self._f.excess(model.block)))
        if self._steps == 0:
            self._goal = model.working_set.reduction * size
        if size <= self._goal:
            return Direction(End.SOLVED, model)
        self._steps += 1

        (movable,) = ((g != 0) | model.psi.smooth(model.x)).nonzero()
        model = _restricted(model, movable)
        H = self._hessian(model.point, model.block, g[movable])
        eta = _ETA_MARGIN * self._goal / size
        t = self._conjugate_gradients(model, H, size, max(eta, _LEAST_ETA))
        solved = self._f.phi.quadratic and eta >= _LEAST_ETA
        end = End.SOLVED if solved or self._has_had_enough(model) else End.UNFINISHED
        return found(end, model, t, H.hessian)

    def _enter(self, model: Subproblem) -> None:
        """Turn to a new working set."""
        matrix = self._f.matrix
        self._set = model.working_set
        entries = matrix.sizes(model.block).sum()
        self._step_cost = matrix_free_step(matrix.n_rows, entries, self._f.phi.quadratic)
        self._read_before = model.point.products.entries_read
        self._steps = 0

    def _has_had_enough(self, model: Subproblem) -> bool:
        """Whether others may want to enter the set by now."""
        read = model.point.products.entries_read - self._read_before
        budget = _CERTIFICATES_PER_SET * certificate_cost(self._f.matrix)
        dear = self._steps * self._step_cost + read > budget
        return self._steps == _MAX_STEPS or (dear and not model.working_set.increment)

    def _conjugate_gradients(
        self, model: Subproblem, H: BlockHessian, size: float, eta: float
    ) -> Vector:
        """Lower the least subgradient from `size` by η, with a sweep whenever the face is wrong."""
        lasso = ScaledLasso.of(model, H)
        directions = _ConjugateDirections(len(model.x))
        inverse = self._inverse(H, lasso.diagonal, self._rng)
        cheap_iterations = self._step_cost / H.costs().iteration
        excess = self._f.excess(model.block)  # or a raw column's gradient would be all that counts
        face = self._swept(lasso, H, _FIRST_SWEEPS)
        for k in range(1, _MAX_ITERATIONS):
            model.counts.inner_iterations += 1
            g = H.gradient_in_x(face.subgradient) / excess
            if g @ g <= (size * (eta if k < cheap_iterations else max(eta, self._rough_eta))) ** 2:
                return lasso.step(model, H, face)
            if face.is_wrong:
                face = self._swept(lasso, H, 1)
                directions.restart()
                continue
            direction = directions.next(face, inverse.apply(face))
            if direction is None or out_of_time():
                break
            face = descend(lasso, face, direction, H)
        model.counts.capped_solves += 1
        return lasso.step(model, H, face)

    def _swept(self, lasso: ScaledLasso, H: BlockHessian, sweeps: int) -> Face:
        for _ in range(sweeps):
            order = self._rng.permutation(len(lasso.u))
            H.products.entries_read += sweep(H.factors, lasso, order)
        return lasso.face(H.gather(lasso.image))


def _restricted(model: Subproblem, kept: Indices) -> Subproblem:
    x = model.x[kept]
    psi = model.psi.restrict(kept)
    gradient = model.gradient[kept]
    return model._replace(block=model.block[kept], psi=psi, x=x, start=x, gradient=gradient)


class _ConjugateDirections:
    """Polak–Ribière, which fades to a restart when the face has changed."""

    def __init__(self, n: int) -> None:
        self._direction = np.zeros(n)
        self._residual = np.zeros(n)
        self._size = inf

    def restart(self) -> None:
        self._size = inf

    def next(self, face: Face, scaled: Vector) -> Vector | None:
        """A direction of descent from the preconditioned residual, or None if there is none."""
        size = float(face.residual @ scaled)
        if not size > 0:
            return None
        keep = max(size - float(scaled @ self._residual), 0) / self._size
        direction = keep * face.free * self._direction - scaled
        self._direction = -scaled if direction @ face.residual >= 0 else direction
        self._residual = face.residual
        self._size = size
        return self._direction
