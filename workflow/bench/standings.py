"""All of an experiment's entrants, ranked on each problem by their time to one error."""

from math import ceil, inf, log10, nan
from statistics import median_low

import pandas as pd

from workflow.bench.traces import COSTS, HIGH_ACCURACY, UNKNOWN, cost_of_answer, within
from workflow.experiment.methods import Spec
from workflow.experiment.records import KEY, TROUBLES


def in_time(traces: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """Each run's trace, cut at its budget."""
    budgets = summary.set_index(KEY)["budget"]
    cut = [within(trace, budgets[key]) for key, trace in traces.groupby(KEY, sort=False)]
    return pd.concat(cut) if cut else traces


def costs(problems: pd.DataFrame, traces: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """What each run had spent at its problem's target, or else a lower bound. NaN is unknown."""
    traces = _counting(in_time(traces, summary))
    targets = {
        problem.problem: target(problem, traces[traces["problem"] == problem.problem])
        for _, problem in problems.iterrows()
    }
    by_run = dict(list(traces.groupby(KEY)))
    rows = []
    for run in summary.to_dict("records"):
        trace = by_run.get(tuple(run[key] for key in KEY))
        row = {key: run[key] for key in (*KEY, "status")} | {"target": targets[run["problem"]]}
        rows.append(row | _spent(run, trace, row["target"]))
    return pd.DataFrame(rows)


def _counting(traces: pd.DataFrame) -> pd.DataFrame:
    """Cross-validation has no optimum, so any score counts. A fit of ours needs its proof."""
    judged = traces.reindex(columns=["error", "score", "certified"])
    error = judged["error"].mask(judged["score"].notna(), 0).mask(judged["certified"].eq(False))
    return traces.assign(error=error)


def _spent(run: Spec, trace: pd.DataFrame | None, target: float) -> Spec:
    row: Spec = {"reached": False, "error": nan} | dict.fromkeys(COSTS, nan)
    if trace is not None:
        fits = trace["iteration"].isna().all()  # a looser fit may happen to be the slower
        row["error"] = trace["error"].min() if fits else trace["error"].iloc[-1]
        row["reached"] = bool((trace["error"] <= target).any())
        if row["reached"] or run["status"] not in TROUBLES:  # a blow-up bounds no cost
            bounds = {cost: cost_of_answer(trace, target, cost) for cost in COSTS}
            row |= {cost: found.low for cost, found in bounds.items() if found != UNKNOWN}
    if not row["reached"] and run["status"] in ("max_time", "timeout"):
        row["time"] = run["budget"]
    return row


def target(problem: pd.Series, traces: pd.DataFrame) -> float:
    """`stop_error`, or else the least power of ten that half of the methods reach."""
    if problem.get("stop_error", nan) > 0:
        return problem["stop_error"]
    if traces.empty:
        return HIGH_ACCURACY
    best = traces.groupby(["method", "seed"])["error"].min().groupby("method").median()
    resolved = 2 * problem["f_star_gap"] / problem["f_star"]
    reached = max(median_low(best), resolved, HIGH_ACCURACY)
    start = traces["error"].iloc[0]
    if reached >= start:  # half have not moved, and x = 0 must not count as an answer
        return max(best[best < start], default=HIGH_ACCURACY)
    rounded = 10.0 ** ceil(log10(reached))
    return rounded if rounded < start else reached


def median(seeds: pd.DataFrame, cost: str) -> float:
    """A seed that missed ranks above all that did not. If half missed, this is a lower bound."""
    if 2 * seeds["reached"].sum() > len(seeds):
        return seeds[cost].where(seeds["reached"], inf).median(skipna=False)
    return seeds[cost].dropna().median()


def rank(runs: pd.DataFrame) -> pd.DataFrame:
    """Medians over the seeds. Methods that miss the target follow, by their last error."""
    by_method = runs.groupby(["problem", "method"], sort=False)
    table = by_method[["target"]].median()
    for cost in COSTS:
        table[cost] = [median(seeds, cost) for _, seeds in by_method]
    table["iteration"] = table["iteration"].round()
    table["error"] = by_method["error"].median()
    table["seeds"] = by_method.size()
    table["reached"] = by_method["reached"].sum()
    table["status"] = by_method["status"].agg(_worst)
    table = table.reset_index()
    order = pd.DataFrame({"problem": pd.factorize(table["problem"])[0]})
    order["trouble"] = table["status"].isin(TROUBLES)
    order["time"] = table["time"].where(2 * table["reached"] > table["seeds"], inf)
    order["error"] = table["error"]
    table = table.loc[order.sort_values(list(order.columns)).index]
    table.insert(1, "rank", table.groupby("problem").cumcount() + 1)
    return table


def _worst(statuses: pd.Series) -> str:
    return next((word for word in TROUBLES if word in set(statuses)), statuses.mode().iloc[0])
