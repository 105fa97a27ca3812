"""The figures of the studies: the ablation, the theorems, the sweeps and the sensitivity."""

from functools import partial
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from rcd._drawing import Axes, styles
from workflow.bench.tables import read_table
from workflow.bench.traces import TINY
from workflow.claims.bars import FAILS, HOLDS, OPEN, TIE
from workflow.claims.measures import LOCAL, fitted_order
from workflow.report.convergence import curves
from workflow.report.panels import Cast, Lines, Panel, publish, save

ETAS = {"constant": "η = 0.9", "vanishing": "η = 1/(k + 2)", "adaptive": "η = min(½, ‖gᵢ‖)"}
DOTS = {"linestyle": "", "markersize": 4, "markerfacecolor": "none"}
BOUNDS = {
    "size": ("(a) T1", "α"),
    "decrease": ("(b) T1", "decrease of F"),
    "length": ("(c) T2", "‖t‖"),
}
SWEPT = {
    "coupling": "coupling (cosine within a cluster)",
    "scaling": "scaling (largest unit over smallest)",
    "tau": "block size τ",
}
COLOURS = {HOLDS: "#9fd8b8", TIE: "#fde3dc", FAILS: "#f2a48f", OPEN: "#fbe9a9"}


def ablation(pdf: Path, png: Path, folder: Path, table: Path, labels: dict[str, str]) -> None:
    """A row for each problem: the error, and beside it the nonzeros and the size of x."""
    runs = read_table(table)
    cast = Cast(labels, runs["method"].unique())
    rows = {}
    for problem, points in runs.groupby("problem", sort=False):
        n_seeds = points["seed"].nunique()
        seeds = f"median and range of {n_seeds} seeds" if n_seeds > 1 else "one seed"
        title = (
            f"{problem}: RCD v2 with one thing changed\n{seeds}; no run goes on after RCD v1's end"
        )
        rows[title] = [
            Panel(f"{problem}-error", partial(curves, points, "passes", "error", cast)),
            Panel(f"{problem}-nonzeros", partial(_size, points, "n_nonzero", cast)),
            Panel(f"{problem}-penalty", partial(_size, points, "penalty", cast)),
        ]
    publish(pdf, png, folder, rows)


def _size(points: pd.DataFrame, y: str, cast: Cast, ax: Axes) -> Lines:
    lines = curves(points[points["n_nonzero"] > 0], "passes", y, cast, ax)
    ax.set_ylabel({"n_nonzero": "nonzeros in x", "penalty": "c‖x‖₁"}[y])
    return lines


def theory(pdf: Path, png: Path, table: Path) -> None:
    steps = read_table(table)
    figure = Figure(figsize=(13, 8), layout="constrained")
    upper, (fall, unit, order) = figure.subplots(2, 3)
    looks = styles(steps["variant"].unique())
    for (study, name), runs in steps.groupby(["study", "variant"], sort=False):
        style = looks[name] | {"label": ETAS.get(name, f"H: {name}")}
        if study == "bounds":
            for ax, column in zip(upper, BOUNDS, strict=True):
                ax.loglog(runs[f"{column}_bound"], runs[column], **style | DOTS)
        elif study == "nonconvex":
            _each_seed(fall, runs, runs["stationarity"], style)
        else:
            units = (runs["size"] == 1).groupby(runs["seed"])
            _each_seed(unit, runs, units.cumsum() / (units.cumcount() + 1), style)
            label = {"label": f"{style['label']}: order {fitted_order(runs):.2f}"}
            order.loglog(runs["before"], runs["after"].clip(lower=TINY), **style | DOTS | label)
    for ax, (title, quantity) in zip(upper, BOUNDS.values(), strict=True):
        span = ax.dataLim.intervalx.copy()
        ax.plot(span, span, "k", linewidth=1, label="the bound")
        ax.set(title=title, xlabel="lower bound", ylabel=quantity)
    fall.set(title="(d) T3: f not convex", xlabel="iterations", ylabel="‖g(x; 0)‖", yscale="log")
    unit.set(title="(e) T4", xlabel="iterations", ylabel="share of unit steps so far", xscale="log")
    order.set(title="(f) T5", xlabel="‖gᵢ‖ before a step", ylabel="‖gᵢ‖ after it")
    order.axvspan(*LOCAL, color="0.92", zorder=0, label="range of the fit")
    for ax in figure.axes:
        ax.legend(fontsize=9)
        ax.minorticks_off()
    figure.suptitle(f"{'; (d) '.join(steps['data'].unique())}; seeds: {steps['seed'].nunique()}")
    save(figure, pdf, png)


