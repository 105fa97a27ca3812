"""The matrix-free way's blocks: the members of each stage that can move."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from rcd._algorithm.model import Block, Model
from rcd._algorithm.part import Inexactness, Sampling
from rcd._algorithm.state import State
from rcd._auto.admission import WIDE, admit
from rcd._auto.costs import certificate_cost, matrix_free_step
from rcd._auto.stages import BETA, Progress, Stage, next_stage
from rcd._auto.twins import without_twins
from rcd._problem.losses.linear_function import LinearFunction
from rcd._support.types import Vector

_ETA_MARGIN = 0.7  # below the η that would just reach the goal if the model were exact
_LEAST_ETA = 0.3  # a closer solve is wasted on a model that is only near f
_LEAST_EXACT_ETA = 0.01  # for least squares, whose model is exact
_CERTIFICATES_PER_SET = 4  # a set that has cost as much as these is chosen again
_MAX_STEPS = 30  # in one stage


@dataclass
class Goal(Inexactness):
    """The η with which `WorkingSet` expects to reach its goal for the stage."""

    eta: float = _LEAST_ETA
    wish: float = _LEAST_ETA  # a smaller one, for as long as iterations cost less than a step
    step_cost: float = 0.0

    def forcing(self, model: Model) -> float:
        return self.eta

    def aim(self, spent: float) -> float:
        """The η at which a solver that has spent so much should stop."""
        return self.wish if spent < self.step_cost else self.eta


@dataclass(frozen=True)
class WorkingSet(Sampling):
    """A certificate picks a stage; Newton steps then work inside it, reading only its columns."""

    goal: Goal

    def blocks(self, state: State) -> Iterator[Block]:
        run = state.inside
        f = _function(state)
        pinned = len(state.problem.inside.certifier.free)
        door = WIDE if f.phi.quadratic else WIDE._replace(reduction=_LEAST_ETA)
        run.widen()
        progress = Progress()
        surcharge = inf
        while progress.goes_on(now := run.certify()):
            if progress.idle:  # drift in the running Ax, or the surcharge, may hold it back
                run.refresh()
                surcharge = 0
            admission = without_twins(state, admit(state, now, door), now.gradient)
            stage = next_stage(state, now, admission, surcharge)
            surcharge = stage.surcharge
            members = stage.members
            gradient = run.point.gradient(members) if pinned else now.gradient[members]
            yield from self._within(state, stage, gradient, f.phi.quadratic)

    def _within(self, state: State, stage: Stage, gradient: Vector, exact: bool) -> Iterator[Block]:
        """Blocks of the members that can move, until their ‖g‖ has fallen as the stage asks."""
        members, psi = stage.members, stage.psi
        least_eta = _LEAST_EXACT_ETA if exact else _LEAST_ETA
        target = None
        matrix = _function(state).matrix
        step_cost = matrix_free_step(matrix.n_rows, matrix.sizes(members).sum(), exact)
        budget = _CERTIFICATES_PER_SET * certificate_cost(matrix)
        start = state.passes
        for steps in range(1, _MAX_STEPS + 1):
            x = state.inside.x[members]
            g = psi.residual(x, gradient, BETA)
            size = float(np.linalg.norm(g))
            target = stage.reduction * size if target is None else target
            if size <= target:
                return
            live = np.flatnonzero((g != 0) | psi.smooth(x))
            block = Block(state, members[live], psi.restrict(live))
            block.gradient = gradient[live]
            eta = _ETA_MARGIN * target / size
            self.goal.eta = max(eta, least_eta)
            self.goal.wish = max(eta, _LEAST_EXACT_ETA)
            self.goal.step_cost = step_cost
            yield block
            if (exact and eta >= least_eta) or (state.inside.x[members] == x).all():
                return
            spent = steps * step_cost + (state.passes - start) * matrix.nnz
            if not stage.surcharge and spent > budget:  # others may want to join by now
                return
            gradient = state.inside.point.gradient(members)


def _function(state: State) -> LinearFunction:
    f = state.problem.inside.f
    assert isinstance(f, LinearFunction)
    return f
