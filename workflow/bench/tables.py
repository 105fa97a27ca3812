"""Gather an experiment's records into CSV files."""

from collections.abc import Iterable
from math import inf, nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rcd._support.files import atomic_write
from workflow.bench.standings import costs, rank
from workflow.bench.traces import COSTS
from workflow.data.problems import block_size
from workflow.experiment import records
from workflow.experiment.declared import declarations
from workflow.experiment.methods import Spec, block_size_of
from workflow.experiment.penalties import Family
from workflow.experiment.records import KEY

ACCURACIES = ("1e-2", "1e-4", "1e-6", "1e-8")
ROUNDING = 1e-9  # past this error a run's line searches and iteration rate are noise
TRACE_COLUMNS = [*KEY, "iteration", "time", "passes", "objective", "error"]
ENDS = ["iteration", "time", "passes", "objective", "error", "n_nonzero"]
OF_A_FIT = ["tol", "peak_mb", "score"]


def read_table(path: Path) -> pd.DataFrame:
    """Read one of the CSV files. A name such as "NA" or "1" stays a name."""
    names = dict.fromkeys(("problem", "method", "figure", "taus", "commit", "subsets"), str)
    return pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])


def write_table(path: Path, table: pd.DataFrame) -> None:
    with atomic_write(path) as partial:
        table.to_csv(partial, index=False)


def tabulate(*paths: Path, **experiment: Any) -> None:
    """`paths` are the five tables to write, then the problems' optima, and then the records."""
    jobs = 5 + len(experiment["problems"])
    problems = describe(paths[5:jobs], **experiment)
    traces, summary = gather(problems, paths[jobs:])
    standings = rank(costs(problems, traces, summary))
    for path, table in zip(
        paths, (problems, traces, summary, standings, twins(paths[jobs:])), strict=False
    ):
        write_table(path, table)


def describe(
    references: Iterable[Path],
    problems: dict[str, Spec],
    methods: dict[str, Spec],
    labels: dict[str, str],
    timing: str,
) -> pd.DataFrame:
    """One row per problem, with all that a caption needs."""
    rows = []
    for (name, spec), path in zip(problems.items(), references, strict=True):
        facts = records.read(path)
        del facts["version"]
        row: Spec = {"problem": name, "data": _label(spec["data"])}
        row |= {key: spec[key] for key in ("figure", "loss", "budget")}
        row["penalty"] = str(Family.of(spec))
        users = _block_sizes(spec, methods, facts["n_features"])
        row["tau"] = min(users) if len(users) == 1 else nan
        row["taus"] = _whose(users, labels) or nan
        row |= facts
        row["optimum_accuracy"] = facts.get("optimum_accuracy") or nan
        row["timing"] = timing
        row["stop_error"] = spec.get("stop_error", nan)
        row["instance_per_seed"] = spec.get("instance_per_seed", False)
        rows.append(row)
    return pd.DataFrame(rows)


def _block_sizes(problem: Spec, methods: dict[str, Spec], n_features: int) -> dict[int, list[str]]:
    """Each τ that its methods ran with, and their names."""
    users: dict[int, list[str]] = {}
    for name in problem.get("methods", ()):
        spec = methods[name]
        if spec.keys() & {"tau_ratio", "tau_ratios"}:  # its label has its τ, or else its runs do
            continue
        if tau := block_size_of(spec, block_size(problem, n_features), n_features):
            users.setdefault(tau, []).append(name)
    return dict(sorted(users.items()))


def _whose(users: dict[int, list[str]], labels: dict[str, str]) -> str:
    """Where τ differs, each value names its methods, unless their labels give it."""
    if len(users) == 1:
        return f"{min(users):,}"
    told = []
    for tau, names in users.items():
        silent = [labels[name] for name in names if f"τ = {tau}" not in labels[name]]
        told.append(f"{tau:,} ({', '.join(silent)})" if silent else "as labelled")
    return ", ".join(sorted(dict.fromkeys(told), key="as labelled".__eq__))


