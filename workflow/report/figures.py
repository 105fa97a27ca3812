"""The theory figure and the sweeps' figure."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from rcd._drawing import styles as _styles
from workflow.claims.evidence import LOCAL, fitted_order
from workflow.paper.figures import save
from workflow.paper.tables import read_table

ETAS = {"constant": "η = 0.9", "vanishing": "η = 1/(k + 2)", "adaptive": "η = min(½, ‖gᵢ‖)"}


def theory(pdf: Path, png: Path, table: Path) -> None:
    steps = read_table(table)
    figure = Figure(figsize=(13, 8), layout="constrained")
    size, decrease, length, fall, unit, order = figure.subplots(2, 3).flat
    styles = _styles(steps["variant"].unique())
    for study, group in steps.groupby("study"):
        for name, runs in group.groupby("variant", sort=False):
            style = styles[name]
            dots = style | {"linestyle": "", "markersize": 4, "markerfacecolor": "none"}
            label = ETAS.get(name, f"H: {name}")
            if study == "bounds":
                for ax, column in (size, "size"), (decrease, "decrease"), (length, "length"):
                    ax.loglog(runs[f"{column}_bound"], runs[column], label=label, **dots)
                continue
            if study == "local":
                text = f"{label}: order {fitted_order(runs):.2f}"
                order.loglog(runs["before"], runs["after"].clip(lower=1e-16), label=text, **dots)
            for _, run in runs.groupby("seed"):
                share = (run["size"] == 1).expanding().mean()
                ax, y = (unit, share) if study == "local" else (fall, run["stationarity"])
                ax.plot(run["iteration"], y, label=label, **style | {"marker": ""})
                label = "_"
    for ax, title, what in (
        (size, "(a) T1", "α"),
        (decrease, "(b) T1", "decrease of F"),
        (length, "(c) T2", "‖t‖"),
    ):
        ax.plot(span := ax.dataLim.intervalx.copy(), span, "k", linewidth=1, label="the bound")
        ax.set(title=title, xlabel="lower bound", ylabel=what)
    fall.set(title="(d) T3: f not convex", xlabel="iterations", ylabel="‖g(x; 0)‖", yscale="log")
    unit.set(title="(e) T4", xlabel="iterations", ylabel="share of unit steps so far", xscale="log")
    order.set(title="(f) T5", xlabel="‖gᵢ‖ before a step", ylabel="‖gᵢ‖ after it")
    order.axvspan(*LOCAL, color="0.92", zorder=0, label="range of the fit")
    for ax in figure.axes:
        ax.legend(fontsize=9)
        ax.minorticks_off()
    figure.suptitle(f"{'; (d) '.join(steps['data'].unique())}; seeds: {steps['seed'].nunique()}")
    save(figure, pdf, png)


def sweeps(pdf: Path, png: Path, table: Path) -> None:
    runs = read_table(table)
    figure = Figure(figsize=(11, 8), layout="constrained")
    styles = _styles(runs["method"].unique())
    for row, (x, sweep) in zip(figure.subplots(2, 2), runs.groupby("sweep"), strict=True):
        fixed = (
            f"τ = {sweep['tau'].max():,}"
            if x == "coupling"
            else f"coupling {sweep['coupling'].max():g}"
        )
        for ax, y in zip(row, ("time", "passes"), strict=True):
            for method, points in sweep.groupby("method", sort=False):
                _draw(ax, points.groupby(x), y, label=method, **styles[method])
            if x == "tau":
                ax.set_xscale("log", base=2)
            ax.set_xlabel("block size τ" if x == "tau" else "coupling (cosine within a cluster)")
            ax.set(title=fixed, yscale="log", ylabel="time (s)" if y == "time" else "passes")
            ax.grid(alpha=0.25)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.suptitle(
        f"Cost of reaching error 1e-6: lasso on {runs['data'].iloc[0]}\n"
        f"median and range over seeds ({runs['seed'].nunique()}); "
        "an arrow marks a lower bound, where a run missed"
    )
    save(figure, pdf, png)


def _draw(ax: Any, points: Any, y: str, **style: Any) -> None:
    median, color = points[y].median(), style["color"]
    ax.plot(median, markerfacecolor="white", **style)
    ax.fill_between(median.index, points[y].min(), points[y].max(), color=color, alpha=0.2, lw=0)
    arrow = {"arrowstyle": "<-", "color": color}
    for point in median[~points["reached"].all()].items():
        ax.annotate("", point, (0, 18), textcoords="offset points", arrowprops=arrow)
    ax.margins(y=0.12)
