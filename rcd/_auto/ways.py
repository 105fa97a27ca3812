"""`auto` for the built-in penalties: one object for a whole path, with two ways to take a step."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rcd._algorithm.method import Method, Step
from rcd._algorithm.state import Run, State
from rcd._auto.admission import WIDE
from rcd._auto.costs import MAX_GRAM
from rcd._auto.forecast import Forecast, Solution
from rcd._auto.gram.newton import GramNewton
from rcd._auto.preconditioner import Preconditioner
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.psi import Psi, Sparse


@dataclass(frozen=True)
class TwoWays:
    """On an explicit Gram matrix while that is cheaper and makes progress, and then without."""

    matrix_free: Callable[[Psi, Preconditioner], Method]

    def steps(self, state: State) -> Iterator[Step]:
        run = state.inside
        kept = _Kept.of(state)
        run.screen = kept.screen
        forecast = kept.forecast(run)
        if kept.gram:
            yield from kept.gram.steps(state, forecast)
            if run.certify().status:
                return
            if kept.gram.outgrown:  # supports grow along a path, so it would not pay again
                kept.gram = None
        elif forecast:
            yield from _leap(run, forecast)
        if kept.screen and not forecast:  # the set is then chosen from afar
            kept.screen.show_above(WIDE.near)
        yield from self.matrix_free(run.psi, kept.preconditioner).steps(state)


class _Kept:
    """What one point of a path hands to the next. A lone solve is a path of one point."""

    def __init__(self, f: LinearFunction, alone: bool) -> None:
        # A lone solve on very many columns makes few certificates, far apart, with large sets.
        brief = alone and WIDE.cheap * f.size > MAX_GRAM
        built_in = f.phi.quadratic or f.phi.classifies
        self.screen = None if brief else Screen(f)
        self.gram = GramNewton(f) if built_in and not brief else None
        self.preconditioner = Preconditioner()
        self._solutions: list[Solution] = []
        self._n_solutions = 2 if f.phi.quadratic else 3  # the lasso's path is made of lines

    @classmethod
    def of(cls, state: State) -> "_Kept":
        f, leg = state.problem.inside.f, state.inside.leg
        assert isinstance(f, LinearFunction)
        memory = leg.memory if leg else {}
        if cls not in memory:
            memory[cls] = cls(f, alone=not (leg and leg.remaining))
        return memory[cls]

    def forecast(self, run: Run) -> Forecast | None:
        """Take note of the solution that the run starts from, and look ahead from it."""
        leg = run.leg
        if not (leg and run.inherited) or run.psi.labels is not None:
            return None
        self._solutions.append(Solution.of(leg.last_c, run.x, run.inherited))
        del self._solutions[: -self._n_solutions]
        return Forecast.at(leg.c, self._solutions)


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
