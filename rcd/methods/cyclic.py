"""Cyclic descent: UCDC v1's step in a fixed order.

Friedman, Hastie, Höfling and Tibshirani, "Pathwise coordinate optimization" (2007).
"""

from collections.abc import Iterator
from dataclasses import dataclass

from rcd import State, Step
from rcd.methods._shared import ForL1, epochs_at_a_time, swept


@dataclass(frozen=True)
class Cyclic(ForL1):
    name = "cyclic"

    def steps(self, state: State) -> Iterator[Step]:
        order = epochs_at_a_time(state.problem.loss.size).ravel()
        while True:
            yield from swept(state, order)
