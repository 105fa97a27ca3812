"""Algorithm 1 with H at hand. The line search and the certificate share each trial's Ax."""

from collections.abc import Iterator
from math import inf

import numpy as np

from rcd._algorithm.method import Step
from rcd._algorithm.model import Block, Model, Operator
from rcd._algorithm.state import Run, State
from rcd._auto.admission import WIDE, Door
from rcd._auto.forecast import Forecast
from rcd._auto.gram.group_lasso import minimise_groups
from rcd._auto.gram.lasso import GramLasso, look_ahead, minimise
from rcd._auto.gram.matrix import Gram
from rcd._auto.stages import BETA, Stage, next_stage
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.certificate.dual import intercept_step
from rcd._problem.losses.linear_function import LinearFunction, LinearPoint
from rcd._problem.penalties.group import GroupPsi
from rcd._support.types import Indices, Vector

# Every step admits afresh, and each member costs a line of H, so few are let in ahead of need.
_DOOR = Door(near=0.96, least_room=100, cheap=0.0)
_LEAST_NEAR = 0.9  # on a coarse path the strong rule would admit nearly all
_MOST_ETA = 0.01  # the inner solve is cheap beside a certificate
_LEAST_ETA = 0.003  # for the logistic loss, whose model is only near f
_FEW = 80  # members: the exact minimum of so few costs less than the Python around it
_EXACT_ETA = 1e-12
_THETA = 1e-3
_MAX_HALVINGS = 50  # where a column's curvature has vanished, Newton's step is far too long
_ROUNDING = 2e-14  # of F: the last steps to a tight gap lower it by less than this
_CRAWL = 0.01  # of the gap: a step that gains less, and does not halve the error, has crawled
_MOST_CRAWLS = 4  # in a row. Columns may be so nearly parallel that H has lost what parts them
_MAX_STEPS = 100  # in a run, where twenty is many


class GramNewton:
    """Its steps end early when H no longer pays, or no longer helps."""

    def __init__(self, f: LinearFunction) -> None:
        self._exact = f.phi.quadratic
        self._gram = Gram(f)
        # On sparse data a full pass is dearer than a step, so stages are as few as they can be.
        self._door = _DOOR if f.matrix.columns.rows is None else _DOOR._replace(cheap=WIDE.cheap)
        self.outgrown = False

    def steps(self, state: State, forecast: Forecast | None) -> Iterator[Step]:
        run = state.inside
        runs = 1 + (run.leg.remaining if run.leg else 0)
        crawls = 0
        surcharge = inf
        now = _inherited(state) or run.certify()
        least_error = now.error
        door = self._door
        if run.leg and run.inherited and run.screen:
            # The strong rule: a pull seldom grows faster than c falls.
            door = door._replace(near=max(1 - run.leg.fall, _LEAST_NEAR))
            run.screen.show_above(door.near**2)
        for _ in range(_MAX_STEPS):
            if now.status or crawls == _MOST_CRAWLS:
                return
            resuming = now is not run.certificate
            stage = next_stage(state, now, surcharge, door, resuming)
            door = self._door
            surcharge = stage.surcharge
            assert isinstance(now.point, LinearPoint)
            slots = self._gram.hold(stage.members, now.point, runs)
            if slots is None:
                self.outgrown = True
                return
            step = self._step(state, stage, slots, now, forecast)
            if not (step.size or resuming) and self._gram.fresh:
                return
            forecast = None
            now = run.certify()
            crawled = now.error >= least_error / 2 and not step.decrease > _CRAWL * now.gap
            crawls = crawls + self._gram.fresh if crawled and not surcharge else 0
            self._gram.blame(now.error / least_error if least_error else 1.0, crawled)
            least_error = min(least_error, now.error)
            if step.size:
                yield step
                now = run.certify()  # a callback may have moved x

    def _step(
        self,
        state: State,
        stage: Stage,
        slots: Indices,
        now: Certificate,
        forecast: Forecast | None,
    ) -> Step:
        run, members = state.inside, stage.members
        x = run.x[members]
        start, gradient = _start(state, members, now)
        eta = self._eta(stage)
        gram, psi = self._gram, stage.psi
        if isinstance(psi, GroupPsi):
            z = minimise_groups(gram.H, slots, psi, start, gradient, eta)
        else:
            lasso = GramLasso.of(gram, slots, psi, start, gradient)
            if forecast and eta != _EXACT_ETA:
                eta *= look_ahead(lasso, *forecast.changes(members, x, gradient))
            minimise(lasso, gram.factor, eta)
            z = lasso.z[slots]
        run.counts.inner_iterations += 1
        t = z - x
        if not 0 < t.dot(t) < inf:
            return Step()
        model = self._model(state, stage, slots) if run.watched else None
        alpha, decrease = _search(run, stage, now, gradient, x, z)
        return Step(1, len(members), model, t, alpha, decrease)

    def _eta(self, stage: Stage) -> float:
        eta = min(stage.reduction, _MOST_ETA)
        if not self._exact:
            return max(eta, _LEAST_ETA)
        return _EXACT_ETA if len(stage.members) <= _FEW and not stage.surcharge else eta

    def _model(self, state: State, stage: Stage, slots: Indices) -> Model:
        """The subproblem as a callback expects it."""
        block = Block(state, stage.members, stage.psi)
        block.gradient = state.problem.inside.f.still_at(state.x).gradient(stage.members)
        H = self._gram.H[np.ix_(slots, slots)]
        return Model(block, Operator(H.diagonal(), H.dot), BETA)


def _inherited(state: State) -> Certificate | None:
    """The last c's certificate, with an estimate of the error at this one."""
    run = state.inside
    if not (run.leg and run.inherited):
        return None
    if run.leg.fall <= state.tol:
        return None
    return run.inherited._replace(error=run.leg.fall, status=None)


def _start(state: State, members: Indices, now: Certificate) -> tuple[Vector, Vector]:
    """A point on the members, and ∇f there. A certificate's is after a step on the free ones."""
    x = state.x[members]
    point = now.point
    assert isinstance(point, LinearPoint)
    certifier = state.problem.inside.certifier
    if not len(certifier.free):
        return x, now.gradient[members]
    if certifier.only_intercept and now.gradient[-1] == 0:
        x[-1] += intercept_step(point)
        return x, now.gradient[members]
    before = point.passes
    gradient = point.gradient(members)
    state.inside.count(point.passes - before)
    return x, gradient


def _search(
    run: Run, stage: Stage, now: Certificate, gradient: Vector, x: Vector, z: Vector
) -> tuple[float, float]:
    """Backtrack from z towards x. Moves the run, and returns α and the decrease."""
    psi = stage.psi
    loss = now.point.value()
    rounding = _ROUNDING * (loss + psi.value(x))
    counts = run.counts
    counts.line_searches += 1
    for halvings in range(_MAX_HALVINGS + 1):
        alpha = 0.5**halvings
        t = alpha * (z - x)
        run.jump(stage.members, psi.project(x + t) if halvings else z)
        penalty = psi.change(x, t)
        actual = loss - run.measure().value() - penalty
        promised = max(-gradient.dot(t) - penalty, 0.0)
        if actual >= _THETA * promised - rounding:
            counts.unit_steps += halvings == 0
            counts.backtracks += halvings
            return alpha, max(actual, 0.0)
    counts.backtracks += halvings
    counts.failed_searches += 1
    run.jump(stage.members, x)
    return 0.0, 0.0
