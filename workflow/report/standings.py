"""All of an experiment's methods, ranked on each problem by their time to one error."""

from math import ceil, inf, log10, nan
from pathlib import Path
from statistics import median_low

import pandas as pd

from rcd._support.files import atomic_write
from workflow.claims.evidence import HIGH_ACCURACY, cost_to
from workflow.paper.tables import KEY, TROUBLES, read_table, write_table
from workflow.report import latex, tables

COSTS = ["time", "passes", "iteration"]


def publish(
    standings_csv: Path,
    summary_tex: Path,
    problems_csv: Path,
    traces_csv: Path,
    summary_csv: Path,
    labels: dict[str, str],
) -> None:
    standings = rank(costs(*map(read_table, (problems_csv, traces_csv, summary_csv))))
    write_table(standings_csv, standings)
    with atomic_write(summary_tex) as partial:
        partial.write_text(latex.tabular(tables.ranking(standings, labels)), encoding="utf-8")


def costs(problems: pd.DataFrame, traces: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """What each run had spent at its problem's target, or at its end if it never got there."""
    targets = {
        problem.problem: target(problem, traces[traces["problem"] == problem.problem])
        for _, problem in problems.iterrows()
    }
    by_run = dict(list(traces.groupby(list(KEY))))
    rows = []
    for run in summary.to_dict("records"):
        row = {key: run[key] for key in (*KEY, "status", "error")}
        row |= {"target": targets[run["problem"]], "reached": False} | dict.fromkeys(COSTS, nan)
        if (trace := by_run.get(tuple(run[key] for key in KEY))) is not None:
            row["reached"] = cost_to(trace, row["target"]).high < inf
            if row["reached"] or run["status"] not in TROUBLES:  # a blow-up bounds no cost
                row |= {cost: cost_to(trace, row["target"], cost).low for cost in COSTS}
        rows.append(row)
    return pd.DataFrame(rows)


def target(problem: pd.Series, traces: pd.DataFrame) -> float:
    """`stop_error`, or else the least power of ten that half of the methods reach."""
    if problem.get("stop_error", nan) > 0:
        return problem["stop_error"]
    if traces.empty:
        return HIGH_ACCURACY
    best = traces.groupby(["method", "seed"])["error"].min().groupby("method").median()
    resolved = 2 * problem["f_star_gap"] / problem["f_star"]
    reached = max(median_low(best), resolved, HIGH_ACCURACY)
    rounded = 10.0 ** ceil(log10(reached))
    return rounded if rounded < traces["error"].iloc[0] else reached


def rank(runs: pd.DataFrame) -> pd.DataFrame:
    """Medians over the seeds. Methods that miss the target follow, by their last error."""
    by_method = runs.groupby(["problem", "method"], sort=False)
    table = by_method[["target", *COSTS, "error"]].median()
    table["iteration"] = table["iteration"].round()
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
