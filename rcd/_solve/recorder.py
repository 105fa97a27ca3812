"""The trace of a run, and its progress line."""

from math import isnan, nan
from time import perf_counter
from typing import Any

import numpy as np

from rcd._algorithm.state import State


class Recorder:
    """Records at times that grow geometrically, and less often where recording is dear."""

    def __init__(self, state: State, progress: bool) -> None:
        self._state, self._bar = state, None
        self._rows: list[dict[str, float]] = []
        self._spent = 0.0
        if progress:
            from tqdm.auto import tqdm

            self._bar = tqdm(bar_format="{desc} [{elapsed}]", leave=False, dynamic_ncols=True)

    def is_due(self, time: float) -> bool:
        last, state = self._rows[-1], self._state
        if time >= 1.02 * last["time"] and self._spent < 0.0005 + 0.04 * time:
            return True
        # A run without a stopping test is made for its curves, so no stretch of them may be bare.
        bare = time >= 1.5 * last["time"] or state.iteration >= 2 * last["iteration"]
        return bare and state.tol == 0

    def record(self, time: float, passes: float, step_size: float) -> None:
        start, state = perf_counter(), self._state
        if self._rows and self._rows[-1]["iteration"] == state.iteration:
            self._rows.pop()
        row: dict[str, Any] = {
            "iteration": state.iteration,
            "time": time,
            "passes": passes,
            "objective": state._objective(),
            "gap": state._certificate.gap if state._certificate else nan,
            "n_nonzero": np.count_nonzero(state.x[: state.problem.loss.n_features] != 0),
            "step_size": step_size,
        }
        self._rows.append(row | vars(state._counts))
        if len(self._rows) > 1:  # the first record may have compiled
            self._spent += perf_counter() - start
        if self._bar is not None:
            text = f"objective {row['objective']:.9g}  nonzeros {row['n_nonzero']:,}"
            if last := state._last_certificate:
                text = f"relative {'‖g‖' if isnan(last.gap) else 'gap'} {last.error:.1e}  {text}"
            self._bar.set_description_str(text, refresh=False)
            self._bar.update()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    @property
    def trace(self) -> dict[str, np.ndarray]:
        return {name: np.array([row[name] for row in self._rows]) for name in self._rows[0]}
