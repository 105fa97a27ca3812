"""The convergence figures: the paper's two panels per problem, and two of the relative error."""

from functools import partial
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd

from rcd._drawing import Axes, draw
from workflow.bench import tables
from workflow.bench.standings import in_time
from workflow.experiment.methods import Spec
from workflow.experiment.penalties import PLAIN
from workflow.experiment.records import TROUBLES
from workflow.report.panels import Cast, Lines, Panel, publish

AXES = [("iteration", "objective"), ("time", "objective"), ("time", "error"), ("passes", "error")]
_RISER = 1e-9  # of a fit's time: the width of its step down
TITLE_WIDTH = 150  # characters
BLOWN_UP = 100  # times the first value
LOSSES = {"squared": "least squares", "logistic": "logistic regression"}


def convergence(
    pdf: Path,
    png: Path,
    folder: Path,
    *paths: Path,
    problems: dict[str, Spec],
    methods: dict[str, Spec],
    timing: str,
    labels: dict[str, str],
    families: dict[str, list[str]] | None = None,
) -> None:
    """A row of panels for each problem. `paths` are the problems' optima, and then their runs."""
    described = tables.describe(paths[: len(problems)], problems, methods, labels, timing)
    traces, summary = tables.gather(described, paths[len(problems) :])
    traces = in_time(traces, summary)
    rows = {}
    for problem in described.itertuples():
        points = traces[traces["problem"] == problem.problem]
        own = summary[summary["problem"] == problem.problem]
        troubled = own[own["status"].isin(TROUBLES)]
        told = {run.method: f"{labels[run.method]} ({run.status})" for run in troubled.itertuples()}
        cast = Cast(labels | told)
        title = caption(problem, own["seed"].nunique(), fits=points["iteration"].isna().any())
        if families:
            error = partial(_error_in_log_time, _level_at_first(points), problem.stop_error)
            rows[title] = cast.by_family(problem.problem, families, error)
        else:
            rows[title] = [
                Panel(f"{problem.problem}-{y}-{x}", partial(curves, points, x, y, cast))
                for x, y in AXES
            ]
    publish(pdf, png, folder, rows, by_column=bool(families))


def _level_at_first(points: pd.DataFrame) -> pd.DataFrame:
    """A logarithmic axis has no time 0, so each run stays at x = 0 until its first step ends."""
    later = points[points["time"] > 0]
    firsts = later.groupby(["method", "seed"], as_index=False)["time"].min()
    before = points[points["time"] == 0].drop(columns="time").merge(firsts)
    before["time"] *= 1 - _RISER
    return pd.concat([before.assign(time=before["time"].min() / 1.5), before, later])


def _error_in_log_time(points: pd.DataFrame, target: float, cast: Cast, ax: Axes) -> Lines:
    """Many methods' times span several powers of ten."""
    lines = curves(points, "time", "error", cast, ax, log_x=True)
    if len(points) and 0 < target < (first := points["error"].iloc[0]):
        ax.set(yscale="log", ylim=(target / 3, 3 * first))
    return lines


def curves(
    points: pd.DataFrame, x: str, y: str, cast: Cast, ax: Axes, log_x: bool = False
) -> Lines:
    """Each method's median and range over the seeds. One whose x is unknown is left out."""
    runs = {
        method: [_as_known(trace) for _, trace in group.groupby("seed")]
        for method, group in points.dropna(subset=x).groupby("method", sort=False)
    }
    lines = draw(ax, runs, x, y, cast.looks, log_x)
    first = points.groupby(["method", "seed"])[y].first().max()
    if points[y].max() > BLOWN_UP * first > 0:  # it leaves the panel, and does not flatten the rest
        ax.set_yscale("log")
        least = max(points[y].min(), 1e-14)
        margin = max(first / least, 2) ** 0.15
        ax.set_ylim(least / margin, first * margin)
    return cast.legend(dict(zip(runs, lines, strict=True)))


def _as_known(trace: pd.DataFrame) -> pd.DataFrame:
    """Fresh fits make a staircase, since nothing is gained until the next one ends."""
    if trace["iteration"].notna().any():
        return trace
    best = trace[["objective", "error"]].cummin().assign(time=trace["time"])
    before = best.assign(time=best["time"].shift(-1) * (1 - _RISER))
    return pd.concat([best, before.dropna()]).sort_values("time")


def caption(problem: Any, n_seeds: int, fits: bool = False) -> str:
    """From a row of problems.csv: what was solved, its size, and how it was timed."""
    loss = LOSSES.get(problem.loss, problem.loss)
    kind = f"{PLAIN} {loss}" if problem.penalty == PLAIN else f"{loss} with {problem.penalty}"
    gap = problem.f_star_gap / problem.f_star if problem.f_star else 0.0
    optimum = {
        "known": "F* known",
        "certified": f"F* certified to {max(gap, 1e-16):.0e}",
        "bound": f"F* NOT certified: a lower bound, with relative gap {gap:.1g}",
    }[problem.f_star_source]
    facts = [
        f"m = {problem.n_samples:,}, N = {problem.n_features:,}, {problem.nnz:,} nonzeros",
        f"c = {problem.c:.4g}" + (f", τ = {problem.taus}" if isinstance(problem.taus, str) else ""),
        optimum,
    ]
    if problem.optimum_accuracy >= 0:
        facts.append(f"training accuracy {problem.optimum_accuracy:.2%} at the optimum")
    ending = f", or until error {problem.stop_error:g}" if problem.stop_error > 0 else ""
    timing = [
        f"at most {problem.budget:g} s a run{ending}",
        "methods took turns on one core"
        if problem.timing == "turns"
        else "timed one after another",
        f"median and range of {n_seeds} seeds" if n_seeds > 1 else "one seed",
    ]
    if problem.instance_per_seed and n_seeds > 1:
        timing.append("an instance for each")
    if fits:
        timing.append("staircases are fresh fits")
    lines = f"{problem.problem}: {kind} on {problem.data}", "; ".join(facts), "; ".join(timing)
    return "\n".join(fill(line, TITLE_WIDTH) for line in lines)
