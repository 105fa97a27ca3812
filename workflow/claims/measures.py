"""The quantities that the claims are judged by. Each is larger where the paper is right."""

from collections.abc import Callable, Iterator, Sequence
from math import inf, isclose, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from rcd.datasets import CATALOGUE
from workflow.bench.tables import before_rounding
from workflow.bench.traces import HIGH_ACCURACY, TINY, UNKNOWN, Bounds, exactly
from workflow.claims import budgets
from workflow.claims.bars import LEAST_LEAD
from workflow.claims.evidence import RCD, UCDC, V1, V2, Evidence, Trial
from workflow.claims.ingredients import ILL_CONDITIONED

NEARLY_SOLVED = 1e-2  # the accuracy of a run with a larger error says nothing of c
LOCAL = (1e-6, 1e-2)  # ‖gᵢ‖ is small here, yet its square is clear of rounding
ENOUGH = 20  # steps, for a share or a fit
PAPERS_DATA = ("webspam", "kdda")
BASELINE = "ucdc-v1"  # of the sweeps, in which UCDC v2 is too far behind to reach the target
DIFFICULTIES = {"coupling": "coupled", "scaling": "badly scaled"}


class Value(NamedTuple):
    """One seed of one comparison on one problem."""

    problem: str
    data: str  # the problem in full
    comparison: str
    seed: int
    bounds: Bounds


Measure = Callable[[Evidence], Iterator[Value]]


def _value(trial: Trial, comparison: str, bounds: Bounds) -> Value:
    problem = trial.problem
    sizes = f"{problem['n_samples']:,} × {problem['n_features']:,}"
    settings = f"c = {problem['c']:.4g}, up to {problem['budget']:g} s a run"
    data = f"{problem['problem']}: {problem['data']}, {sizes}, {settings}"
    return Value(problem["problem"], data, comparison, trial.seed, bounds)


def lead(loss: str, favoured: str, rivals: Sequence[str], cost: str = "time") -> Measure:
    """Each rival's cost over the favoured method's, to the error that the slower one ends at."""

    def measure(evidence: Evidence) -> Iterator[Value]:
        for trial in evidence.trials(loss, favoured, *rivals):
            for rival in rivals:
                ratio = trial.lead(favoured, rival, HIGH_ACCURACY, cost)
                yield _value(trial, f"{rival} / {favoured}", ratio)

    return measure


def sole_lead(evidence: Evidence) -> Iterator[Value]:
    for trial in evidence.trials("squared", *RCD, *UCDC):
        yield _value(trial, "last budget / first", budgets.v2_alone(trial).width)


def early_lead(evidence: Evidence) -> Iterator[Value]:
    for trial in evidence.trials("squared", *RCD):
        yield _value(trial, "last budget / first", budgets.v1_early(trial).width)


def ablated(favoured: str, rival: str) -> Measure:
    """The rival's passes over the favoured variant's, to the error where v2 leads v1 the most."""

    def measure(evidence: Evidence) -> Iterator[Value]:
        for trial in evidence.ablations():
            error = trial.widest_lead(V2, V1)
            leads = trial.pass_lead(V2, V1, error).low >= LEAST_LEAD  # else nothing is to explain
            ratio = trial.pass_lead(favoured, rival, error) if leads else UNKNOWN
            yield _value(trial, f"{rival} / {favoured}", ratio)

    return measure


def _rate(trial: Trial, method: str) -> Bounds:
    point = before_rounding(trial.traces[method])
    return exactly(point["iteration"]) / exactly(point["time"])


def fewer_iterations(evidence: Evidence) -> Iterator[Value]:
    for trial in evidence.trials("squared", *RCD, *UCDC):
        for method in (*RCD, "ucdc-v2"):
            ratio = _rate(trial, "ucdc-v1") / _rate(trial, method)
            yield _value(trial, f"ucdc-v1 / {method}", ratio)


def similar_iterations(evidence: Evidence) -> Iterator[Value]:
    for trial in evidence.trials("logistic", *RCD):
        for first, second in (V2, V1), (V1, V2):
            yield _value(trial, f"{first} / {second}", _rate(trial, first) / _rate(trial, second))


def unit_steps(evidence: Evidence) -> Iterator[Value]:
    for trial in evidence.trials(None, *RCD):
        for method in RCD:
            point = before_rounding(trial.traces[method])
            share = exactly(point["unit_steps"]) / exactly(point["line_searches"])
            yield _value(trial, method, share)


def accuracy(evidence: Evidence) -> Iterator[Value]:
    trials = [
        trial
        for trial in evidence.trials("logistic")
        if _papers_data(trial.problem) and trial.problem["c"] == 10
    ]
    if {_papers_data(trial.problem) for trial in trials} != set(PAPERS_DATA):
        return
    runs = evidence.summary.sort_values("error").groupby(["problem", "seed"])
    for trial in trials:
        best = runs.get_group((trial.problem["problem"], trial.seed)).iloc[0]
        reached = best["accuracy"] if best["error"] <= NEARLY_SOLVED else nan
        yield _value(trial, "the best run", exactly(reached))


