"""RCD v1 and then RCD v2, as section 6.3 of the paper suggests but does not try."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

from rcd._algorithm.algorithm import RCD
from rcd._algorithm.state import State, Step
from rcd._problem.problem import Problem

_EPOCHS_BETWEEN_TRIALS = 8


@dataclass(frozen=True)
class Hybrid:
    """Run `first`, giving `second` an epoch now and then; switch once it gains more per pass."""

    first: RCD
    second: RCD

    def steps(self, state: State) -> Iterator[Step]:
        first, second = self.first.steps(state), self.second.steps(state)
        while True:
            for _ in range(_EPOCHS_BETWEEN_TRIALS):
                rate = yield from _epoch(first, state)
            if (yield from _epoch(second, state)) > rate:
                yield from second

    def check(self, problem: Problem) -> None:
        self.first.check(problem)
        self.second.check(problem)


def _epoch(steps: Iterator[Step], state: State) -> Generator[Step, None, float]:
    """Visit N coordinates, and return the decrease of F per pass."""
    visited, decrease, start = 0, 0.0, state._point.passes
    while visited < len(state.x):
        yield (step := next(steps))
        visited, decrease = visited + (step.coordinates or 0), decrease + step.decrease
    return decrease / (state._point.passes - start or 1.0)