def _each_seed(ax: Any, runs: pd.DataFrame, values: pd.Series, style: dict[str, Any]) -> None:
    style = style | {"marker": ""}
    for _, run in runs.groupby("seed"):
        ax.plot(run["iteration"], values[run.index], **style)
        style["label"] = "_"  # one entry in the legend


def sweeps(pdf: Path, png: Path, table: Path, labels: dict[str, str]) -> None:
    """A column for each sweep, with its passes above its times."""
    runs = read_table(table)
    fixed = ("τ = " + runs["tau"].map("{:,}".format)).where(
        runs["sweep"] != "tau", "coupling " + runs["coupling"].map("{:g}".format)
    )
    panels = runs.groupby(["sweep", fixed], sort=False)
    figure = Figure(figsize=(max(10, 2.8 * len(panels)), 7), layout="constrained")
    columns = figure.subplots(2, len(panels), squeeze=False, sharey="row").T
    looks = Cast(labels, runs["method"].unique()).looks
    for column, ((x, title), sweep) in zip(columns, panels, strict=True):
        for ax, y in zip(column, ("passes", "time"), strict=True):
            for method, points in sweep.groupby("method", sort=False):
                _draw_sweep(ax, points.groupby(x), y, label=method, **looks[method])
            ax.set(xscale="linear" if x == "coupling" else "log", yscale="log")
            ticks = sweep[x].unique()
            ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks], size=8, rotation=90)
            ax.set_xticks([], minor=True)
            ax.grid(alpha=0.25)
        column[0].set_title(title)
        column[1].set_xlabel(SWEPT[x])
    columns[0, 0].set_ylabel("passes over the data")
    columns[0, 1].set_ylabel("time (s)")
    figure.legend(*columns[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.suptitle(
        f"Cost of reaching error 1e-6: lasso on {runs['data'].iloc[0]}\n"
        f"median and range over seeds ({runs['seed'].nunique()}); "
        "an arrow marks a lower bound, where a run was ended first"
    )
    save(figure, pdf, png)


def _draw_sweep(ax: Any, points: Any, y: str, **style: Any) -> None:
    median = points[y].median()
    color = style["color"]
    if points["reached"].any().any():
        ax.fill_between(
            median.index, points[y].min(), points[y].max(), color=color, alpha=0.15, lw=0
        )
    else:  # a line through mere bounds would read as a cost
        style["linestyle"] = ""
    ax.plot(median, markerfacecolor="white", **style)
    arrow = {"arrowstyle": "<-", "color": color}
    for point in median[~points["reached"].all()].items():
        ax.annotate("", point, (0, 18), textcoords="offset points", arrowprops=arrow)
    ax.margins(y=0.12)


def sensitivity(pdf: Path, png: Path, table: Path) -> None:
    """A panel for each inner solver, with a row for each problem and a column for each part."""
    found = read_table(table)
    found["column"] = found["claim"] + "\n" + found["part"].map(lambda part: fill(part, 10))
    problems = list(found["problem"].unique())
    columns = list(found.sort_values("claim", kind="stable")["column"].unique())
    panels = found.groupby("solver", sort=False)
    count = max(len(panels), 1)
    size = (4 + 0.75 * len(columns) * count, 2.4 + 0.3 * len(problems))
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(1, count, squeeze=False, sharey=True)[0]
    for ax, (solver, cells) in zip(axes, panels, strict=False):
        for cell in cells.itertuples():
            x = columns.index(cell.column)
            y = problems.index(cell.problem)
            ax.add_patch(Rectangle((x - 0.47, y - 0.45), 0.94, 0.9, color=COLOURS[cell.outcome]))
            weight = "bold" if cell.outcome == HOLDS else "normal"  # for a print in grey
            ax.text(x, y, cell.measured, ha="center", va="center", size=9, weight=weight)
        ax.set(title=solver, xlim=(-0.5, len(columns) - 0.5), ylim=(len(problems) - 0.5, -0.5))
        ax.set_xticks(range(len(columns)), columns, size=8, multialignment="center")
        ax.set_yticks(range(len(problems)), problems)
        ax.tick_params(length=0, labeltop=True, labelbottom=False)
        ax.set_frame_on(False)
    legend = [Patch(color=colour, label=outcome) for outcome, colour in COLOURS.items()]
    title = "Each cell is the weakest comparison of that part; larger favours the paper."
    figure.legend(handles=legend, title=title, loc="outside lower center", ncols=4, frameon=False)
    save(figure, pdf, png)
