"""What can be read off a trace."""

from math import inf, isnan
from typing import NamedTuple

import numpy as np
import pandas as pd

HIGH_ACCURACY = 1e-8  # the smallest error at which runs are compared: well clear of rounding
TINY = 1e-16  # stands for 0 under a logarithm
COSTS = ["time", "passes", "iteration"]
_WIDEST = 2  # the recorder lets the time grow by less than this factor, unless a step is long


class Bounds(NamedTuple):
    """A positive quantity. A run that missed its target gives only one side of it."""

    low: float
    high: float

    def __truediv__(self, other: "Bounds") -> "Bounds":
        low = self.low / other.high if other.high else inf if self.low else 0.0
        high = self.high / other.low if other.low else inf
        return Bounds(low, high)

    def __str__(self) -> str:
        low = _digits(self.low)
        high = _digits(self.high)
        if self == UNKNOWN:
            return "unknown"
        if low == high:
            return low
        if self.high == inf:
            return f"≥ {low}"
        return f"{low} to {high}" if self.low else f"≤ {high}"


UNKNOWN = Bounds(0.0, inf)


def exactly(value: float) -> Bounds:
    return UNKNOWN if isnan(value) else Bounds(float(value), float(value))


def _digits(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e6 else f"{value:.3g}"


def cost_to(trace: pd.DataFrame, error: float, cost: str = "time") -> Bounds:
    """The time, passes or iterations until the error fell to `error`, between recorded points."""
    errors = trace["error"].to_numpy()
    costs = trace[cost].to_numpy()
    if not (errors <= error).any():
        return UNKNOWN if isnan(costs[-1]) else Bounds(float(costs[-1]), inf)
    if (k := int(np.argmax(errors <= error))) == 0:
        return exactly(costs[0])
    logs = np.log(np.maximum([error, errors[k], errors[k - 1]], TINY))
    return exactly(np.interp(logs[0], logs[1:], costs[[k, k - 1]]))


def cost_of_answer(trace: pd.DataFrame, error: float, cost: str) -> Bounds:
    """As `cost_to`, but a long step or a fit has no answer until it ends."""
    k = int(np.argmax(trace["error"] <= error))
    return exactly(trace[cost].iloc[k]) if k and _jumps(trace, k) else cost_to(trace, error, cost)


def within(trace: pd.DataFrame, budget: float) -> pd.DataFrame:
    """The trace as far as the budget."""
    k = int((trace["time"] <= budget).sum())
    if k in (0, len(trace)) or _jumps(trace, k):
        return trace.iloc[:k]
    before, after = trace.iloc[k - 1], trace.iloc[k]
    share = (budget - before["time"]) / (after["time"] - before["time"])
    point = {cost: before[cost] + share * (after[cost] - before[cost]) for cost in COSTS}
    for value in {"objective", "error"} & set(trace.columns):
        point[value] = max(before[value], TINY) ** (1 - share) * max(after[value], TINY) ** share
    return pd.concat([trace.iloc[:k], trace.iloc[[k]].assign(**point)])


def _jumps(trace: pd.DataFrame, k: int) -> bool:
    """Whether one step, or one fit, may have taken most of the time from the last point to k."""
    before, after = trace.iloc[k - 1], trace.iloc[k]
    several = after["iteration"] - before["iteration"] > 1
    return not several or after["time"] > _WIDEST * before["time"]
