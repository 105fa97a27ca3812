"""The trace of a run, and its progress line."""

from dataclasses import fields
from math import isnan, nan
from time import perf_counter
from typing import Any

import numpy as np

from rcd._algorithm.state import State
from rcd._support.counts import Counts

_SPACING = 1.02  # between the times of records: a smooth curve on a logarithmic axis
_SHARE = 0.04  # of a run's time that recording may add to the user's wait
_ALLOWANCE = 0.0005  # seconds on top of that, so that the shortest runs have a trace too
_WIDEST_IN_TIME = 1.5  # whatever it costs, a run made for its curves has no wider stretch bare
_WIDEST_IN_ITERATIONS = 2

Row = tuple[float, ...]
_ROW = np.dtype(
    [
        ("iteration", int),
        ("time", float),
        ("passes", float),
        ("objective", float),
        ("gap", float),
        ("n_nonzero", int),
        ("step_size", float),
        *((count.name, int) for count in fields(Counts)),
    ]
)


def trace_of(rows: list[Row]) -> dict[str, np.ndarray]:
    """The rows, by columns."""
    table = np.array(rows, _ROW)
    return {name: table[name] for name in _ROW.names or ()}


class Recorder:
    """Records at times that grow geometrically, and less often where recording is dear."""

    def __init__(self, state: State, progress: bool) -> None:
        self._state = state
        self._rows: list[dict[str, float]] = []
        self._spent = 0.0
        self._bar: Any = None
        if progress:
            from tqdm.auto import tqdm

            self._bar = tqdm(bar_format="{desc} [{elapsed}]", leave=False, dynamic_ncols=True)

    @property
    def trace(self) -> dict[str, np.ndarray]:
        """The rows so far, by columns."""
        return trace_of([tuple(row.values()) for row in self._rows])

    def is_due(self, time: float) -> bool:
        """Whether to record now."""
        last = self._rows[-1]
        if time >= _SPACING * last["time"] and self._spent < _ALLOWANCE + _SHARE * time:
            return True
        return self._state.tol == 0 and (
            time >= _WIDEST_IN_TIME * last["time"]
            or self._state.iteration >= _WIDEST_IN_ITERATIONS * last["iteration"]
        )

    def record(self, time: float, passes: float, step_size: float) -> float:
        """Add a row for the present iterate, in place of any that it has. Returns F there."""
        start = perf_counter()
        state = self._state
        run = state.inside
        row: dict[str, Any] = {
            "iteration": state.iteration,
            "time": time,
            "passes": passes,
            "objective": run.objective(),
            "gap": run.certificate.gap if run.certificate else nan,
            "n_nonzero": run.n_nonzero(),
            "step_size": step_size,
        }
        if self._rows and self._rows[-1]["iteration"] == state.iteration:
            self._rows.pop()
        self._rows.append(row | vars(run.counts))
        if len(self._rows) > 1:  # the first record may have compiled
            self._spent += perf_counter() - start
        if self._bar is not None:
            self._show(row)
        return row["objective"]

    def forget_passes(self) -> None:
        """For a method that did not count them."""
        for row in self._rows:
            row["passes"] = nan

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _show(self, row: dict[str, Any]) -> None:
        text = f"objective {row['objective']:.9g}  nonzeros {row['n_nonzero']:,}"
        if last := self._state.inside.last_certificate:
            text = f"relative {'‖g‖' if isnan(last.gap) else 'gap'} {last.error:.1e}  {text}"
        self._bar.set_description_str(text, refresh=False)
        self._bar.update()
