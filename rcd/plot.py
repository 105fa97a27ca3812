"""Convergence plots. The workflow's figures use the same styles and drawing code."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from rcd._solve.result import Result

try:
    from matplotlib.axes import Axes
except ImportError as error:
    raise ImportError("Plots need Matplotlib. Install it with: pip install matplotlib") from error

__all__ = ["traces"]

_X_LABELS = {"iteration": "iterations", "time": "time (s)", "passes": "passes over the data"}
_Y_LABELS = {"objective": "$F(x)$", "error": "$(F(x) - F^*) \\,/\\, F^*$"}
_SMALLEST_ERROR = 1e-14  # below this, a difference of two objectives is rounding
# A preset looks the same in every figure. Dashes and markers keep lines apart in grey.
_PRESETS = ["rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2", "hybrid", "auto"]
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "black", "#56B4E9", "#777777"]
_DASHES = ["--", "-", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 1))]
_MARKERS = "os^vDXP<>*h"


def traces(
    results: Result | Iterable[Result] | Mapping[str, Result],
    x: str = "time",
    y: str = "objective",
    *,
    f_star: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the traces of results on one problem, and return the axes.

    Results of the same method are drawn as their median, with their range shaded; pass a mapping
    to name each line yourself. `x` is "time", "iteration" or "passes". `y` is "objective", or
    "error" for (F − F*)/F*, where `f_star` defaults to the best lower bound that a result proves.
    """
    for name, value, choices in ("x", x, _X_LABELS), ("y", y, _Y_LABELS):
        if value not in choices:
            raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    results = [results] if isinstance(results, Result) else results
    named = list(results.items() if isinstance(results, Mapping) else map(_named, results))
    if not named:
        raise ValueError("results is empty")
    if y == "error" and f_star is None:
        f_star = max((r.objective - r.gap for _, r in named if r.gap < r.objective), default=0.0)
    if y == "error" and not (f_star and f_star > 0):
        raise ValueError('y="error" needs F* > 0, and the results prove none: pass f_star')
    runs: dict[str, list[Mapping[str, Any]]] = {}
    for label, result in named:
        error = {"error": result.trace["objective"] / f_star - 1} if f_star else {}
        runs.setdefault(label, []).append({**result.trace, **error})
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    for text in ax.legend(_draw(ax, runs, x, y, _styles(runs)), list(runs)).get_texts():
        text.set_parse_math(False)
    return ax


def _named(result: Result) -> tuple[str, Result]:
    return result.method, result


def _styles(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Matplotlib's line options for each label."""
    spare = count(len(_PRESETS))
    slots = {name: _PRESETS.index(name) if name in _PRESETS else next(spare) for name in labels}
    cycles: dict[str, Sequence[Any]] = {"color": _COLOURS, "linestyle": _DASHES, "marker": _MARKERS}
    return {
        name: {option: cycle[slot % len(cycle)] for option, cycle in cycles.items()}
        for name, slot in slots.items()
    }


def _draw(
    ax: Axes, runs: Mapping[str, Sequence[Any]], x: str, y: str, styles: Mapping[str, Any]
) -> list[Any]:
    """Draw the median and the range of each label's traces, and return the median lines."""
    log_x = y == "objective"  # the error gets a linear axis, on which a linear rate is straight
    lines = []
    for label, group in runs.items():
        grid, values, running = _align(group, x, y, log_x)
        marked = np.linspace(len(grid) - 1, 0, min(len(grid), 4), endpoint=False).astype(int)
        style = {**styles[label], "markevery": list(marked), "markerfacecolor": "white"}
        lines += ax.plot(grid, np.median(values, axis=0), markersize=5, **style)
        low = values.min(axis=0, where=running, initial=np.inf)
        high = values.max(axis=0, where=running, initial=-np.inf)
        ax.fill_between(grid, low, high, color=style["color"], alpha=0.2, linewidth=0)
    limits = ax.dataLim
    ax.set(xlabel=_X_LABELS[x], ylabel=_Y_LABELS[y])
    ax.set_xscale("log" if log_x and 0 < limits.x1 < np.inf else "linear")
    ax.set_yscale("log" if 0 < 10 * limits.y0 < limits.y1 else "linear")
    ax.grid(alpha=0.25)
    return lines


def _align(group: Sequence[Any], x: str, y: str, log_x: bool) -> tuple[np.ndarray, ...]:
    """Common points, each trace's values at them, and whether the trace reaches that far."""
    curves = [np.array([trace[x], trace[y]], dtype=float) for trace in group]
    if log_x:  # there is no place for the start, at x = 0
        curves = [curve[:, curve[0] > 0] for curve in curves if curve[0, -1] > 0]
    else:
        curves = [_until_solved(curve) for curve in curves]
    if not curves:
        return np.empty(0), np.empty((1, 0)), np.empty((1, 0), bool)
    first, last = np.median([curve[0, [0, -1]] for curve in curves], axis=0)
    grid = (np.geomspace if log_x else np.linspace)(first, last, 500 if last > first else 1)
    if log_x:
        values = np.array([np.interp(np.log(grid), np.log(at), F) for at, F in curves])
    else:
        logs = [(at, np.log(np.maximum(error, _SMALLEST_ERROR))) for at, error in curves]
        values = np.exp([np.interp(grid, *curve) for curve in logs])
    return grid, values, np.array([grid <= at[-1] for at, _ in curves])


def _until_solved(curve: np.ndarray) -> np.ndarray:
    """Drop the tail that idles at the accuracy of F*, which would squeeze the other lines."""
    floor = np.clip(1.01 * curve[1, -1], _SMALLEST_ERROR, 1e-10)
    solved = np.flatnonzero(curve[1] <= floor)
    return curve[:, : solved[0] + 1] if len(solved) else curve
