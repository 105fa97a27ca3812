"""The trace of a run, and its progress line."""

from dataclasses import fields
from math import isnan, nan
from time import perf_counter
from typing import Any

import numpy as np

from rcd._solve.run import Run
from rcd._support.clock import Clock
from rcd._support.counts import Counts
from rcd._support.types import Indices

_SPACING = 1.02  # between the times of records: a smooth curve on a logarithmic axis
_SHARE = 0.04  # of a run's time that recording may add to the user's wait
_ALLOWANCE = 0.0005  # seconds on top of that, so that the shortest runs have a trace too
_WIDEST_IN_TIME = 1.5  # whatever it costs, a run made for its curves has no wider stretch bare
_WIDEST_IN_ITERATIONS = 2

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
_NAMES = _ROW.names or ()


def last_rows(iteration: Indices, **columns: Any) -> list[dict[str, np.ndarray]]:
    """A trace of one row for each of some results that were found together."""
    table = np.zeros((len(iteration), 1), _ROW)
    for name, values in (columns | {"iteration": iteration}).items():
        table[name][:, 0] = values
    by_column = [table[name] for name in _NAMES]
    return [dict(zip(_NAMES, row, strict=True)) for row in zip(*by_column, strict=True)]


class Recorder:
    """Records off the clock, at times that grow geometrically, and less often where it is dear."""

    def __init__(self, run: Run, clock: Clock, tol: float, progress: bool) -> None:
        self._run = run
        self._clock = clock
        self._for_curves = tol == 0
        self._spent = 0.0
        self._error = ""
        self.bar: Any = None
        time = clock()
        self._rows: list[tuple[float, ...]] = [(0, 0.0, 0.0, *run.measures()[1:])]
        if progress:
            from tqdm.auto import tqdm

            self.bar = tqdm(bar_format="{desc} [{elapsed}]", leave=False, dynamic_ncols=True)
            self._show()
        clock.set_back(time)

    def trace(self) -> dict[str, np.ndarray]:
        """The rows, by columns."""
        table = np.array(self._rows, _ROW)
        if not self._run.passes_known:
            table["passes"] = nan
        return {name: table[name] for name in _NAMES}

    def is_due(self, time: float) -> bool:
        """Whether to record now."""
        last_iteration, last_time = self._rows[-1][:2]
        iteration = self._run.iteration
        if iteration == 0:
            return False
        if time >= _SPACING * last_time and self._spent < _ALLOWANCE + _SHARE * time:
            return True
        return self._for_curves and (
            time >= _WIDEST_IN_TIME * last_time
            or iteration >= _WIDEST_IN_ITERATIONS * last_iteration
        )

    def record(self, time: float) -> None:
        """Add a row for the present iterate, in place of any that it has."""
        start = perf_counter()
        row = self._run.iteration, time, *self._run.measures()
        if self._rows[-1][0] == self._run.iteration:
            self._rows.pop()
        self._rows.append(row)
        if self.bar is not None:
            self._show()
        self._spent += perf_counter() - start
        self._clock.set_back(time)

    def _show(self) -> None:
        row = np.array(self._rows[-1], _ROW)
        if last := self._run.last_certificate():
            self._error = f"relative {'‖g‖' if isnan(last.gap) else 'gap'} {last.error:.1e}  "
        text = f"{self._error}objective {row['objective']:.9g}  nonzeros {row['n_nonzero']:,}"
        self.bar.set_description_str(text, refresh=False)
        self.bar.update()
