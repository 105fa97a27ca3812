"""An experiment's tables, and the quantities that the claims are judged by."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

LOCAL = (1e-6, 1e-2)  # ‖gᵢ‖ is small here, yet its square is clear of rounding
ENOUGH = 20  # steps, for a share or a fit
Runs = dict[str, pd.DataFrame]  # each method's trace, on one problem with one seed


class Bounds(NamedTuple):
    """A positive quantity. A run that missed its target gives only one side of it."""

    low: float
    high: float

    def __truediv__(self, other: "Bounds") -> "Bounds":
        return Bounds(_divide(self.low, other.high), _divide(self.high, other.low))

    def __str__(self) -> str:
        low, high = f"{self.low:.3g}", f"{self.high:.3g}"
        if not self.low <= self.high or self == (0, inf):
            return "unknown"
        if low == high:
            return low
        return f"≥ {low}" if self.high == inf else f"{low} to {high}" if self.low else f"≤ {high}"


def exactly(value: float) -> Bounds:
    return Bounds(float(value), float(value))


def least(*values: Bounds) -> Bounds:
    return Bounds(*np.min(values, axis=0).tolist())


def _divide(a: float, b: float) -> float:
    return a / b if b else inf if a else nan


@dataclass
class Evidence:
    """The CSV files of the same names. One that the experiment does not make is empty."""

    problems: pd.DataFrame = field(default_factory=pd.DataFrame)
    traces: pd.DataFrame = field(default_factory=pd.DataFrame)
    summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    theory: pd.DataFrame = field(default_factory=pd.DataFrame)
    sweeps: pd.DataFrame = field(default_factory=pd.DataFrame)

    def runs(self, loss: str | None, *methods: str) -> Iterator[tuple[pd.Series, int, Runs]]:
        """Each seed of each problem with this loss on which all these methods ran."""
        for _, problem in self.problems.iterrows():
            traces = self.traces[self.traces["problem"] == problem["problem"]]
            for seed, points in traces.groupby("seed"):
                runs = dict(list(points.groupby("method")))
                if loss in (None, problem["loss"]) and runs.keys() >= set(methods):
                    yield problem, seed, runs


def cost_to(trace: pd.DataFrame, error: float, cost: str = "time") -> Bounds:
    """The time, passes or iterations until the error fell to `error`, between recorded points."""
    errors, costs = trace["error"].to_numpy(), trace[cost].to_numpy()
    if not (errors <= error).any():
        return Bounds(float(costs[-1]), inf)
    if (k := np.argmax(errors <= error)) == 0:
        return exactly(costs[0])
    logs = np.log(np.maximum([error, errors[k], errors[k - 1]], 1e-16))
    return exactly(np.interp(logs[0], logs[1:], costs[[k, k - 1]]))


def shared_error(problem: pd.Series, target: float, *traces: pd.DataFrame) -> float:
    """`target`, or else the smallest error that all these runs reach and that F* resolves."""
    resolved = 2 * problem["f_star_gap"] / problem["f_star"]
    return max(target, resolved, *(trace["error"].min() for trace in traces))


def fitted_order(steps: pd.DataFrame) -> float:
    """The slope of log ‖gᵢ‖ after a step against log ‖gᵢ‖ before it, near the optimum."""
    near = steps[steps["before"].between(*LOCAL)]
    if len(near) < ENOUGH:
        return nan
    return np.polyfit(np.log(near["before"]), np.log(near["after"].clip(lower=1e-16)), 1)[0]
