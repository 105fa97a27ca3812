"""The inner solver for ℓ1 and bounds, on a Gram matrix."""

import numpy as np

from rcd._algorithm.model import Operator
from rcd._auto.forecast import Forecast
from rcd._auto.gram.lasso import GramLasso, look_ahead, minimise
from rcd._auto.gram.matrix import Gram
from rcd._auto.stages import SMALL, Stage
from rcd._problem.losses.linear_function import LinearFunction, LinearPoint
from rcd._support.types import Indices, Vector

_FEW = 80  # members: the exact minimum of so few costs less than the Python around it
_EXACT_ETA = 1e-12
_NEARLY_SQUARE = 0.5  # members per row, from which H is too ill-conditioned to iterate on


class GramSolver:
    """An `Inner` that declines a stage once the matrix-free way is cheaper."""

    def __init__(self, f: LinearFunction) -> None:
        self._f = f
        self._gram = Gram(f)
        self._slots: Indices = np.empty(0, np.intp)

    @property
    def fresh(self) -> bool:
        return self._gram.fresh

    def hold(self, stage: Stage, point: LinearPoint, runs: int) -> bool:
        slots = self._gram.hold(
            stage.members, point, lambda costs: costs.pays(runs) or self._fills_the_rows(stage)
        )
        if slots is not None:
            self._slots = slots
        return slots is not None

    def minimise(
        self, stage: Stage, x: Vector, gradient: Vector, eta: float, forecast: Forecast | None
    ) -> Vector:
        lasso = GramLasso.of(self._gram, self._slots, stage.psi, x, gradient)
        few = len(x) <= _FEW or self._f.size <= SMALL
        if self._f.phi.quadratic and few and not stage.surcharge:
            eta = _EXACT_ETA
        elif forecast:
            eta *= look_ahead(lasso, *forecast.changes(stage.members, x, gradient))
        minimise(lasso, self._gram.factor, eta)
        return lasso.z[self._slots]

    def blame(self, contraction: float, crawled: bool) -> None:
        self._gram.blame(contraction, crawled)

    def operator(self) -> Operator:
        return self._gram.operator(self._slots)

    def _fills_the_rows(self, stage: Stage) -> bool:
        """Whether bounds alone hold a support that is on its way to as many columns as rows."""
        if np.any(stage.psi.threshold) or np.any(stage.psi.ridge):
            return False
        return self._f.phi.quadratic and len(stage.members) > _NEARLY_SQUARE * self._f.matrix.n_rows