def _papers_data(problem: pd.Series) -> str | None:
    """Which of the paper's data sets this is. A file from elsewhere is known by its shape."""
    for name in PAPERS_DATA:
        entry = CATALOGUE[name]
        # A file's largest index may be a little lower than the stated number of features.
        as_wide = isclose(problem["n_features"], entry.n_features, rel_tol=0.05)
        same_shape = as_wide and problem["n_samples"] == entry.n_samples
        if same_shape or problem["data"] == f"LIBSVM data set {name}":
            return name
    return None


class Ends(NamedTuple):
    """One method's passes to the target at the two ends of a sweep."""

    easiest: Bounds
    hardest: Bounds


def degrades_less(method: Ends, baseline: Ends) -> Bounds:
    return (baseline.hardest / baseline.easiest) / (method.hardest / method.easiest)


def ends_up_faster(method: Ends, baseline: Ends) -> Bounds:
    return baseline.hardest / method.hardest


def swept(method: str, compare: Callable[[Ends, Ends], Bounds]) -> Measure:
    """Follow `method` and the baseline from end to end of each sweep, at each τ."""

    def measure(evidence: Evidence) -> Iterator[Value]:
        if evidence.sweeps.empty:
            return
        sweeps = evidence.sweeps[evidence.sweeps["sweep"].isin(DIFFICULTIES)]
        for (kind, tau, seed), runs in sweeps.groupby(["sweep", "tau", "seed"]):
            problem = f"{DIFFICULTIES[kind]}, τ = {tau:,}"
            span = f"{kind} {runs[kind].min():g} to {runs[kind].max():g}"
            data = f"{problem}: {runs['data'].iloc[0]}, {span}"
            ends = [_ends(runs[runs["method"] == name], kind) for name in (method, BASELINE)]
            yield Value(problem, data, f"{BASELINE} / {method}", seed, compare(*ends))

    return measure


def _ends(runs: pd.DataFrame, kind: str) -> Ends:
    ends = runs.sort_values(kind).iloc[[0, -1]].itertuples()
    return Ends(*(Bounds(run.passes, run.passes if run.reached else inf) for run in ends))


def on_real_data(method: str, cost: str) -> Measure:
    """The baseline's cost over that of `method` at its quickest τ, on ill-conditioned problems."""

    def measure(evidence: Evidence) -> Iterator[Value]:
        if evidence.gains.empty:
            return
        leads = evidence.gains.merge(evidence.properties)
        wanted = (leads["rung"] == method) & (leads["over"] == BASELINE) & (leads["cost"] == cost)
        for row in leads[wanted & (leads["condition"] >= ILL_CONDITIONED)].itertuples():
            data = f"{row.problem}: condition {row.condition:.3g}"
            bounds = Bounds(row.low, row.high)
            yield Value(row.problem, data, f"{BASELINE} / {method}", int(row.seed), bounds)

    return measure


def watched(study: str, *values: Callable[[pd.DataFrame], float], variant: str = "") -> Measure:
    """Take each of `values` of the steps of each run of one study in theory.csv."""

    def measure(evidence: Evidence) -> Iterator[Value]:
        if evidence.theory.empty:
            return
        steps = evidence.theory[evidence.theory["study"] == study]
        for (name, seed), run in steps.groupby(["variant", "seed"], sort=False):
            for value in values if variant in ("", name) else ():
                comparison = f"{name}: {value.__name__.replace('_', ' ')}"
                yield Value(study, run["data"].iloc[0], comparison, seed, exactly(value(run)))

    return measure


def step_size(run: pd.DataFrame) -> float:
    return _slack(run, "size")


def decrease(run: pd.DataFrame) -> float:
    return _slack(run, "decrease")


def printed_bound(run: pd.DataFrame) -> float:
    """α over the lemma's bound on it, with no cap."""
    return (run["size"] / run["printed_size_bound"]).min(skipna=False)


def step_length(run: pd.DataFrame) -> float:
    return _slack(run, "length")


def _slack(run: pd.DataFrame, column: str) -> float:
    return (run[column] / run[f"{column}_bound"]).min(skipna=False)


def digits_gained(run: pd.DataFrame) -> float:
    first, last = run["stationarity"].iloc[[0, -1]].clip(lower=TINY)
    return np.log10(first / last) if (run["lowest_eigenvalue"] < 0).any() else nan


def unit_share(run: pd.DataFrame) -> float:
    """The share of unit steps among those that are short enough for the theorem."""
    sizes = run["size"][run["length"] <= run["radius"]]
    return (sizes == 1).mean() if len(sizes) >= ENOUGH else nan


def fitted_order(steps: pd.DataFrame) -> float:
    """The slope of log ‖gᵢ‖ after a step against log ‖gᵢ‖ before it, near the optimum."""
    near = steps[steps["before"].between(*LOCAL)]
    if len(near) < ENOUGH:
        return nan
    return np.polyfit(np.log(near["before"]), np.log(near["after"].clip(lower=TINY)), 1)[0]


def contraction_gain(run: pd.DataFrame) -> float:
    """By how much more a step cuts ‖gᵢ‖ in the run's last tenth than in its first."""
    ratios = run["after"].clip(lower=TINY) / run["before"]
    tenth = len(run) // 10
    return ratios.head(tenth).median() / ratios.tail(tenth).median() if tenth > 1 else nan
