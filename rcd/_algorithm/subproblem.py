"""Step 5's solvers for min Qᵢ(x; t)."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rcd._algorithm.model import Model
from rcd._algorithm.part import Iterate, Solver
from rcd._problem.l1 import L1L2
from rcd._problem.problem import Problem
from rcd._support.checks import integer
from rcd._support.types import Scale, Vector

if TYPE_CHECKING:
    from rcd._algorithm.algorithm import RCD

_HALVINGS = 50


@dataclass(frozen=True)
class ClosedForm(Solver):
    """t = prox(x − H⁻¹∇ᵢf, H⁻¹) − x, exact for a diagonal H."""

    def iterates(self, model: Model) -> Iterator[Iterate]:
        step = 1 / model.H.diagonal
        yield model.penalty.prox(model.x - step * model.gradient, step) - model.x, None

    def check(self, method: "RCD", problem: Problem) -> None:
        form, coupled = method.curvature.form, problem._psi._labels is not None
        if form == "full" or (form == "diagonal" and coupled):
            raise ValueError(
                f"there is no ClosedForm for curvature {type(method.curvature).__name__} "
                f"with {problem.penalty!r}; use the solver ProximalGradient"
            )


@dataclass(frozen=True)
class _Iterative(Solver):
    max_iter: int = 100

    def __post_init__(self) -> None:
        integer("max_iter", self.max_iter, low=1)


@dataclass(frozen=True)
class OWLQN(_Iterative):
    """Orthant-wise limited-memory quasi-Newton (Andrew and Gao, 2007), seeded with diag H."""

    def iterates(self, model: Model) -> Iterator[Iterate]:
        penalty = model.penalty
        assert isinstance(penalty, L1L2)
        c, ridge = penalty._threshold, penalty._ridge
        t = Ht = np.zeros_like(model.x)
        pairs: deque[tuple[Vector, Vector]] = deque(maxlen=10)
        for _ in range(self.max_iter):
            z = model.x + t
            slope = model.gradient + Ht + ridge * z
            pseudo_gradient = slope + np.where(z == 0, -np.clip(slope, -c, c), c * np.sign(z))
            direction = -_two_loop(pseudo_gradient, pairs, model.H.diagonal + ridge)
            direction *= direction * pseudo_gradient < 0
            for _ in range(_HALVINGS):
                s = np.where(z * (z + direction) < 0, -z, direction)  # stay in z's orthant
                if not (promised := -pseudo_gradient @ s) > 0:
                    return
                Hs = model.H @ s
                y = Hs + ridge * s
                if promised - s @ y / 2 >= 1e-4 * promised:  # Q is quadratic in the orthant
                    break
                direction = direction * min(0.5, max(float(promised / (s @ y)), 1e-3))
            else:
                return
            if s @ y > 0:
                pairs.append((s, y))
            t, Ht = np.where(s == -z, -model.x, t + s), Ht + Hs
            yield t, Ht

    def check(self, method: "RCD", problem: Problem) -> None:
        if not isinstance(problem.penalty, L1L2):
            raise ValueError(
                f"OWLQN needs L1 or L1L2, not {problem.penalty!r}; use the solver ProximalGradient"
            )


def _two_loop(v: Vector, pairs: deque[tuple[Vector, Vector]], diagonal: Scale) -> Vector:
    """L-BFGS's inverse Hessian times v."""
    shares = []
    for s, y in reversed(pairs):
        shares.append(s @ v / (s @ y))
        v = v - shares[-1] * y
    v = v / diagonal
    if pairs:
        s, y = pairs[-1]
        v *= (s @ y) / (y @ (y / diagonal))
    for s, y in pairs:
        v += (shares.pop() - y @ v / (s @ y)) * s
    return v


@dataclass(frozen=True)
class ProximalGradient(_Iterative):
    """FISTA scaled by diag H, with backtracking and restarts. It needs only the prox."""

    def iterates(self, model: Model) -> Iterator[Iterate]:
        x, step = model.x, model.penalty._level(1 / model.H.diagonal)
        t = Ht = ahead = H_ahead = np.zeros_like(x)
        run = 0  # iterations since the last restart
        for _ in range(self.max_iter):
            for _ in range(_HALVINGS):
                new = model.penalty.prox(x + ahead - step * (model.gradient + H_ahead), step) - x
                s = new - ahead
                Hs = model.H @ s
                if s @ Hs <= (1 + 1e-9) * (s @ (s / step)):
                    break
                step = step / 2
            if not (s.any() or run):
                return
            H_new = H_ahead + Hs
            run = run + 1 if s @ ((new - t) / step) > 0 else 0
            momentum = max(run - 1, 0) / (run + 2)
            ahead, H_ahead = new + momentum * (new - t), H_new + momentum * (H_new - Ht)
            t, Ht = new, H_new
            yield t, Ht
