"""An experiment's tables, and what can be read off a trace."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import inf, isnan
from typing import NamedTuple

import numpy as np
import pandas as pd

from workflow.experiment.penalties import LOSSES, PLAIN

V1 = "rcd-v1"
V2 = "rcd-v2"
RCD = (V1, V2)
UCDC = ("ucdc-v1", "ucdc-v2")
# RCD v2 with one thing changed.
DIAGONAL = "no off-diagonals"
CLOSER = "closer solve"
PRECONDITIONED = "preconditioned"
RESCALED = "rescaled columns"
HIGH_ACCURACY = 1e-8  # the smallest error at which runs are compared: well clear of rounding
TINY = 1e-16  # stands for 0 under a logarithm
STARTED = 0.5  # above this share of the first error, a trace has too few points to give an order
LEVELS = 100  # errors at which two curves are compared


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


class Trial(NamedTuple):
    """One problem with one seed."""

    problem: pd.Series  # its row of problems.csv
    seed: int
    traces: dict[str, pd.DataFrame]  # by method

    def shared_error(self, target: float, *methods: str) -> float:
        """`target`, or else the error that the slowest of `methods` ends at, if F* resolves it."""
        resolved = 2 * self.problem["f_star_gap"] / self.problem["f_star"]
        return max(target, resolved, *(self.traces[name]["error"].min() for name in methods))

    def lead(self, favoured: str, rival: str, target: float, cost: str = "time") -> Bounds:
        """The rival's cost over the favoured method's, to an error that both reach."""
        error = self.shared_error(target, favoured, rival)
        return cost_to(self.traces[rival], error, cost) / cost_to(
            self.traces[favoured], error, cost
        )

    def levels(self, error: float) -> np.ndarray:
        """The errors on the way down to `error` at which two curves are compared."""
        start = STARTED * self.first_error
        return np.geomspace(start, error, LEVELS if error < start else 0)

    def pass_lead(self, favoured: str, rival: str, error: float) -> Bounds:
        """The rival's passes over the favoured method's, to just this error."""
        own, other = (cost_to(self.traces[name], error, "passes") for name in (favoured, rival))
        return other / own

    def widest_lead(self, favoured: str, rival: str) -> float:
        """The error at which the favoured method's lead in passes is widest."""
        levels = self.levels(self.shared_error(HIGH_ACCURACY, favoured))
        return max(levels, key=lambda e: self.pass_lead(favoured, rival, e).low, default=0.0)

    @property
    def first_error(self) -> float:
        """The error at x = 0, where every method starts."""
        return next(iter(self.traces.values()))["error"].iloc[0]


@dataclass(frozen=True)
class Evidence:
    """The CSV files of the same names. One that the experiment does not make is empty."""

    problems: pd.DataFrame = field(default_factory=pd.DataFrame)
    traces: pd.DataFrame = field(default_factory=pd.DataFrame)
    summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    twins: pd.DataFrame = field(default_factory=pd.DataFrame)
    theory: pd.DataFrame = field(default_factory=pd.DataFrame)
    sweeps: pd.DataFrame = field(default_factory=pd.DataFrame)
    ablation: pd.DataFrame = field(default_factory=pd.DataFrame)

    def ablations(self) -> Iterator[Trial]:
        """Each seed of each problem on which RCD v2's variants ran."""
        if not self.ablation.empty:
            yield from replace(self, traces=self.ablation).trials(None)

    def trials(self, loss: str | None, *methods: str) -> Iterator[Trial]:
        """Each seed of each problem with ℓ1 and this loss on which all these methods ran."""
        for _, problem in self.problems.iterrows():
            of_the_paper = problem["loss"] in LOSSES and problem.get("penalty", PLAIN) == PLAIN
            if not of_the_paper or loss not in (None, problem["loss"]):
                continue
            points = self.traces[self.traces["problem"] == problem["problem"]]
            for seed, runs in points.groupby("seed"):
                traces = dict(list(runs.groupby("method")))
                if traces.keys() >= set(methods):
                    yield Trial(problem, seed, traces)


def cost_to(trace: pd.DataFrame, error: float, cost: str = "time") -> Bounds:
    """The time, passes or iterations until the error fell to `error`, between recorded points."""
    errors = trace["error"].to_numpy()
    costs = trace[cost].to_numpy()
    if not (errors <= error).any():
        return Bounds(float(costs[-1]), inf)
    if (k := np.argmax(errors <= error)) == 0:
        return exactly(costs[0])
    logs = np.log(np.maximum([error, errors[k], errors[k - 1]], TINY))
    return exactly(np.interp(logs[0], logs[1:], costs[[k, k - 1]]))
