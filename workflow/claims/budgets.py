"""Who is ahead at which budget. The paper's budget belongs to its machine, so all are tried."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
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


def most_accurate(trial: Trial, method: str, rivals: Sequence[str]) -> Span:
    """The widest range in which a method's error is lower than each rival's."""
    budgets, errors = _errors(trial, (method, *rivals))
    return _widest(budgets, errors[method] < errors[list(rivals)].min(axis="columns"))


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
    """C1's range in seconds, how far v2 then is from the optimum, and who finishes first."""
    sentences = []
    for problem, trials in _by_problem(evidence.trials("squared", *RCD, *UCDC)):
        spans = [v2_alone(trial) for trial in trials]
        lead = f"RCD v2 is at least ten times as accurate as all others {_when(spans)}"
        sentences.append(f"On {problem}, {lead}.")
        if _mostly_found(spans):
            sentences.append(own_error(trials, spans))
        sentences.append(_finishing_order(trials, (*RCD, *UCDC)))
    return " ".join(sentences)


def own_error(trials: list[Trial], spans: list[Span]) -> str:
    """RCD v2's, at both ends of its lead."""
    logs = [
        np.interp(span[:2], trace["time"], np.log(trace["error"].clip(lower=HIGH_ACCURACY)))
        for trace, span in zip((trial.traces[V2] for trial in trials), spans, strict=True)
        if span.first > 0
    ]
    first, last = np.exp(np.median(logs, axis=0))
    return f"Its own error meanwhile falls from {first:.2g} to {last:.2g}."


def describe_v1_early(evidence: Evidence) -> str:
    """C2's range in seconds, and who finishes first."""
    sentences = []
    for problem, trials in _by_problem(evidence.trials("squared", *RCD)):
        when = _when([v1_early(trial) for trial in trials])
        sentences.append(f"On {problem}, RCD v1 is at least twice as accurate as v2 {when}.")
        sentences.append(_finishing_order(trials, (*RCD, "hybrid")))
    return " ".join(sentences)


def describe_rcd_ahead(evidence: Evidence) -> str:
    """C5's ranges in seconds, and UCDC v1's."""
    leads = {
        "RCD v1 is ahead of both UCDC versions": (V1, UCDC),
        "RCD v2 is": (V2, UCDC),
        "UCDC v1 is ahead of both RCD versions": (UCDC[0], RCD),
    }
    return _describe_logistic(evidence, leads)


def describe_v1_fastest(evidence: Evidence) -> str:
    """C6's range in seconds."""
    return _describe_logistic(evidence, {"RCD v1 is ahead of all others": (V1, (V2, *UCDC))})


def _describe_logistic(evidence: Evidence, leads: Mapping[str, tuple[str, Sequence[str]]]) -> str:
    sentences = []
    for problem, trials in _by_problem(evidence.trials("logistic", *RCD, *UCDC)):
        clauses = [
            f"{lead} {_when([most_accurate(trial, *pair) for trial in trials])}"
            for lead, pair in leads.items()
        ]
        sentences.append(f"On {problem}, {'; '.join(clauses)}.")
    return " ".join(sentences)


def _by_problem(trials: Iterator[Trial]) -> Iterator[tuple[str, list[Trial]]]:
    for problem, seeds in groupby(trials, lambda trial: trial.problem["problem"]):
        yield problem, list(seeds)


def _mostly_found(spans: list[Span]) -> bool:
    return 2 * sum(span.first > 0 for span in spans) > len(spans)


def _when(spans: list[Span]) -> str:
    """With medians over the seeds."""
    if not _mostly_found(spans):
        return "at no budget"
    first, last, cut_short = np.median([span for span in spans if span.first > 0], axis=0)
    end = ", where the runs end" if cut_short == 1 else ""
    return f"for any budget from {first:.3g} to {last:.3g} s{end}"


def _finishing_order(trials: list[Trial], methods: Sequence[str]) -> str:
    times = {}
    for name in methods:
        seeds = [cost_to(t.traces[name], HIGH_ACCURACY) for t in trials if name in t.traces]
        if seeds:
            times[name] = Bounds(*np.median(seeds, axis=0))
    order = sorted(times, key=lambda name: times[name].high)
    return f"Seconds to error 1e-8: {', '.join(f'{name} {times[name]}' for name in order)}."
