"""Algorithm 1 with a stage to each step. The line search and the certificate share a trial's Ax."""

from collections.abc import Iterator
from math import inf
from typing import Protocol

from rcd._algorithm.line_search import Backtracking, backtrack
from rcd._algorithm.method import Step
from rcd._algorithm.model import Block, Model, Operator
from rcd._algorithm.run import Run
from rcd._algorithm.state import State
from rcd._auto.admission import WIDE, Door, admit
from rcd._auto.forecast import Forecast
from rcd._auto.stages import BETA, Stage, next_stage
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.certificate.dual import intercept_step
from rcd._problem.losses.linear_function import LinearFunction, LinearPoint
from rcd._support.types import Indices, Vector

# Every step admits afresh, and each member costs a line of H, so few are let in ahead of need.
_DOOR = Door(near=0.96, least_room=100, cheap=0.0)
_LEAST_NEAR = 0.9  # on a coarse path the strong rule would admit nearly all
_MOST_ETA = 0.01  # the inner solve is cheap beside a certificate
_LEAST_ETA = 0.003  # for the logistic loss, whose model is only near f
# Where a column's curvature has vanished, Newton's step is far too long.
_SEARCH = Backtracking(max_halvings=100)
_ROUNDING = 2e-14  # of F: the last steps to a tight gap lower it by less than this
_TINY = 1e-300  # stands in for that where F is 0
_CRAWL = 0.01  # of the gap: a step that gains less, and does not halve the error, has crawled
_MOST_CRAWLS = 4  # in a row. Columns may be so nearly parallel that H has lost what parts them
_MAX_STEPS = 100  # in a run, where twenty is many


class Inner(Protocol):
    """Minimises the model on each stage in turn, and keeps what serves the next."""

    @property
    def fresh(self) -> bool:
        """Whether its H is that of the present x."""

    def hold(self, stage: Stage, point: LinearPoint, runs: int) -> bool:
        """Make ready for a stage, unless that would not pay over so many runs."""

    def minimise(
        self, stage: Stage, x: Vector, gradient: Vector, eta: float, forecast: Forecast | None
    ) -> Vector:
        """A point at which the least subgradient has fallen by η. Vectors go by member."""

    def blame(self, contraction: float, crawled: bool) -> None:
        """Take note of what the step left of the error."""

    def operator(self) -> Operator:
        """H on the stage's members."""


class Newton:
    """Its steps end early when the inner solver no longer pays, or no longer helps."""

    def __init__(self, f: LinearFunction, inner: Inner) -> None:
        self._least_eta = 0.0 if f.phi.quadratic else _LEAST_ETA
        self._inner = inner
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
            seen = now
            if resuming and forecast and run.psi.labels is not None:
                # Groups' pulls lie so close together that by the last c's, most would violate.
                seen = forecast.applied(now)
            stage = next_stage(state, seen, admit(state, seen, door), surcharge, resuming)
            door = self._door
            surcharge = stage.surcharge
            assert isinstance(now.point, LinearPoint)
            if not self._inner.hold(stage, now.point, runs):
                self.outgrown = True
                return
            step = self._step(state, stage, now, forecast)
            if not (step.size or resuming) and self._inner.fresh:
                return
            forecast = None
            now = run.certify()
            crawled = now.error >= least_error / 2 and not step.decrease > _CRAWL * now.gap
            crawls = crawls + self._inner.fresh if crawled and not surcharge else 0
            self._inner.blame(now.error / least_error if least_error else 1.0, crawled)
            least_error = min(least_error, now.error)
            if step.size:
                yield step
                now = run.certify()  # a callback may have moved x

    def _step(
        self, state: State, stage: Stage, now: Certificate, forecast: Forecast | None
    ) -> Step:
        run, members = state.inside, stage.members
        x = run.x[members]
        start, gradient = _start(state, members, now)
        eta = max(min(stage.reduction, _MOST_ETA), self._least_eta)
        before = now.point.passes
        z = self._inner.minimise(stage, start, gradient, eta, forecast)
        run.count(now.point.passes - before)
        run.counts.inner_iterations += 1
        t = z - x
        if not 0 < t.dot(t) < inf:
            return Step()
        model = self._model(state, stage) if run.watched else None
        alpha, decrease = _search(run, stage, now, gradient, x, z)
        return Step(1, len(members), model, t, alpha, decrease)

    def _model(self, state: State, stage: Stage) -> Model:
        """The subproblem as a callback expects it."""
        block = Block(state, stage.members, stage.psi)
        block.gradient = state.problem.inside.f.whole_at(state.inside.x).gradient(stage.members)
        return Model(block, self._inner.operator(), BETA)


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
    x = state.inside.x[members]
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
    rounding = _ROUNDING * (abs(loss) + psi.value(x))

    def decreases(alpha: float) -> tuple[float, float]:
        t = alpha * (z - x)
        run.jump(stage.members, z if alpha == 1 else psi.project(x + t))
        penalty = psi.change(x, t)
        actual = loss - run.measure().value() - penalty
        promised = -gradient.dot(t) - penalty
        return actual + rounding, max(promised, rounding, _TINY)

    alpha, decrease = backtrack(_SEARCH, decreases, run.counts)
    if not alpha:
        run.jump(stage.members, x)
    return alpha, max(decrease - rounding, 0.0)
