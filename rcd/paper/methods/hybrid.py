"""RCD v1 and then RCD v2, as section 6.3 suggests but does not try."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

from rcd import State, Step
from rcd.paper.methods.rcd_v1 import RcdV1
from rcd.paper.methods.rcd_v2 import RcdV2

_EPOCHS_BETWEEN_TRIALS = 8  # trials that fail then take a ninth of the epochs


@dataclass(frozen=True, kw_only=True)
class Hybrid(RcdV2):
    """Run v1, giving v2 an epoch now and then; switch once it gains more per pass."""

    name = "hybrid"

    def steps(self, state: State) -> Iterator[Step]:
        v1 = RcdV1.composed(self, state.problem).steps(state)
        v2 = super().steps(state)
        size = state.problem.loss.size
        while True:
            for _ in range(_EPOCHS_BETWEEN_TRIALS - 1):
                yield from _epoch(v1, size)
            v1_rate = yield from _rate(_epoch(v1, size), state)
            v2_rate = yield from _rate(_epoch(v2, size), state)
            if v2_rate > v1_rate:
                yield from v2


def _epoch(steps: Iterator[Step], size: int) -> Iterator[Step]:
    """As many steps as visit N coordinates."""
    visited = 0
    while visited < size:
        step = next(steps)
        visited += step.coordinates or 0
        yield step


def _rate(steps: Iterator[Step], state: State) -> Generator[Step, None, float]:
    """Take these steps, and return their decrease of F per pass."""
    decrease = passes = 0.0
    before = state.passes
    for step in steps:
        passes += state.passes - before
        decrease += step.decrease
        yield step
        before = state.passes  # the stopping tests between the steps are not this method's work
    return decrease / (passes or 1.0)
