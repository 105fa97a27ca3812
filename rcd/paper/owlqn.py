"""RCD v2's solver: orthant-wise limited-memory quasi-Newton (Andrew and Gao, 2007)."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from math import sqrt
from typing import NamedTuple

import numpy as np

from rcd import Problem
from rcd._support.checks import boolean
from rcd._support.jit import compiled
from rcd._support.types import Scale, Vector, as_vector
from rcd.paper.model import Model
from rcd.paper.part import Composition, Iterate
from rcd.paper.subproblem import HALVINGS, Iterative

_PAIRS = 10  # that it remembers: diag H has told it much of the rest
_ARMIJO = 1e-4  # the usual share of the promised decrease
_LEAST_SHRINK = 1e-3  # of a rejected step: interpolation alone could wipe it out
# The defaults of L1General2_OWL.
_PLAIN_PAIRS = 100
_PLAIN_LEAST_CURVATURE = 1e-10
_PLAIN_MOST_SHRINK = 0.6


@dataclass(frozen=True)
class OWLQN(Iterative):
    """Orthant-wise limited-memory quasi-Newton, for an ℓ1 or elastic-net subproblem.

    Parameters
    ----------
    max_iter : int, default 100
        The most iterates for one subproblem.
    preconditioned : bool, default True
        Whether L-BFGS starts from 1 / diag H. If not, the iterates are those of the paper's solver:
        OWL in Schmidt's L1General, at its defaults.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Hessian(), parts.OWLQN())
    """

    preconditioned: bool = field(default=True, kw_only=True)

    def iterates(self, model: Model) -> Iterator[Iterate]:
        terms = model.psi.l1_terms
        assert terms is not None
        form = _preconditioned if self.preconditioned else _plain
        return islice(form(model, *map(as_vector, terms)), self.max_iter)

    def check(self, method: Composition, problem: Problem) -> None:
        if problem.psi.l1_terms is None:
            raise ValueError(
                f"OWLQN needs L1 or L1L2, not {problem.penalty!r}; use the solver ProximalGradient"
            )

    def __post_init__(self) -> None:
        super().__post_init__()
        boolean("preconditioned", self.preconditioned)


def _plain(model: Model, c: Vector, ridge: Vector) -> Iterator[Iterate]:
    """Pairs come from the pseudo-gradient, and each search starts from the last decrease."""
    inverse = _InverseHessian(1.0, _PLAIN_PAIRS)
    t = Ht = np.zeros(len(model.x))
    g = _pseudo_gradient(model.x, model.gradient, c, ridge)
    decrease = None
    while True:
        z = model.x + t
        direction = -(inverse @ g)
        direction[direction * g >= 0] = 0
        slope = g @ direction
        if not slope < 0:
            return
        size = min(1, 1 / np.abs(g).sum() if decrease is None else -2 * decrease / slope)
        for _ in range(HALVINGS):
            s = _within_orthant(size * direction, z, g)
            promised = -(g @ s)
            if not promised > 0:
                return
            Hs = model.H @ s
            decrease = promised - s @ (Hs + ridge * s) / 2  # Q is quadratic in the orthant
            if decrease >= _ARMIJO * promised:
                break
            end_slope = _pseudo_gradient(z + s, model.gradient + Ht + Hs, c, ridge) @ direction
            shrink = _cubic_minimiser(size * slope, -decrease, size * end_slope)
            size *= min(_PLAIN_MOST_SHRINK, max(_LEAST_SHRINK, shrink))
        else:
            return
        t = np.where(s == -z, -model.x, t + s)  # so that x + t is exactly zero
        Ht = Ht + Hs
        model.block.took(s, t)
        yield t, Ht
        last_g = g
        g = _pseudo_gradient(model.x + t, model.gradient + Ht, c, ridge)
        y = g - last_g
        if (curvature := s @ y) > _PLAIN_LEAST_CURVATURE:
            inverse.pairs.append(_Pair(s, y, curvature))


def _preconditioned(model: Model, c: Vector, ridge: Vector) -> Iterator[Iterate]:
    """Pairs come from the gradient of Q's smooth part, and each search starts from a unit step."""
    inverse = _InverseHessian(model.H.diagonal + ridge, _PAIRS)
    t = Ht = np.zeros(len(model.x))
    while True:
        z = model.x + t
        g = _pseudo_gradient(z, model.gradient + Ht, c, ridge)
        direction = -(inverse @ g)
        for _ in range(HALVINGS):
            s = _within_orthant(direction, z, g)
            promised = -(g @ s)
            if not promised > 0:
                return
            Hs = model.H @ s
            y = Hs + ridge * s
            curvature = s @ y
            if promised - curvature / 2 >= _ARMIJO * promised:
                break
            direction *= min(0.5, max(float(promised / curvature), _LEAST_SHRINK))
        else:
            return
        if curvature > 0:
            inverse.pairs.append(_Pair(s, y, curvature))
        t = np.where(s == -z, -model.x, t + s)
        Ht = Ht + Hs
        model.block.took(s, t)
        yield t, Ht


def _cubic_minimiser(start_slope: float, rise: float, end_slope: float) -> float:
    """Of the cubic on [0, 1] that fits these (Nocedal and Wright, equation 3.59), or else ½."""
    d1 = start_slope + end_slope - 3 * rise
    discriminant = d1 * d1 - start_slope * end_slope
    if not discriminant >= 0:
        return 0.5
    d2 = sqrt(discriminant)
    denominator = end_slope - start_slope + 2 * d2
    return 1 - (end_slope + d2 - d1) / denominator if denominator else 0.5


class _Pair(NamedTuple):
    s: Vector  # a step
    y: Vector  # what it added to the gradient
    curvature: float  # sᵀy


class _InverseHessian:
    """L-BFGS's estimate: a multiple of 1/diagonal, corrected by the latest pairs."""

    def __init__(self, diagonal: Scale, memory: int) -> None:
        self.diagonal = diagonal
        self.pairs: deque[_Pair] = deque(maxlen=memory)

    def __matmul__(self, v: Vector) -> Vector:
        """The two-loop recursion."""
        shares = []
        for s, y, curvature in reversed(self.pairs):
            shares.append(s @ v / curvature)
            v = v - shares[-1] * y
        v = v / self.diagonal
        if self.pairs:
            _, y, curvature = self.pairs[-1]
            v *= curvature / (y @ (y / self.diagonal))
        for s, y, curvature in self.pairs:
            v += (shares.pop() - y @ v / curvature) * s
        return v


@compiled
def _pseudo_gradient(z: Vector, gradient: Vector, threshold: Vector, ridge: Vector) -> Vector:
    """The shortest vector in gradient + ∂Ψ(z). One threshold or ridge may stand for all."""
    g = np.empty(len(z))
    for j in range(len(z)):
        c = threshold[j] if len(threshold) > 1 else threshold[0]
        l2 = ridge[j] if len(ridge) > 1 else ridge[0]
        slope = gradient[j] + l2 * z[j]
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
