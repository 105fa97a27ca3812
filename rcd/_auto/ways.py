"""`auto` for the built-in penalties: one object for a whole path, with two ways to take a step."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from rcd._algorithm.method import Method, Step
from rcd._algorithm.run import Run
from rcd._algorithm.state import State
from rcd._auto.admission import WIDE
from rcd._auto.costs import MAX_GRAM
from rcd._auto.forecast import Forecast, Solution
from rcd._auto.gram.solver import GramSolver
from rcd._auto.groups.solver import GroupSolver
from rcd._auto.newton import Newton
from rcd._auto.preconditioner import Preconditioner
from rcd._auto.stages import Progress
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.psi import Sparse


@dataclass(frozen=True)
class TwoWays:
    """On an explicit Gram matrix while that is cheaper and makes progress, and then without.

    For groups the inner solver makes that choice, step by step.
    """

    matrix_free: Callable[[Preconditioner], Method]

    def steps(self, state: State) -> Iterator[Step]:
        run = state.inside
        kept = _Kept.of(state)
        run.screen = kept.screen
        forecast = kept.forecast(run)
        if kept.newton:
            yield from kept.newton.steps(state, forecast)
            if run.certify().status:
                return
            if run.psi.labels is not None:
                yield from _by_turns(state, kept.newton)
                return
            if kept.newton.outgrown:  # supports grow along a path, so it would not pay again
                kept.newton = None
        elif forecast:
            yield from _leap(run, forecast)
        if kept.screen and not forecast:  # the set is then chosen from afar
            kept.screen.show_above(WIDE.near)
        yield from self.matrix_free(kept.preconditioner).steps(state)


class _Kept:
    """What one point of a path hands to the next. A lone solve is a path of one point."""

    def __init__(self, f: LinearFunction, grouped: bool, alone: bool) -> None:
        # A lone solve on very many columns makes few certificates, far apart, with large sets.
        brief = alone and WIDE.cheap * f.size > MAX_GRAM
        built_in = f.phi.quadratic or f.phi.classifies
        self.screen = None if brief else Screen(f)
        self.newton: Newton | None = None
        if grouped:
            self.newton = Newton(f, GroupSolver(f, may_use_gram=built_in))
        elif built_in and not brief:
            self.newton = Newton(f, GramSolver(f))
        self.preconditioner = Preconditioner()
        self._solutions: list[Solution] = []
        # The lasso's path is made of lines.
        self._n_solutions = 2 if f.phi.quadratic and not grouped else 3

    @classmethod
    def of(cls, state: State) -> "_Kept":
        f, leg = state.problem.inside.f, state.inside.leg
        assert isinstance(f, LinearFunction)
        memory = leg.memory if leg else {}
        grouped = state.inside.psi.labels is not None
        if (cls, grouped) not in memory:
            memory[cls, grouped] = cls(f, grouped, alone=not (leg and leg.remaining))
        return memory[cls, grouped]

    def forecast(self, run: Run) -> Forecast | None:
        """Take note of the solution that the run starts from, and look ahead from it."""
        leg = run.leg
        if not (leg and run.inherited):
            return None
        self._solutions.append(Solution.of(leg.last_c, run.x, run.inherited))
        del self._solutions[: -self._n_solutions]
        return Forecast.at(leg.c, self._solutions)


def _by_turns(state: State, usual: Newton) -> Iterator[Step]:
    """For groups, once the usual steps have crawled: a Gram matrix may be what held them back."""
    f = state.problem.inside.f
    assert isinstance(f, LinearFunction)
    progress = Progress()
    for newton in cycle([Newton(f, GroupSolver(f, may_use_gram=False)), usual]):
        if not progress.goes_on(state.inside.certify()):
            return
        yield from newton.steps(state, None)


def _leap(run: Run, forecast: Forecast) -> Iterator[Step]:
    """Go to the forecast, if F is lower there. Its certificate then picks a better set."""
    assert isinstance(run.psi, Sparse)
    before = run.objective()
    support = np.flatnonzero(run.x != 0)
    x = run.x[support]
    change, _ = forecast.changes(support, x, np.zeros(len(x)))
    ahead = x + change
    psi = run.psi.restrict(support)
    crosses = (psi.threshold > 0) & (np.sign(ahead) != np.sign(x))
    run.jump(support, psi.project(np.where(crosses, 0, ahead)))
    decrease = before - run.certify().objective
    if decrease > 0:
        yield Step(1, len(support), size=1.0, decrease=decrease)
    else:
        run.jump(support, x)
