"""An experiment's tables, as the claims read them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from workflow.bench.traces import HIGH_ACCURACY, Bounds, cost_to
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
STARTED = 0.5  # above this share of the first error, a trace has too few points to give an order
LEVELS = 100  # errors at which two curves are compared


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
    properties: pd.DataFrame = field(default_factory=pd.DataFrame)
    gains: pd.DataFrame = field(default_factory=pd.DataFrame)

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
