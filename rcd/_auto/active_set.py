"""A subproblem solver for ℓ1 and bounds: sweeps find the face, and conjugate gradients solve it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from rcd._algorithm.model import Model
from rcd._algorithm.part import Iterate, Solver
from rcd._auto.packed import Packed
from rcd._auto.preconditioner import Preconditioner
from rcd._auto.scaled_lasso import ScaledLasso, descend, sweep
from rcd._support.types import Mask, Vector

_MAX_ITERATIONS = 300  # past this, a fresh gradient and set are worth more
_FIRST_SWEEPS = 2  # one admits the newcomers, and one lets the others answer them


@dataclass(frozen=True)
class ActiveSet(Solver):
    """Sweeps whenever the zero coordinates hold most of the residual, and CG on the rest if not."""

    preconditioner: Preconditioner

    def iterates(self, model: Model) -> Iterator[Iterate]:
        H = model.H
        assert isinstance(H, Packed)
        rng = model.block.state.rng
        lasso = ScaledLasso.from_model(model)  # every column has norm 1
        search = _ConjugateDirections(len(model.x))
        sweeps = _FIRST_SWEEPS
        for _ in range(_MAX_ITERATIONS):
            for _ in range(sweeps):
                H.products.entries_read += sweep(lasso, rng.permutation(len(model.x)))
                search.restart()
            Hu = H.gather(lasso.image)
            free = lasso.free()
            t = np.where(free, H.step_in_x(lasso.u), lasso.resting_step(model))
            yield t, H.gradient_in_x(Hu + H.damping * lasso.u)

            residual, violation = lasso.optimality(Hu, free)
            sweeps = int((violation**2 - residual**2) @ (1 / lasso.diagonal) > 0)
            if sweeps:
                continue
            scaled = self.preconditioner.apply(H, free, residual, lasso.diagonal, rng)
            direction = search.next(residual, scaled, free)
            if direction is None:
                return
            descend(lasso, direction, H.scatter(direction), residual)


class _ConjugateDirections:
    """Polak–Ribière, which fades to a restart when pins have changed the problem."""

    def __init__(self, n: int) -> None:
        self._direction = np.zeros(n)
        self._residual = np.zeros(n)
        self._size = inf

    def restart(self) -> None:
        self._size = inf

    def next(self, residual: Vector, scaled: Vector, free: Mask) -> Vector | None:
        """A direction of descent from the preconditioned residual, or None if there is none."""
        size = float(residual @ scaled)
        if not size > 0:
            return None
        keep = max(size - float(scaled @ self._residual), 0) / self._size
        direction = keep * free * self._direction - scaled
        self._direction = -scaled if direction @ residual >= 0 else direction
        self._residual = residual
        self._size = size
        return self._direction
