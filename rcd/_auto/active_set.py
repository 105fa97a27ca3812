"""A subproblem solver for ℓ1 and bounds: sweeps find the face, and conjugate gradients solve it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from rcd._algorithm.model import Model
from rcd._algorithm.part import Iterate, Solver
from rcd._auto.packed import Packed
from rcd._auto.preconditioner import Inverse, Preconditioner
from rcd._auto.scaled_lasso import Face, ScaledLasso, descend, sweep
from rcd._auto.working_set import Goal
from rcd._support.types import Vector

_MAX_ITERATIONS = 300  # past this, a fresh gradient and set are worth more
_FIRST_SWEEPS = 2  # one admits the newcomers, and one lets the others answer them


@dataclass(frozen=True)
class ActiveSet(Solver):
    """Sweeps whenever the zero coordinates hold most of the residual, and CG on the rest if not.

    To form and test an iterate costs as much as a sparse product, so it offers only those that
    seem to meet the `goal`, and the last.
    """

    preconditioner: Preconditioner
    goal: Goal

    def iterates(self, model: Model) -> Iterator[Iterate]:
        H = model.H
        assert isinstance(H, Packed)
        state = model.block.state
        lasso = ScaledLasso.from_model(model)  # every column has norm 1
        search = _ConjugateDirections(len(model.x))
        inverse = Inverse(self.preconditioner, H, lasso.diagonal, state.rng)
        cost = H.costs().iteration
        face = _swept(lasso, H, _FIRST_SWEEPS, state.rng)
        for k in range(1, _MAX_ITERATIONS):
            g = H.gradient_in_x(face.subgradient)
            if g @ g <= (self.goal.aim(k * cost) * model.stationarity) ** 2:
                yield lasso.iterate(model, face)
            else:
                state.inside.counts.inner_iterations += 1
            if face.is_wrong:
                face = _swept(lasso, H, 1, state.rng)
                search.restart()
                continue
            direction = search.next(face, inverse.apply(face))
            if direction is None:
                break
            face = descend(lasso, face, direction, H.panels)
        yield lasso.iterate(model, face)


def _swept(lasso: ScaledLasso, H: Packed, sweeps: int, rng: np.random.Generator) -> Face:
    for _ in range(sweeps):
        H.products.entries_read += sweep(lasso, rng.permutation(len(lasso.u)))
    return lasso.face(H.panels.gather(lasso.image))


class _ConjugateDirections:
    """Polak–Ribière, which fades to a restart when pins have changed the problem."""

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
