"""End a run once F is low enough, with no stopping test on its clock."""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

import rcd


class UntilTarget:
    """`method`, ended once `look` has seen F ≤ target, or `max_passes`.

    A look can cost a pass. So the next one waits until the passes have grown by the share `growth`,
    and by at least `interval`. Each is noted in `curve`.
    """

    def __init__(
        self, method: Any, target: float, growth: float, interval: float, max_passes: float = inf
    ) -> None:
        self.reached = False
        self.curve: list[dict[str, Any]] = []
        self._method = method
        self._target = target
        self._growth = growth
        self._interval = interval
        self._max_passes = max_passes
        self._over = False

    def steps(self, state: rcd.State) -> Iterator[rcd.Step]:
        for step in self._method.steps(state):
            yield step
            if self._over:
                return

    def look(self, state: rcd.State, step: rcd.Step) -> None:
        """As `solve`'s callback, this is off the clock and uncounted."""
        if not self._is_due(state):
            return
        objective = state.objective()  # from the running Ax, where that can be trusted
        x = state.x
        point = {"iteration": state.iteration, "passes": state.passes}
        sizes = {"n_nonzero": np.count_nonzero(x), "penalty": state.problem.penalty.value(x)}
        self.curve.append(point | sizes | {"objective": objective})
        self.reached = objective <= self._target
        self._over = self.reached or state.passes >= self._max_passes

    def solve(self, problem: rcd.Problem, seed: int) -> rcd.Result:
        """With no limit of time, so that the run is the same on every machine."""
        rcd.solve(problem, self._method, max_iter=1)  # loads the compiled code
        return rcd.solve(problem, self, tol=0, max_iter=2**62, seed=seed, callback=self.look)

    def _is_due(self, state: rcd.State) -> bool:
        if not self.curve:
            return True
        last = self.curve[-1]
        if state.passes == last["passes"]:  # the method does not count them
            return state.iteration >= (1 + self._growth) * last["iteration"]
        wait = max(self._growth * last["passes"], self._interval)
        return state.passes >= min(last["passes"] + wait, self._max_passes)
