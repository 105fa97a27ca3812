"""Who is ahead at which budget. The paper's budget belongs to its machine, so all are tried."""

from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from workflow.bench.traces import HIGH_ACCURACY, Bounds, cost_to
from workflow.claims.evidence import RCD, UCDC, V1, V2, Evidence, Trial

FAR_AHEAD = 10  # a whole digit more accurate
AHEAD = 2  # a gap that shows on the paper's logarithmic axis
N_BUDGETS = 1000  # on a logarithmic grid, so that neighbours are about 1% apart


class Span(NamedTuple):
    """A range of budgets, in seconds."""

    first: float = nan  # NaN if there is no such budget
    last: float = nan
    cut_short: bool = False  # the runs ended inside it

    @property
    def width(self) -> Bounds:
        """The last budget over the first, or 1 if there is none."""
        ratio = self.last / self.first if self.first > 0 else 1.0
        return Bounds(ratio, inf if self.cut_short else ratio)


def v2_alone(trial: Trial) -> Span:
    """The widest range in which RCD v2 is far more accurate than each of the other three."""
    budgets, errors = _errors(trial, (*RCD, *UCDC))
    best_rival = errors.drop(columns=V2).min(axis="columns")
    return _widest(budgets, FAR_AHEAD * errors[V2] <= best_rival)


def v1_early(trial: Trial) -> Span:
    """The widest range in which RCD v1 is ahead of v2, before v2 has been ahead."""
    budgets, errors = _errors(trial, RCD)
    overtaken = (AHEAD * errors[V2] <= errors[V1]).cummax()
    return _widest(budgets, (AHEAD * errors[V1] <= errors[V2]) & ~overtaken)


def _errors(trial: Trial, methods: Sequence[str]) -> tuple[np.ndarray, pd.DataFrame]:
    """Each method's error at each budget for which all of them are known."""
    floor = trial.shared_error(HIGH_ACCURACY)  # a run that gets here has finished
    traces = {name: trial.traces[name] for name in methods}
    first = max(trace["time"][trace["time"] > 0].min() for trace in traces.values())
    ends = [trace["time"].max() for trace in traces.values()]
    cut = [trace["time"].max() for trace in traces.values() if trace["error"].min() > floor]
    last = min(cut, default=max(ends))
    budgets = np.geomspace(first, last, N_BUDGETS) if first < last else np.empty(0)
    logs = {
        name: np.interp(budgets, trace["time"], np.log(trace["error"].clip(lower=floor)))
        for name, trace in traces.items()
    }
    return budgets, np.exp(pd.DataFrame(logs))


def _widest(budgets: np.ndarray, ahead: pd.Series) -> Span:
    if not len(budgets):
        return Span(cut_short=True)
    edges = np.flatnonzero(np.diff(ahead.to_numpy(int), prepend=0, append=0))
    if not len(edges):
        return Span()
    start, stop = max(edges.reshape(-1, 2), key=lambda pair: pair[1] - pair[0])
    return Span(budgets[start], budgets[stop - 1], cut_short=stop == len(budgets))


def describe_v2_alone(evidence: Evidence) -> str:
    """C1's range in seconds, and who finishes first."""
    trials = list(evidence.trials("squared", *RCD, *UCDC))
    spans = [v2_alone(trial) for trial in trials]
    return _describe(
        "RCD v2 is at least ten times as accurate as all others", trials, spans, (*RCD, *UCDC)
    )


def describe_v1_early(evidence: Evidence) -> str:
    """C2's range in seconds, and who finishes first."""
    trials = list(evidence.trials("squared", *RCD))
    spans = [v1_early(trial) for trial in trials]
    return _describe("RCD v1 is at least twice as accurate as v2", trials, spans, (*RCD, "hybrid"))


def _describe(lead: str, trials: list[Trial], spans: list[Span], methods: Sequence[str]) -> str:
    """Two sentences for each problem, with medians over its seeds."""
    sentences = []
    for problem in dict.fromkeys(trial.problem["problem"] for trial in trials):
        own = [k for k, trial in enumerate(trials) if trial.problem["problem"] == problem]
        found = [spans[k][:2] for k in own if spans[k].first > 0]
        when = "at no budget"
        if 2 * len(found) > len(own):
            when = "for any budget from {:.3g} to {:.3g} s".format(*np.median(found, axis=0))
        order = _finishing_order([trials[k] for k in own], methods)
        sentences.append(f"On {problem}, {lead} {when}. Seconds to error 1e-8: {order}.")
    return " ".join(sentences)


def _finishing_order(trials: list[Trial], methods: Sequence[str]) -> str:
    times = {}
    for name in methods:
        seeds = [cost_to(t.traces[name], HIGH_ACCURACY) for t in trials if name in t.traces]
        if seeds:
            times[name] = Bounds(*np.median(seeds, axis=0))
    return ", ".join(f"{name} {times[name]}" for name in sorted(times, key=lambda n: times[n].high))
