"""Step 5's solvers for min Qᵢ(x; t)."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rcd._algorithm.model import Model
from rcd._algorithm.part import Composition, Iterate, Solver
from rcd._problem.penalties.l1 import L1L2, L1Psi
from rcd._problem.problem import Problem
from rcd._support.checks import integer
from rcd._support.types import Scale, Vector

_HALVINGS = 50  # of an inner step: nothing is left of it after so many
_PAIRS = 10  # that OWL-QN remembers, as Andrew and Gao suggest
_ARMIJO = 1e-4  # the usual share of the promised decrease
_LEAST_SHRINK = 1e-3  # of a rejected step: interpolation alone could wipe it out
_ROUNDING = 1 + 1e-9  # lets FISTA accept the step that is exact for a diagonal H


@dataclass(frozen=True)
class ClosedForm(Solver):
    """t = prox(x − H⁻¹∇ᵢf, H⁻¹) − x, exact for a diagonal H."""

    def iterates(self, model: Model) -> Iterator[Iterate]:
        step = 1 / model.H.diagonal
        yield model.psi.prox(model.x - step * model.gradient, step) - model.x, None

    def check(self, method: Composition, problem: Problem) -> None:
        form = method.curvature.form
        coupled = problem.inside.psi.labels is not None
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
        assert isinstance(model.psi, L1Psi)
        c = model.psi.threshold
        ridge = model.psi.ridge
        t = Ht = np.zeros_like(model.x)
        pairs: deque[tuple[Vector, Vector]] = deque(maxlen=_PAIRS)
        for _ in range(self.max_iter):
            z = model.x + t
            slope = model.gradient + Ht + ridge * z
            pseudo_gradient = slope + np.where(z == 0, -np.clip(slope, -c, c), c * np.sign(z))
            direction = -_two_loop(pseudo_gradient, pairs, model.H.diagonal + ridge)
            direction *= direction * pseudo_gradient < 0
            for _ in range(_HALVINGS):
                s = np.where(z * (z + direction) < 0, -z, direction)  # stay in z's orthant
                promised = -pseudo_gradient @ s
                if not promised > 0:
                    return
                Hs = model.H @ s
                y = Hs + ridge * s
                if promised - s @ y / 2 >= _ARMIJO * promised:  # Q is quadratic in the orthant
                    break
                direction = direction * min(0.5, max(float(promised / (s @ y)), _LEAST_SHRINK))
            else:
                return
            if s @ y > 0:
                pairs.append((s, y))
            t = np.where(s == -z, -model.x, t + s)  # so that x + t is exactly zero
            Ht = Ht + Hs
            yield t, Ht

    def check(self, method: Composition, problem: Problem) -> None:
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
        x = model.x
        step = model.psi.level(1 / model.H.diagonal)
        t = Ht = ahead = H_ahead = np.zeros_like(x)
        run = 0  # iterations since the last restart
        for _ in range(self.max_iter):
            for _ in range(_HALVINGS):
                new = model.psi.prox(x + ahead - step * (model.gradient + H_ahead), step) - x
                s = new - ahead
                Hs = model.H @ s
                if s @ Hs <= _ROUNDING * (s @ (s / step)):
                    break
                step = step / 2
            if not (s.any() or run):
                return
            H_new = H_ahead + Hs
            run = run + 1 if s @ ((new - t) / step) > 0 else 0
            momentum = max(run - 1, 0) / (run + 2)
            ahead = new + momentum * (new - t)
            H_ahead = H_new + momentum * (H_new - Ht)
            t, Ht = new, H_new
            yield t, Ht
