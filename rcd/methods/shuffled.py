"""UCDC v1's step in a new random order each epoch.

Wright, "Coordinate descent algorithms" (2015), where it is sampling without replacement.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from rcd import State, Step
from rcd.methods._shared import ForL1, epochs_at_a_time, swept


@dataclass(frozen=True)
class Shuffled(ForL1):
    name = "shuffled"

    def steps(self, state: State) -> Iterator[Step]:
        epochs = epochs_at_a_time(state.problem.loss.size)
        while True:
            state.rng.permuted(epochs, axis=1, out=epochs)
            yield from swept(state, epochs.ravel())
