"""The race's figure."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from rcd._drawing import Axes
from workflow.report import ratios
from workflow.report.panels import Cast
from workflow.report.race_tables import seconds


def draw(
    table: pd.DataFrame, problems: pd.DataFrame, note: str, labels: Mapping[str, str]
) -> Figure:
    """A panel per problem, with a dot per entrant: bars would mislead on a log axis."""
    n_columns = min(len(problems), 3)
    n_rows = -(-len(problems) // n_columns)
    methods = table["method"].unique()
    entered = table[table["status"] != "not applicable"]
    size = (13, 0.8 + n_rows * (1.2 + 0.28 * entered["problem"].value_counts().max()))
    figure = Figure(figsize=size, layout="constrained")
    cast = Cast(labels, methods)
    first = ratios.headline(table)
    method = first["method"].iloc[0]
    shown = {row.problem: ratios.ratio(row) for row in first.itertuples()}
    for number, problem in enumerate(problems.itertuples(), start=1):
        ax = figure.add_subplot(n_rows, n_columns, number, xscale="log", xlabel="time (s)")
        _dots(ax, entered[entered["problem"] == problem.problem], cast)
        c = "" if pd.isna(problem.c) else f", c = {problem.c:.3g}"
        sizes = f"{problem.n_samples:,} × {problem.n_features:,}, {problem.loss}{c}"
        ax.set_title(f"{problem.problem}: ratio {shown.get(problem.problem)}\n{sizes}", size=10)
    mean = ratios.geometric_mean(first)
    headline = f"Best peer's time over {cast.labels[method]}'s, geometric mean: {mean}"
    headline += f". Slower on {(first['ratio'] < 1).sum()} of {len(first)} problems"
    figure.suptitle(
        f'{headline}\n{note} ">" marks a fit that was cut off.',
        size=10,
        parse_math=False,
        wrap=True,
    )
    return figure


def _dots(ax: Axes, rows: pd.DataFrame, cast: Cast) -> None:
    times = rows["time"].fillna(rows["time"].max()).fillna(1.0)  # a crash has no time
    for y, (x, row) in enumerate(zip(times, rows.itertuples(), strict=True)):
        colour = cast.looks[row.method]["color"]
        reached = row.status == "reached"
        marker = {"reached": "o", "timeout": ">"}.get(row.status, "x")
        ax.plot(x, y, marker, color=colour, markerfacecolor=colour if reached else "white")
        ax.annotate(seconds(row), (x, y), (7, -3), textcoords="offset points", size=9)
    ax.set_yticks(range(len(rows)), rows["method"].map(cast.labels), parse_math=False)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_xlim(times.min() / 1.5, times.max() * 5)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    ax.grid(axis="x", alpha=0.25)
