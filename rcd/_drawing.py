"""Convergence curves, drawn alike by `rcd.plot` and by the workflow's figures."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

try:
    from matplotlib.axes import Axes as Axes
except ImportError as error:
    raise ImportError("Plots need Matplotlib. Install it with: pip install matplotlib") from error

X_LABELS = {"iteration": "iterations", "time": "time (s)", "passes": "passes over the data"}
Y_LABELS = {"objective": "$F(x)$", "error": "$(F(x) - F^*) \\,/\\, F^*$"}
_SMALLEST_ERROR = 1e-14  # below this, a difference of two objectives is rounding
_SOLVED = 1e-10  # a curve that flattens below this has met the accuracy of F*
_FLAT = 1.01  # times a curve's last value
_OUTLASTS = 1.01  # runs that their budget ends differ by less
_POINTS = 500  # on a line: more than a panel has pixels
_MARKS = 4  # on a line
# These look the same in every figure. Dashes and markers keep lines apart in grey.
_FIXED = "rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2", "hybrid", "auto"
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "black", "#56B4E9", "#777777"]
_COLOURS += ["#882255", "#999933", "#332288", "#44AA99", "#8C510A"]
_DASHES = ["--", "-", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 1))]
_MARKERS = "os^vDXP<>*h"


def styles(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Matplotlib's line options for each label."""
    spare = count(len(_FIXED))
    slots = {name: _FIXED.index(name) if name in _FIXED else next(spare) for name in labels}
    cycles: dict[str, Sequence[Any]] = {"color": _COLOURS, "linestyle": _DASHES, "marker": _MARKERS}
    return {
        name: {option: cycle[slot % len(cycle)] for option, cycle in cycles.items()}
        for name, slot in slots.items()
    }


def draw(
    ax: Axes,
    runs: Mapping[str, Sequence[Any]],
    x: str,
    y: str,
    looks: Mapping[str, Any],
    log_x: bool = False,
) -> list[Any]:
    """Draw the median and the range of each label's traces, and return the median lines.

    Nothing is drawn where a run has no data. One that outlasts the median goes on as a thin line.
    """
    log_x |= y == "objective"  # the error gets a linear axis, on which a linear rate is straight
    log_y = y != "objective"
    lines = []
    for label, group in runs.items():
        curves = _curves(group, x, y, log_x)
        grid, values, running = _align(curves, log_x, log_y)
        marked = np.linspace(len(grid) - 1, 0, min(len(grid), _MARKS), endpoint=False).astype(int)
        style = {**looks[label], "markevery": list(marked), "markerfacecolor": "white"}
        lines += ax.plot(grid, np.median(values, axis=0), markersize=5, **style)
        low = values.min(axis=0, where=running, initial=np.inf)
        high = values.max(axis=0, where=running, initial=-np.inf)
        ax.fill_between(grid, low, high, color=style["color"], alpha=0.2, linewidth=0)
        for curve in curves:
            if len(grid) and curve[0, -1] > _OUTLASTS * grid[-1]:
                tail = np.append(grid[-1], curve[0, curve[0] > grid[-1]])
                alone = _values(curve, tail, log_x, log_y)
                ax.plot(tail, alone, color=style["color"], linewidth=0.6)
    limits = ax.dataLim
    ax.set(xlabel=X_LABELS[x], ylabel=Y_LABELS.get(y))
    ax.set_xscale("log" if log_x and 0 < limits.x1 < np.inf else "linear")
    ax.set_yscale("log" if 0 < 10 * limits.y0 < limits.y1 else "linear")
    ax.grid(alpha=0.25)
    return lines


class _Aligned(NamedTuple):
    grid: np.ndarray
    values: np.ndarray  # a row for each trace
    running: np.ndarray  # whether the trace reaches that far


def _curves(group: Sequence[Any], x: str, y: str, log_x: bool) -> list[np.ndarray]:
    """The points that can be drawn. Unknown passes cannot, nor x = 0 on a logarithmic axis."""
    curves = [np.array([trace[x], trace[y]], dtype=float) for trace in group]
    curves = [curve[:, np.isfinite(curve).all(axis=0)] for curve in curves]
    if log_x:
        curves = [curve[:, curve[0] > 0] for curve in curves]
    return [_until_solved(curve) if y == "error" else curve for curve in curves if curve.size]


def _align(curves: list[np.ndarray], log_x: bool, log_y: bool) -> _Aligned:
    """The curves at common points, as far as their median is the value of runs that go on."""
    if not curves:
        return _Aligned(np.empty(0), np.empty((1, 0)), np.empty((1, 0), bool))
    ends = np.sort([curve[0, -1] for curve in curves])
    last = ends[(len(ends) - 1) // 2]
    first = max(curve[0, 0] for curve in curves)
    if first >= last:  # one seed's first step outlasted the others' runs, and would hide them all
        first = np.sort([curve[0, 0] for curve in curves])[len(curves) // 2]
    grid = (np.geomspace if log_x else np.linspace)(first, last, _POINTS if last > first else 1)
    grid = np.union1d(grid, ends[(first < ends) & (ends < last)])
    values = np.array([_values(curve, grid, log_x, log_y) for curve in curves])
    running = np.array([(at[0] <= grid) & (grid <= at[-1]) for at, _ in curves])
    waiting = np.array([grid < at[0] for at, _ in curves])
    values[waiting] = np.inf  # it has not moved yet, so it is above those that have
    # The median is known while it would be the same however far the ended runs had fallen.
    fallen = np.where(running | waiting, values, -np.inf)
    known = np.median(fallen, axis=0) == np.median(values, axis=0)
    shown = np.logical_and.accumulate(known)
    return _Aligned(grid[shown], values[:, shown], running[:, shown])


def _values(curve: np.ndarray, grid: np.ndarray, log_x: bool, log_y: bool) -> np.ndarray:
    at, values = curve
    if log_x:
        grid, at = np.log(grid), np.log(at)
    if not log_y:
        return np.interp(grid, at, values)
    return np.exp(np.interp(grid, at, np.log(np.maximum(values, _SMALLEST_ERROR))))


def _until_solved(curve: np.ndarray) -> np.ndarray:
    """Drop the tail that idles at the accuracy of F*, which would squeeze the other lines."""
    floor = np.clip(_FLAT * curve[1, -1], _SMALLEST_ERROR, _SOLVED)
    solved = np.flatnonzero(curve[1] <= floor)
    return curve[:, : solved[0] + 1] if len(solved) else curve
