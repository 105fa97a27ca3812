"""UCDC v1's step on coordinates that are drawn by their Lipschitz constants.

Nesterov, "Efficiency of coordinate descent methods on huge-scale optimization problems" (2012).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rcd import State, Step
from rcd._support.checks import number
from rcd.methods._shared import DRAWS, FLAT, ForL1, swept

_EPOCHS = 4  # drawn at a time, since a multinomial draw visits every coordinate


@dataclass(frozen=True, kw_only=True)
class Importance(ForL1):
    name = "importance"
    power: float = 1.0  # Nesterov's α: the odds of j are Lⱼ to this power

    def steps(self, state: State) -> Iterator[Step]:
        L = state.lipschitz_constants
        # An empty column keeps the least odds of any, or a warm start would stay there.
        L = np.maximum(L, L.min(where=L >= FLAT, initial=max(L.max(), FLAT)))
        odds = (L / L.max()) ** self.power
        state.unevenness = 1 / max(odds.min(), FLAT)
        while True:
            # Counts in a random order are independent draws, at far less than a search for each.
            counts = state.rng.multinomial(max(_EPOCHS * len(L), DRAWS), odds / odds.sum())
            draws = np.repeat(np.arange(len(L)), counts)
            state.rng.shuffle(draws)
            yield from swept(state, draws)

    def __post_init__(self) -> None:
        number("power", self.power)