def gather(problems: pd.DataFrame, paths: Iterable[Path]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each recorded point or fit, and a row for each run. Twins are left out."""
    optima = problems.set_index("problem")["f_star"]
    traces = []
    summary = []
    for run in (run for path in paths for run in records.runs(records.read(path))):
        row = {key: run[key] for key in (*KEY, "status")} | dict.fromkeys(ENDS, nan)
        row |= {"budget": _budget(run), "peer": run.get("peer", False)}
        method = run.get("options", {}).get("method", {})
        row |= {"tau_ratio": method["tau_ratio"]} if "tau_ratio" in method else {}
        row |= {"message": run["message"]} if "message" in run else {}
        if run.get("trace"):
            f_star = run.get("f_star") or optima[run["problem"]]  # an instance may have its own
            traces.append(_trace(run, f_star))
            row |= _summarise(run, traces[-1], row["budget"])
        summary.append(row)
    return pd.concat(traces or [pd.DataFrame(columns=TRACE_COLUMNS)]), pd.DataFrame(summary)


def _budget(run: Spec) -> float:
    """Format 1 has it among the options alone."""
    given = (
        run.get("options", {}).get(key, {}).get("budget", inf) for key in ("problem", "method")
    )
    return run.get("budget", min(given))


def _trace(run: Spec, f_star: float) -> pd.DataFrame:
    """A fit was scored as it ended. It has no count of its iterations or passes."""
    trace = pd.DataFrame({key: run[key] for key in KEY} | run["trace"])
    trace = trace.reindex(columns=list(dict.fromkeys([*TRACE_COLUMNS, *trace])))
    trace = trace.astype(dict.fromkeys(["passes", "objective", "error"], float))  # JSON has no NaN
    if "iteration" in run["trace"]:
        trace["error"] = (trace["objective"] - f_star) / f_star
    return trace


def _summarise(run: Spec, trace: pd.DataFrame, budget: float) -> Spec:
    """Where it ended, which for fits is the quickest that was accurate, or else the best."""
    row = {}
    recorded = trace[trace["time"] <= budget]
    for cost in COSTS:
        for accuracy in ACCURACIES:
            enough = recorded["error"] <= float(accuracy)
            row[f"{cost}_to_{accuracy}"] = recorded[cost][enough].min()
    if "iteration" not in run["trace"]:
        errors = trace["error"].clip(lower=run["options"]["problem"].get("stop_error", 0))
        return row | trace.loc[errors.fillna(inf).idxmin()].reindex(ENDS + OF_A_FIT).to_dict()
    last = trace.iloc[-1]
    searches, units = before_rounding(trace)[["line_searches", "unit_steps"]]
    row["unit_step_share"] = units / searches if searches else None
    row |= {"accuracy": run["accuracy"], "inner_iterations": last.get("inner_iterations")}
    return row | last[ENDS].to_dict()


def twins(paths: Iterable[Path]) -> pd.DataFrame:
    """For each method that ran twice, the twin's time over its own. Only noise moves it from 1."""
    rows = []
    for record in map(records.read, paths):
        if twin := record.get("twin"):
            (first,) = (run for run in record["runs"] if run["method"] == twin["method"])
            if "trace" in twin and "trace" in first:
                ratio = _time_ratio(twin["trace"], first["trace"])
                rows.append([*(twin[key] for key in KEY), ratio])
    return pd.DataFrame(rows, columns=[*KEY, "ratio"])


def _time_ratio(one: Spec, other: Spec) -> float:
    """Twins have one seed, so the same iterations are the same work."""
    shared = min(one["iteration"][-1], other["iteration"][-1])
    times = [np.interp(shared, trace["iteration"], trace["time"]) for trace in (one, other)]
    return times[0] / times[1] if shared else np.nan


def before_rounding(trace: pd.DataFrame) -> pd.Series:
    """The last recorded point whose error is still above ROUNDING."""
    return trace.iloc[max((trace["error"].cummin() > ROUNDING).sum() - 1, 0)]


def provenance(output: Path, *paths: Path) -> None:
    """One row for each problem or study, or more if its runs differ in code, machine or data."""
    rows = []
    for record in map(records.read, paths):
        found = record["provenance"]
        for problem, facts in (
            {record["problem"]: found} if "problem" in record else found
        ).items():
            versions = ", ".join(map(" ".join, facts["versions"].items()))
            day = facts["date"].partition("T")[0]
            rows.append({"problem": problem, **facts, "date": day, "versions": versions})
    write_table(output, pd.DataFrame(rows).drop_duplicates())


def _label(data: Spec) -> str:
    if "nesterov" in data:
        return f"Nesterov's {'hard ' if data['nesterov'].get('hard') else ''}generator (synthetic)"
    if "gaussian" in data:
        return "dense Gaussian columns (synthetic)"
    if "imdb" in data:
        features = {
            "chars": "byte 5-grams",
            "words": "words and word pairs",
            "openings": "their first words and word pairs",
        }[data["imdb"]]
        return f"IMDb reviews as {features} (a stand-in, not the paper's data)"
    if "dataset" in data:
        return f"{data['dataset']}: {declarations()[data['dataset']]['credit']}"
    if "catalogue" in data:
        return f"LIBSVM data set {data['catalogue']}"
    return f"file {Path(data.get('file') or data['url'].split('?')[0]).name}"
