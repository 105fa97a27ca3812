"""Figures of the cost of reaching a target: over a method's grid, and over several problems."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.markers import CARETUPBASE
from matplotlib.ticker import LogLocator

from rcd._drawing import Axes, styles
from workflow.bench.standings import costs, median
from workflow.bench.tables import read_table
from workflow.experiment.entrants import symbol, told
from workflow.experiment.methods import Spec
from workflow.experiment.records import TROUBLES
from workflow.report.panels import Cast, Lines, Panel, publish

MEASURES = {"time": "seconds", "passes": "passes"}
MISSED = "a seed missed the target, and so costs more"


def profile(
    pdf: Path,
    png: Path,
    folder: Path,
    *tables: Path,
    labels: dict[str, str],
    families: dict[str, list[str]],
) -> None:
    """Dolan and Moré's performance profile, of the methods that run on every problem."""
    runs = costs(*map(read_table, tables))
    n_problems = runs["problem"].nunique()
    runs = runs[runs.groupby("method")["problem"].transform("nunique") == n_problems]
    title = (
        f"Performance profile over {n_problems} problems; each seed of each is a case\n"
        "A case is solved at its problem's target error in the ranking"
    )
    cast = Cast(labels)
    draws = {cost: partial(_profile, runs, cost) for cost in MEASURES}
    rows = {title: [Panel(cost, partial(draw, cast)) for cost, draw in draws.items()]}
    if families:
        rows = {
            f"By {cost}. {title}": cast.by_family(cost, families, draw)
            for cost, draw in draws.items()
        }
    publish(pdf, png, folder, rows, by_column=bool(families))


def ratios(runs: pd.DataFrame, cost: str) -> pd.DataFrame:
    """Each method's cost over the least, by case: inf for a miss. Unknown costs leave it out."""
    unknown = runs["method"][runs[cost].isna() & ~runs["status"].isin(TROUBLES)]
    known = runs[~runs["method"].isin(unknown)]
    spent = known.assign(spent=known[cost].where(known["reached"], np.inf))
    table = spent.pivot(index=["problem", "seed"], columns="method", values="spent")
    least = table.min(axis="columns")
    quotients = table.div(least, axis="index").mask(table == 0, 1).fillna(np.inf)
    return quotients[known["method"].unique()]


def _profile(runs: pd.DataFrame, cost: str, cast: Cast, ax: Axes) -> Lines:
    table = ratios(runs, cost)
    last = 1.5 * np.max(table.to_numpy(), where=np.isfinite(table.to_numpy()), initial=2)
    lines = {}
    for name, column in table.items():
        factors = np.unique([1, *column[np.isfinite(column)], last])
        shares = [(column <= factor).mean() for factor in factors]
        style: dict[str, Any] = cast.looks[name] | {"markerfacecolor": "white", "markersize": 4}
        (lines[name],) = ax.step(factors, shares, where="post", **style)
    ax.set(xscale="log", xlim=(1, last), ylim=(-0.03, 1.03), ylabel="share of cases solved")
    ax.set_xlabel(f"within this factor of the least {cost}")
    ax.xaxis.set(major_formatter="{x:g}", minor_formatter="{x:g}" if last < 10 else "")
    ax.grid(alpha=0.25)
    return cast.legend(lines)


def grid(
    pdf: Path,
    png: Path,
    folder: Path,
    *tables: Path,
    labels: dict[str, str],
    grids: dict[str, dict[str, Spec]],
) -> None:
    """A row for each problem and parameter. `grids` has each grid's methods and their points."""
    runs = costs(*map(read_table, tables))
    cast = Cast(labels)
    rows = {}
    for (problem, target), own in runs.groupby(["problem", "target"], sort=False):
        for given, points in grids.items():
            swept = own[own["method"].isin(points)]
            for option in [] if swept.empty else next(iter(points.values())):
                title = (
                    f"{given} on {problem}: cost of reaching error {target:.3g} against "
                    f"{symbol(option)}\nmedian and range over the seeds"
                )
                draw = partial(_against, swept, points, option, cast)
                stem = f"{problem}-{given}-{option}"
                rows[title] = [Panel(f"{stem}-{cost}", partial(draw, cost)) for cost in MEASURES]
    publish(pdf, png, folder, rows)


def _against(
    runs: pd.DataFrame, points: dict[str, Spec], option: str, cast: Cast, cost: str, ax: Axes
) -> Lines:
    """A line for each setting of the grid's other parameters, through each method's own marker."""
    values = list(dict.fromkeys(point[option] for point in points.values()))
    numeric = all(type(value) in (int, float) for value in values)
    places = dict(zip(values, values if numeric else range(len(values)), strict=True))
    series: dict[str, list[tuple[float, str]]] = {}
    for name, point in points.items():
        others = told({key: value for key, value in point.items() if key != option})
        series.setdefault(others, []).append((places[point[option]], name))
    lines: Lines = {}
    for others, look in styles(series).items():
        medians = []
        for place, name in sorted(series[others]):
            middle, marks = _mark(ax, place, runs[runs["method"] == name], cost, cast)
            medians.append((place, middle))
            lines |= marks
        (line,) = ax.plot(
            *np.transpose(medians), color="0.6", linestyle=look["linestyle"], zorder=1
        )
        lines |= {others: line} if others else {}
    if numeric and 0 < 10 * min(values) <= max(values):
        ax.set_xscale("log")
    ax.set_xticks(list(places.values()), list(map(str, values)), parse_math=False)
    ax.set_xticks([], minor=True)
    ax.update_datalim([(place, 1) for place in places.values()], updatey=False)
    ax.autoscale(axis="x")
    ax.set_xlabel(symbol(option), parse_math=False)
    ax.set(
        ylabel=f"{MEASURES[cost]} to error {runs['target'].iloc[0]:.3g}",
        yscale="log" if 0 < 10 * ax.dataLim.y0 < ax.dataLim.y1 else "linear",
    )
    if ax.get_yscale() == "log" and ax.dataLim.y1 < 1000 * ax.dataLim.y0:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set(major_formatter="{x:g}", minor_formatter="")
    ax.margins(y=0.12)  # for the marks of a miss
    ax.grid(alpha=0.25)
    return lines


def _mark(ax: Axes, x: float, seeds: pd.DataFrame, cost: str, cast: Cast) -> tuple[float, Lines]:
    """One combination. Its median is NaN if that is only a bound, so that no line goes through."""
    spent = seeds[cost].dropna()
    if spent.empty:
        troubles = " or ".join(word for word in TROUBLES if word in set(seeds["status"]))
        top = ax.get_xaxis_transform()
        return np.nan, {troubles: ax.plot(x, 0.95, "kx", transform=top)[0]} if troubles else {}
    name = seeds["method"].iloc[0]
    style: dict[str, Any] = cast.looks[name] | {"linestyle": "", "markerfacecolor": "white"}
    ax.vlines(x, spent.min(), spent.max(), color=style["color"], linewidth=1)
    lines = cast.legend({name: ax.plot(x, median(seeds, cost), **style)[0]})
    if len(missed := seeds[cost][~seeds["reached"]].dropna()):
        arrow: dict[str, Any] = {"marker": CARETUPBASE, "color": "black", "linestyle": ""}
        (lines[MISSED],) = ax.plot(x, missed.max(), **arrow)
    return median(seeds, cost) if 2 * seeds["reached"].sum() > len(seeds) else np.nan, lines
