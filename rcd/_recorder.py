"""The trace of a run, and its progress line."""

from math import isnan, nan
from time import perf_counter

import numpy as np

from rcd._methods.state import State


class Recorder:
    """Records at times that grow geometrically, and less often where recording is dear."""

    def __init__(self, progress: bool) -> None:
        self._rows: list[dict[str, float]] = []
        self._last_time = self._spent = 0.0
        self._bar = None
        if progress:
            from tqdm.auto import tqdm

            self._bar = tqdm(bar_format="{desc} [{elapsed}]", leave=False)
            self._gap = ""

    def is_due(self, time: float) -> bool:
        cheap = self._spent < 0.002 + 0.04 * time
        return time >= self._last_time * (1.02 if cheap else 2)

    def record(self, state: State, time: float, passes: float, step_size: float) -> None:
        start, certificate = perf_counter(), state._certificate
        if self._rows and self._rows[-1]["iteration"] == state.iteration:
            self._rows.pop()
        row = {
            "iteration": state.iteration,
            "time": time,
            "passes": passes,
            "objective": certificate.objective
            if certificate
            else state.problem._objective(state.x),
            "gap": certificate.gap if certificate else nan,
            "n_nonzero": np.count_nonzero(state.x[: state.problem.loss.n_features] != 0),
            "step_size": step_size,
        }
        self._rows.append(row | vars(state._counts))
        self._last_time = time
        if len(self._rows) > 2:  # the first records may have compiled
            self._spent += perf_counter() - start
        if self._bar is not None:
            if certificate:
                name = "relative ‖g‖" if isnan(certificate.gap) else "relative gap"
                self._gap = f"{name} {certificate.error:.1e}  "
            text = f"{self._gap}objective {row['objective']:.9g}  nonzeros {row['n_nonzero']:,}"
            self._bar.set_description_str(text, refresh=False)
            self._bar.update()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    @property
    def trace(self) -> dict[str, np.ndarray]:
        return {name: np.array([row[name] for row in self._rows]) for name in self._rows[0]}
