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
        while True:
            for _ in range(_EPOCHS_BETWEEN_TRIALS):
                v1_rate = yield from _epoch(v1, state)
            v2_rate = yield from _epoch(v2, state)
            if v2_rate > v1_rate:
                yield from v2


def _epoch(steps: Iterator[Step], state: State) -> Generator[Step, None, float]:
    """Visit N coordinates, and return the decrease of F per pass."""
    visited = 0
    decrease = passes = 0.0
    while visited < state.problem.loss.size:
        before = state.passes  # the stopping tests between the steps are not this method's work
        step = next(steps)
        passes += state.passes - before
        visited += step.coordinates or 0
        decrease += step.decrease
        yield step
    return decrease / (passes or 1.0)
