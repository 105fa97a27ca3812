"""The values of c that a search may try: those that are given, or a fall from the data's first."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from typing import Any

import numpy as np

from rcd._problem.certificate.moments import Moments
from rcd._problem.losses.linear import MatrixLoss
from rcd._problem.penalties.psi import LEFT_OUT, Psi, psi_of
from rcd._solve.cv.plan import CrossValidation
from rcd._solve.grid import first_point, kinked
from rcd._solve.samples import PenaltyOfC, Training, in_units
from rcd._solve.tall import first_c
from rcd._support.types import Vector

PER_DECADE = 20  # values of c, 12% apart. A ridge changes half as fast with c, so it takes half
_DECADES = 16  # below the first c, where rounding would hide the rest
_HEAVY = 100  # times the loss's curvature: such a ridge leaves about a hundredth of x
_LONG_STEP = 1e30  # over c: the prox of so long a step minimises the linear model plus Ψ
_SHORT = 1e-4  # of f: so small a fall keeps a difference of gradients close to a Hessian's product


@dataclass(frozen=True)
class Grid:
    """What the caller asks for: `values`, or `n_points` down to `min_ratio`, or neither."""

    values: Vector | None = None  # falling
    n_points: int = 0
    min_ratio: float = 1.0
    fixed: bool = False  # whether the search must end with those points
    shared: bool = False  # whether all the paths take the same values

    @property
    def n_asked(self) -> int:
        return self.n_points if self.values is None else len(self.values)

    def of_each(self, penalties: Sequence[PenaltyOfC], start: "Start") -> np.ndarray:
        """A row for each penalty, down to the least c that is worth a try."""
        if self.values is not None:
            return np.tile(self.values, (len(penalties), 1))
        firsts, powers = np.transpose([start.of(penalty) for penalty in penalties])
        if self.shared:
            firsts[:], powers[:] = firsts.max(), powers.min()
        return firsts[:, np.newaxis] * self._shares(powers.min() > 1) ** powers[:, np.newaxis]

    def _shares(self, only_ridges: bool) -> Vector:
        asked = np.geomspace(1, self.min_ratio, max(self.n_points, 1))
        if self.fixed and not only_ridges:  # a ridge has no first c that the caller could know
            return asked
        step = 10 ** (-1 / PER_DECADE)
        if len(asked) > 1:
            step = min(step, asked[1])
        count = int(np.log(10.0**-_DECADES / asked[-1]) / np.log(step))
        return np.append(asked, asked[-1] * step ** np.arange(1, count + 1))


class Start:
    """Where a grid starts, from all the samples: their loss if it is at hand, or any moments."""

    def __init__(self, plan: CrossValidation, moments: Moments | None, loss: Any = None) -> None:
        self._plan = plan
        self._moments = moments if moments and moments.in_range else None
        self._given = loss

    def of(self, given: PenaltyOfC) -> tuple[float, int]:
        """The first c, and the power of the grid's spacing: 2 if no c gives zeros, and else 1."""
        penalty = in_units(given, self._units)
        n_features = self._plan.samples.X.shape[1]
        psi = psi_of(penalty(1.0)).bind(n_features, False)
        left_out = getattr(psi, "threshold", 0) == LEFT_OUT
        held = kinked(psi, n_features) & np.logical_not(left_out)
        if not held.any() and np.any(getattr(psi, "ridge", True)):
            return self._heavy_ridge(penalty), 2
        moments = self._moments if self._plan.proportional and self._given is None else None
        first = first_c(moments, penalty(1.0)) if moments else None
        return first or first_point(self._loss, penalty)[0], 1

    def _heavy_ridge(self, penalty: PenaltyOfC) -> float:
        """A c that dwarfs the loss's curvature along the direction in which x leaves 0."""
        origin, value, gradient_at, bind = self._function()
        gradient = gradient_at(origin)
        c = float(np.abs(gradient).max()) or 1.0
        psi = bind(psi_of(penalty(c)))
        direction = psi.prox(-_LONG_STEP / c * gradient, _LONG_STEP / c)
        direction[psi.unpenalised(len(origin))] = 0
        fall = -float(gradient @ direction)
        if not (fall > 0 and value):
            return c
        step = _SHORT * abs(value) / fall
        curvature = float(direction @ (gradient_at(origin + step * direction) - gradient)) / step
        first = _HEAVY * c * curvature / fall
        return first if isfinite(first) and first > 0 else c

    def _function(self) -> tuple[Vector, float, Callable[[Vector], Vector], Callable[[Psi], Psi]]:
        """The origin, f there, ∇f, and what binds a penalty to x."""
        if self._moments:
            H, q, squares, *_ = self._moments.normal_equations()
            n = len(H)
            return np.zeros(n), squares[0] / 2, lambda x: H @ x - q[0], lambda p: p.bind(n, False)
        f = self._loss.inside
        return f.origin(), f.value_at_origin, lambda x: f.at(x).gradient(f.everything), f.bind

    @cached_property
    def _units(self) -> Vector | None:
        return self._plan.samples.deviations(self._moments) if self._plan.standardize else None

    @cached_property
    def _loss(self) -> MatrixLoss:
        plan = self._plan
        if self._given is not None:
            return self._given
        return Training(plan.kind, plan.samples.weighted(plan.samples.weight), plan.intercept).loss
