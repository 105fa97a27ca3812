"""The race's table and figure."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from rcd._drawing import styles
from rcd._support.files import atomic_write
from workflow.experiment import records
from workflow.paper.figures import save
from workflow.paper.tables import read_table, write_table

COLUMNS = ["problem", "method", "peer", "status", "time", "tol", "error", "peak_mb"]


def publish(
    csv: Path, markdown: Path, pdf: Path, png: Path, problems_csv: Path, *paths: Path
) -> None:
    problems = read_table(problems_csv)
    races = [records.read(path) for path in paths]
    rows = [
        {"problem": name, **row}
        for name, race in zip(problems["problem"], races, strict=True)
        for row in race["rows"]
    ]
    table = add_ratios(pd.DataFrame(rows).reindex(columns=COLUMNS))
    write_table(csv, table)
    note = (
        f"Seconds to (F − F*)/F* ≤ {races[0]['accuracy']:g} on {races[0]['provenance']['cpu']}. "
        'Ours are certified; each peer has its best tolerance. ">" marks a fit that was cut off.'
    )
    times = _grid(table, _time).join(_ratio_columns(table), how="outer", sort=False)
    times = times.reindex([*problems["problem"], "geometric mean"]).fillna("")
    memory = _grid(table, lambda row: f"{row.peak_mb:,.0f}" if row.peak_mb > 0 else "")
    parts = [note, _markdown(times), "Peak memory in MiB, data included:", _markdown(memory)]
    with atomic_write(markdown) as partial:
        partial.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    save(_draw(table, problems, note), pdf, png)


def add_ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Give our rows the best peer's time over theirs, and say where that is only a lower bound."""
    timed = table[table["peer"] & table["status"].isin(["reached", "timeout"])]
    best = timed.sort_values(["time", "status"]).drop_duplicates("problem").set_index("problem")
    ours = table[~table["peer"] & (table["status"] == "reached")]
    return table.assign(
        best_peer=ours["problem"].map(best["method"]),
        ratio=ours["problem"].map(best["time"]) / ours["time"],
        ratio_is_bound=ours["problem"].map(best["status"] == "timeout"),
    )


def _ratios(rows: pd.DataFrame) -> dict[str, str]:
    """One method's ratio on each problem, and their geometric mean if none is missing."""
    names = [*rows["problem"], "geometric mean"]
    ratios = list(rows["ratio"])
    ratios.append(np.exp(np.log(ratios).mean()))
    bounds = list(rows["ratio_is_bound"].eq(True))
    bounds.append(any(bounds))
    return {
        name: f"{'> ' if bound else ''}{ratio:.2f}" if ratio > 0 else "none"
        for name, ratio, bound in zip(names, ratios, bounds, strict=True)
    }


def _ratio_columns(table: pd.DataFrame) -> pd.DataFrame:
    ours = table[~table["peer"]].groupby("method", sort=False)
    return pd.DataFrame({f"best peer / {method}": _ratios(rows) for method, rows in ours})


def _time(row: Any) -> str:
    return {"reached": f"{row.time:.3g}", "timeout": f"> {row.time:.3g}"}.get(
        row.status, row.status
    )


def _grid(table: pd.DataFrame, cell: Any) -> pd.DataFrame:
    cells = table.assign(cell=[cell(row) for row in table.itertuples()])
    grid = cells.pivot(index="problem", columns="method", values="cell")
    return grid.loc[table["problem"].unique(), table["method"].unique()].fillna("")


def _markdown(grid: pd.DataFrame) -> str:
    rows = [["problem", *grid.columns], ["---", *["---:"] * grid.shape[1]], *grid.itertuples()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _draw(table: pd.DataFrame, problems: pd.DataFrame, note: str) -> Figure:
    """A panel per problem, with a dot per contestant: bars would mislead on a log axis."""
    n_columns = min(len(problems), 3)
    n_rows = -(-len(problems) // n_columns)
    methods = table["method"].unique()
    size = (13, 0.8 + n_rows * (1.2 + 0.28 * len(methods)))
    figure = Figure(figsize=size, layout="constrained")
    line_styles = styles(methods)
    ratios = _ratios(table[table["method"] == methods[0]])
    for number, problem in enumerate(problems.itertuples(), start=1):
        ax = figure.add_subplot(n_rows, n_columns, number, xscale="log", xlabel="time (s)")
        rows = table[table["problem"] == problem.problem]
        for y, row in enumerate(rows.itertuples()):
            colour = line_styles[row.method]["color"]
            reached = row.status == "reached"
            marker = {"reached": "o", "timeout": ">"}.get(row.status, "x")
            x = row.time if row.time > 0 else rows["time"].max()
            ax.plot(x, y, marker, color=colour, markerfacecolor=colour if reached else "white")
            ax.annotate(_time(row), (x, y), (7, -3), textcoords="offset points", size=9)
        ax.set_yticks(range(len(rows)), rows["method"])
        ax.set_ylim(len(rows) - 0.5, -0.5)
        ax.set_xlim(rows["time"].min() / 1.5, rows["time"].max() * 5)
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        ax.grid(axis="x", alpha=0.25)
        sizes = (
            f"{problem.n_samples:,} × {problem.n_features:,}, {problem.loss}, c = {problem.c:.3g}"
        )
        ax.set_title(f"{problem.problem}: ratio {ratios.get(problem.problem)}\n{sizes}", size=10)
    headline = f"Best peer's time over {methods[0]}'s, geometric mean: {ratios['geometric mean']}"
    figure.suptitle(f"{headline}\n{note}", size=10, parse_math=False)
    return figure
