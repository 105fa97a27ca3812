"""Gather an experiment's records into CSV files."""

from collections.abc import Iterable
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rcd._support.files import atomic_write
from workflow.data.problems import block_size
from workflow.experiment import records
from workflow.experiment.declared import declarations
from workflow.experiment.methods import Spec, block_size_of
from workflow.experiment.penalties import Family

ACCURACIES = ("1e-2", "1e-4", "1e-6", "1e-8")
ROUNDING = 1e-9  # past this error a run's line searches and iteration rate are noise
KEY = ("problem", "method", "seed")
TROUBLES = ("failed", "diverged")
TRACE_COLUMNS = [*KEY, "iteration", "time", "passes", "objective", "error"]


def read_table(path: Path) -> pd.DataFrame:
    """Read one of the CSV files. A name such as "NA" or "1" stays a name."""
    names = dict.fromkeys(("problem", "method", "figure", "taus"), str)
    return pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])


def write_table(path: Path, table: pd.DataFrame) -> None:
    with atomic_write(path) as partial:
        table.to_csv(partial, index=False)


def describe_problems(
    output: Path,
    *references: Path,
    problems: dict[str, Spec],
    methods: dict[str, Spec] | None = None,
    timing: str = "separate",
) -> None:
    write_table(output, describe(references, problems, methods or {}, timing))


def describe(
    references: Iterable[Path], problems: dict[str, Spec], methods: dict[str, Spec], timing: str
) -> pd.DataFrame:
    """One row per problem, with all that a caption needs."""
    rows = []
    for (name, spec), path in zip(problems.items(), references, strict=True):
        facts = records.read(path)
        del facts["version"]
        row: Spec = {"problem": name, "data": _label(spec["data"])}
        row |= {key: spec[key] for key in ("figure", "loss", "budget")}
        row["penalty"] = str(Family.of(spec))
        taus = _block_sizes(spec, methods, facts["n_features"])
        row["tau"] = taus[0] if len(taus) == 1 else nan
        row["taus"] = " / ".join(f"{tau:,}" for tau in taus) or nan
        row |= facts
        row["optimum_accuracy"] = facts.get("optimum_accuracy") or nan
        row["timing"] = timing
        row["stop_error"] = spec.get("stop_error", nan)
        row["instance_per_seed"] = spec.get("instance_per_seed", False)
        rows.append(row)
    return pd.DataFrame(rows)


def _block_sizes(problem: Spec, methods: dict[str, Spec], n_features: int) -> list[int]:
    """Those that its methods ran with."""
    offered = block_size(problem, n_features)
    used = {
        block_size_of(methods[name], offered, n_features) for name in problem.get("methods", ())
    }
    return sorted(filter(None, used))


def aggregate(traces_csv: Path, summary_csv: Path, problems_csv: Path, *paths: Path) -> None:
    """One row per recorded point, and one row per run. Twins are left out."""
    traces, summary = gather(read_table(problems_csv), paths)
    write_table(traces_csv, traces)
    write_table(summary_csv, summary)


def gather(problems: pd.DataFrame, paths: Iterable[Path]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The traces and the summary. A run that failed has a row in the summary alone."""
    optima = problems.set_index("problem")["f_star"]
    traces = []
    summary = []
    for run in (run for path in paths for run in records.runs(records.read(path))):
        row = {key: run[key] for key in (*KEY, "status")}
        if run["status"] == "failed":
            told = {"message": run["message"]}
            summary.append(row | dict.fromkeys(TRACE_COLUMNS[len(KEY) :], nan) | told)
            continue
        f_star = run.get("f_star") or optima[run["problem"]]  # a generated instance has its own
        trace = pd.DataFrame({key: run[key] for key in KEY} | run["trace"])
        trace = trace.astype({"passes": float, "objective": float})  # JSON has null for NaN
        trace["error"] = (trace["objective"] - f_star) / f_star
        traces.append(trace)
        summary.append(row | _summarise(run, trace))
    return pd.concat(traces or [pd.DataFrame(columns=TRACE_COLUMNS)]), pd.DataFrame(summary)


def compare_twins(twins_csv: Path, *paths: Path) -> None:
    """For each method that ran twice, the twin's time over its own. Only noise moves it from 1."""
    rows = []
    for record in map(records.read, paths):
        if twin := record.get("twin"):
            (first,) = (run for run in record["runs"] if run["method"] == twin["method"])
            if "trace" in twin and "trace" in first:
                ratio = _time_ratio(twin["trace"], first["trace"])
                rows.append([*(twin[key] for key in KEY), ratio])
    write_table(twins_csv, pd.DataFrame(rows, columns=[*KEY, "ratio"]))


def _time_ratio(one: Spec, other: Spec) -> float:
    """Twins have one seed, so the same iterations are the same work."""
    shared = min(one["iteration"][-1], other["iteration"][-1])
    times = [np.interp(shared, trace["iteration"], trace["time"]) for trace in (one, other)]
    return times[0] / times[1] if shared else np.nan


def before_rounding(trace: pd.DataFrame) -> pd.Series:
    """The last recorded point whose error is still above ROUNDING."""
    return trace.iloc[max((trace["error"].cummin() > ROUNDING).sum() - 1, 0)]


def _summarise(run: Spec, trace: pd.DataFrame) -> dict[str, Any]:
    last = trace.iloc[-1]
    row = last[["iteration", "time", "passes", "objective", "error", "n_nonzero"]].to_dict()
    for cost in ("time", "passes", "iteration"):
        for accuracy in ACCURACIES:
            row[f"{cost}_to_{accuracy}"] = trace[cost][trace["error"] <= float(accuracy)].min()
    searches, units = before_rounding(trace)[["line_searches", "unit_steps"]]
    row["unit_step_share"] = units / searches if searches else None
    return row | {"accuracy": run["accuracy"], "inner_iterations": last.get("inner_iterations")}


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
