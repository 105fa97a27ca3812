"""Draw each method's cost per iteration across commits, from the results of `asv run`.

python -m workflow.report.history .asv/results docs/history.png
"""

import json
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from rcd._drawing import styles
from workflow.report.panels import save

BENCHMARKS = ("methods.Block.time_iteration", "methods.Coordinate.time_iteration")


def read(results: Path) -> pd.DataFrame:
    """A row for each commit and case, from the machine and Python that have the most."""
    rows = [row for file in results.glob("*/*-*.json") for row in _rows(file)]
    if not rows:
        raise ValueError(f"{results} holds no cost of an iteration; run `make history` first")
    table = pd.DataFrame(rows).sort_values("date")
    return table[table["setting"] == table["setting"].mode().iloc[0]]


def _rows(file: Path) -> Iterator[dict]:
    content = json.loads(file.read_bytes())
    commit = {"commit": content["commit_hash"][:7], "date": content["date"]}
    commit["setting"] = f"{content['params'].get('cpu')}, {file.parent.name}, {content['python']}"
    for name in content["results"].keys() & set(BENCHMARKS):
        found = dict(zip(content["result_columns"], content["results"][name], strict=False))
        for case, seconds in zip(product(*found["params"]), found["result"] or (), strict=False):
            words = [word.strip("'") for word in case]
            method, loss, tau = words if len(words) > 1 else ("ucdc-v1", *words, "1")
            if seconds and seconds > 0:  # asv has null for a failure, and NaN for a skipped case
                yield commit | {"method": method, "loss": loss, "tau": int(tau), "seconds": seconds}


def draw(table: pd.DataFrame) -> Figure:
    """A panel for each τ and loss."""
    commits = list(table["commit"].unique())
    panels = table.groupby(["loss", "tau"])
    n_rows = table["loss"].nunique()
    n_columns = -(-len(panels) // n_rows)
    figure = Figure(figsize=(5 * n_columns, 3.6 * n_rows), layout="constrained")
    looks = styles(table["method"].unique())
    for number, ((loss, tau), cases) in enumerate(panels, start=1):
        ax = figure.add_subplot(n_rows, n_columns, number, title=f"{loss} loss, τ = {tau:,}")
        for method, runs in cases.groupby("method"):
            places = runs["commit"].map(commits.index)
            ax.plot(places, 1e6 * runs["seconds"], label=method, **looks[method])
        ax.set_xticks(range(len(commits)), commits, rotation=90, size=8, family="monospace")
        ax.set(ylabel="µs an iteration", ylim=(0, 1.15e6 * cases["seconds"].max()))
        ax.grid(alpha=0.25)
        ax.legend()
    return figure


if __name__ == "__main__":
    try:
        save(draw(read(Path(sys.argv[1]))), Path(sys.argv[2]))
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
