"""Gather an experiment's records into CSV files."""

from pathlib import Path
from typing import Any

import pandas as pd

from rcd._support.files import atomic_write
from workflow.data.problems import block_size
from workflow.experiment import records
from workflow.experiment.methods import Spec

ACCURACIES = ("1e-2", "1e-4", "1e-6", "1e-8")
ROUNDING = 1e-9  # past this error a run's line searches and iteration rate are noise
KEY = ("problem", "method", "seed")


def read_table(path: Path) -> pd.DataFrame:
    """Read one of the CSV files. A name such as "NA" or "1" stays a name."""
    names = dict.fromkeys(("problem", "method", "figure"), str)
    return pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])


def write_table(path: Path, table: pd.DataFrame) -> None:
    with atomic_write(path) as partial:
        table.to_csv(partial, index=False)


def describe_problems(output: Path, *references: Path, problems: dict[str, Spec]) -> None:
    """One row per problem, with all that a caption needs."""
    rows = []
    for (name, spec), path in zip(problems.items(), references, strict=True):
        facts = records.read(path)
        del facts["version"]
        settings = {key: spec[key] for key in ("figure", "loss", "budget")}
        tau = block_size(spec, facts["n_features"])
        rows.append({"problem": name, "data": _label(spec["data"]), **settings, "tau": tau} | facts)
    write_table(output, pd.DataFrame(rows))


def aggregate(traces_csv: Path, summary_csv: Path, problems_csv: Path, *runs: Path) -> None:
    """One row per recorded point, and one row per run."""
    f_star = read_table(problems_csv).set_index("problem")["f_star"]
    traces, summary = [], []
    for run in map(records.read, runs):
        trace = pd.DataFrame({key: run[key] for key in KEY} | run["trace"])
        trace["error"] = (trace["objective"] - f_star[run["problem"]]) / f_star[run["problem"]]
        traces.append(trace)
        summary.append(_summarise(run, trace))
    write_table(traces_csv, pd.concat(traces))
    write_table(summary_csv, pd.DataFrame(summary))


def before_rounding(trace: pd.DataFrame) -> pd.Series:
    """The last recorded point whose error is still above ROUNDING."""
    return trace.iloc[max((trace["error"].cummin() > ROUNDING).sum() - 1, 0)]


def _summarise(run: Spec, trace: pd.DataFrame) -> dict[str, Any]:
    last = trace.iloc[-1]
    row = {key: run[key] for key in (*KEY, "status")}
    row |= last[["iteration", "time", "passes", "objective", "error", "n_nonzero"]].to_dict()
    for cost in ("time", "passes", "iteration"):
        for accuracy in ACCURACIES:
            row[f"{cost}_to_{accuracy}"] = trace[cost][trace["error"] <= float(accuracy)].min()
    searches, units = before_rounding(trace)[["line_searches", "unit_steps"]]
    row["unit_step_share"] = units / searches if searches else None
    return row | {"accuracy": run["accuracy"]}


def _label(data: Spec) -> str:
    if "nesterov" in data:
        return f"Nesterov's {'hard ' if data['nesterov'].get('hard') else ''}generator (synthetic)"
    if "gaussian" in data:
        return "dense Gaussian columns (synthetic)"
    if "imdb" in data:
        features = {"chars": "byte 5-grams", "words": "words and word pairs"}[data["imdb"]]
        return f"IMDb reviews as {features} (a stand-in, not the paper's data)"
    if "catalogue" in data:
        return f"LIBSVM data set {data['catalogue']}"
    return f"file {Path(data.get('file') or data['url'].split('?')[0]).name}"
