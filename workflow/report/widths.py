"""Does a narrow lasso stand for the paper's? Each method's passes against N."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from rcd._drawing import Axes, styles
from workflow.bench.traces import cost_to
from workflow.claims.evidence import RCD, UCDC
from workflow.experiment.records import KEY
from workflow.report.panels import save

ERRORS = (100, 1, 1e-2, 1e-8)


def passes(problems: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """A row for each run on a lasso and each error. A run that missed it has a lower bound."""
    widths = problems[problems["loss"] == "squared"].set_index("problem")["n_features"]
    lassos = traces[traces["problem"].isin(widths.index) & traces["method"].isin([*RCD, *UCDC])]
    rows = []
    for (problem, method, seed), trace in lassos.groupby(KEY):
        for error in ERRORS:
            low, high = cost_to(trace, error, "passes")
            key = {"n_features": widths[problem], "method": method, "seed": seed, "error": error}
            rows.append(key | {"passes": low, "reached": low == high})
    return pd.DataFrame(
        rows, columns=["n_features", "method", "seed", "error", "passes", "reached"]
    )


def draw(runs: pd.DataFrame, png: Path) -> None:
    """From the `passes` of several experiments."""
    figure = Figure(figsize=(13, 4), layout="constrained")
    axes = figure.subplots(1, len(ERRORS), sharey=True)
    for ax, error in zip(axes, ERRORS, strict=True):
        _panel(ax, runs[runs["error"] == error])
        ax.set_title(f"to error {error:g}")
    axes[0].set_ylabel("passes over the data")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(
        "Figure 1's lasso at each width; the default's is $2^{17}$ and the paper's $2^{21}$. "
        "An arrow marks a run that its budget ended first."
    )
    save(figure, png)


def _panel(ax: Axes, runs: pd.DataFrame) -> None:
    looks = styles([*RCD, *UCDC])
    for method, own in runs.groupby("method"):
        points = own.groupby("n_features")[["passes", "reached"]].median()
        reached = points["reached"] > 0.5
        style: dict[str, Any] = looks[method] | {"markerfacecolor": "white"}
        ax.plot(points["passes"].where(reached), label=method, **style)
        style["linestyle"] = ""  # a line through mere bounds would read as a cost
        ax.plot(points["passes"][~reached], **style)
        arrow = {"arrowstyle": "<-", "color": style["color"]}
        for point in points["passes"][~reached].items():
            ax.annotate("", point, (0, 18), textcoords="offset points", arrowprops=arrow)
    ax.set_xscale("log", base=2)
    ax.set(xlabel="N", yscale="log", xticks=sorted(runs["n_features"].unique()))
    ax.margins(y=0.15)
    ax.grid(alpha=0.25)
