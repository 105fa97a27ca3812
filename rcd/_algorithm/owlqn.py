"""RCD v2's solver: orthant-wise limited-memory quasi-Newton (Andrew and Gao, 2007)."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rcd._algorithm.model import Model
from rcd._algorithm.part import Composition, Iterate
from rcd._algorithm.subproblem import HALVINGS, Iterative
from rcd._matrix.access import at
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.problem import Problem
from rcd._support.jit import compiled
from rcd._support.types import Scale, Vector

_PAIRS = 10  # that it remembers: diag H has told it much of the rest
_PLAIN_PAIRS = 100  # L1General's default
_ARMIJO = 1e-4  # the usual share of the promised decrease
_LEAST_SHRINK = 1e-3  # of a rejected step: interpolation alone could wipe it out


@dataclass(frozen=True)
class OWLQN(Iterative):
    """OWL-QN, seeded with diag H.

    If not `preconditioned`, it starts as the paper's did (OWL, in Schmidt's L1General): along the
    pseudo-gradient g, with a step of min(1, 1/‖g‖₁).
    """

    preconditioned: bool = field(default=True, kw_only=True)

    def iterates(self, model: Model) -> Iterator[Iterate]:
        assert isinstance(model.psi, L1Psi)
        c = model.psi.threshold
        ridge = model.psi.ridge
        if self.preconditioned:
            inverse = _InverseHessian(model.H.diagonal + ridge, _PAIRS)
        else:
            inverse = _InverseHessian(1.0, _PLAIN_PAIRS)
        t = Ht = np.zeros(len(model.x))
        for _ in range(self.max_iter):
            z = model.x + t
            g = _pseudo_gradient(z, model.gradient + Ht, c, ridge)
            direction = -(inverse @ g)
            if not (self.preconditioned or inverse.pairs):
                direction /= max(1.0, np.abs(g).sum())
            for _ in range(HALVINGS):
                s = _within_orthant(direction, z, g)
                promised = -(g @ s)
                if not promised > 0:
                    return
                Hs = model.H @ s
                y = Hs + ridge * s
                bend = s @ y
                if promised - bend / 2 >= _ARMIJO * promised:  # Q is quadratic in the orthant
                    break
                direction *= min(0.5, max(float(promised / bend), _LEAST_SHRINK))
            else:
                return
            if bend > 0:
                inverse.pairs.append(_Pair(s, y, bend))
            t = np.where(s == -z, -model.x, t + s)  # so that x + t is exactly zero
            Ht = Ht + Hs
            model.block.took(s, t)
            yield t, Ht

    def check(self, method: Composition, problem: Problem) -> None:
        if not isinstance(problem.inside.psi, L1Psi):
            raise ValueError(
                f"OWLQN needs L1 or L1L2, not {problem.penalty!r}; use the solver ProximalGradient"
            )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.preconditioned, bool | np.bool_):
            raise TypeError(f"preconditioned must be True or False, not {self.preconditioned!r}")


class _Pair(NamedTuple):
    s: Vector  # a step
    y: Vector  # what it added to the gradient of Q's smooth part
    bend: float  # sᵀy


class _InverseHessian:
    """L-BFGS's estimate: a multiple of 1/diagonal, corrected by the latest pairs."""

    def __init__(self, diagonal: Scale, memory: int) -> None:
        self.diagonal = diagonal
        self.pairs: deque[_Pair] = deque(maxlen=memory)

    def __matmul__(self, v: Vector) -> Vector:
        """The two-loop recursion."""
        shares = []
        for s, y, bend in reversed(self.pairs):
            shares.append(s @ v / bend)
            v = v - shares[-1] * y
        v = v / self.diagonal
        if self.pairs:
            _, y, bend = self.pairs[-1]
            v *= bend / (y @ (y / self.diagonal))
        for s, y, bend in self.pairs:
            v += (shares.pop() - y @ v / bend) * s
        return v


@compiled
def _pseudo_gradient(z: Vector, gradient: Vector, threshold: Scale, ridge: Scale) -> Vector:
    """The shortest vector in gradient + ∂Ψ(z)."""
    g = np.empty(len(z))
    for j in range(len(z)):
        c = at(threshold, j)
        slope = gradient[j] + at(ridge, j) * z[j]
        g[j] = slope - min(max(slope, -c), c) if z[j] == 0 else slope + np.copysign(c, z[j])
    return g


@compiled
def _within_orthant(direction: Vector, z: Vector, g: Vector) -> Vector:
    """The step from z: no coordinate goes uphill, and none crosses zero."""
    s = np.empty(len(z))
    for j in range(len(z)):
        downhill = direction[j] if direction[j] * g[j] < 0 else 0.0
        s[j] = -z[j] if z[j] * (z[j] + downhill) < 0 else downhill
    return s
