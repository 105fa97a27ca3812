"""Runs that are measured and ended by passes, so that they are the same on every machine."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import rcd

LEAST_INTERVAL = 0.2  # passes between two looks at F


class ToTarget:
    """`method`, ended at F ≤ target or after `max_passes`.

    F is evaluated whenever the passes have grown by the share `growth`, and noted in `curve`.
    """

    def __init__(self, method: Any, target: float, max_passes: float, growth: float) -> None:
        self.curve: list[dict[str, float]] = []
        self._method = method
        self._target = target
        self._max_passes = max_passes
        self._growth = growth
        self._next_look = 0.0
        self._over = False

    def solve(self, problem: rcd.Problem, seed: int) -> rcd.Result:
        rcd.solve(problem, self._method, max_iter=1)  # loads the compiled code
        return rcd.solve(problem, self, tol=0, max_iter=2**62, seed=seed, callback=self._look)

    def steps(self, state: rcd.State) -> Iterator[rcd.Step]:
        for step in self._method.steps(state):
            yield step
            if self._over:
                return

    def _look(self, state: rcd.State, step: rcd.Step) -> None:
        """As `solve`'s callback, this is off the clock and uncounted."""
        if state.passes < self._next_look:
            return
        interval = max(self._growth * state.passes, LEAST_INTERVAL)
        self._next_look = min(state.passes + interval, self._max_passes)
        objective = state.problem.objective(state.x)
        costs = {"iteration": state.iteration, "passes": state.passes}
        self.curve.append(costs | {"objective": objective, "n_nonzero": np.count_nonzero(state.x)})
        self._over = objective <= self._target or state.passes >= self._max_passes
