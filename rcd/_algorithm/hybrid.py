"""RCD v1 and then RCD v2, as section 6.3 of the paper suggests but does not try."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

from rcd._algorithm.algorithm import RCD
from rcd._algorithm.method import Step
from rcd._algorithm.state import State
from rcd._problem.problem import Problem

_EPOCHS_BETWEEN_TRIALS = 8  # trials that fail then take a ninth of the epochs


@dataclass(frozen=True)
class Hybrid:
    """Run `first`, giving `second` an epoch now and then; switch once it gains more per pass."""

    first: RCD
    second: RCD

    def steps(self, state: State) -> Iterator[Step]:
        first = self.first.steps(state)
        second = self.second.steps(state)
        while True:
            for _ in range(_EPOCHS_BETWEEN_TRIALS):
                first_rate = yield from _epoch(first, state)
            second_rate = yield from _epoch(second, state)
            if second_rate > first_rate:
                yield from second

    def check(self, problem: Problem) -> None:
        self.first.check(problem)
        self.second.check(problem)


def _epoch(steps: Iterator[Step], state: State) -> Generator[Step, None, float]:
    """Visit N coordinates, and return the decrease of F per pass."""
    start = state.inside.point.passes
    visited = 0
    decrease = 0.0
    while visited < len(state.inside.x):
        step = next(steps)
        yield step
        visited += step.coordinates or 0
        decrease += step.decrease
    return decrease / (state.inside.point.passes - start or 1.0)
