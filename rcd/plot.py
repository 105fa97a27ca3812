"""Plots of convergence, of a path and of its cross-validation."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from rcd._drawing import X_LABELS, Y_LABELS, Axes, draw, styles
from rcd._solve.result import Result
from rcd._support.checks import vector

__all__ = ["coefficients", "traces", "validation"]

_NAMED = 8  # coefficients get a colour and a name; a longer legend would hide the lines
_MOST_LINES = 2000  # smaller coefficients than these merge into the axis
_MARK: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}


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
    for name, value, choices in ("x", x, X_LABELS), ("y", y, Y_LABELS):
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
    ax = ax or _new_axes()
    lines = draw(ax, runs, x, y, styles(runs))
    _legend(ax, lines, list(runs))
    return ax


def coefficients(
    points: Iterable[tuple[float, Result]] | Mapping[float, Result],
    *,
    names: Iterable[str] | None = None,
    chosen: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each coefficient of an `rcd.path` against c, and return the axes.

    The largest are labelled, with their `names` or else their indices. A line marks c = `chosen`.
    """
    cs = []
    rows = []  # sparse, so that a long path of wide solutions fits in memory
    for c, result in points.items() if isinstance(points, Mapping) else points:
        cs.append(c)
        rows.append(sparse.csr_array(result.coef[np.newaxis]))
    if not rows:
        raise ValueError("points is empty; a path can be consumed only once")
    table = sparse.vstack(rows, format="csc")
    listed = None if names is None else list(names)
    if listed is not None and len(listed) != table.shape[1]:
        raise ValueError(f"names has {len(listed)} entries for {table.shape[1]} features")
    sizes = abs(table).max(axis=0).toarray().ravel()
    largest = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _MOST_LINES)]
    values = table[:, largest].toarray()

    ax = ax or _new_axes()
    ax.plot(cs, values[:, _NAMED:], color="0.75", linewidth=0.6)
    lines = ax.plot(cs, values[:, :_NAMED])
    if lines:
        labels = [f"x[{j}]" if listed is None else str(listed[j]) for j in largest[:_NAMED]]
        _legend(ax, lines, labels, loc="upper left", ncols=2, fontsize="small")
    if chosen is not None:
        ax.axvline(chosen, **_MARK)
    _over_c(ax, cs, "coefficient")
    return ax


def validation(cs: Any, errors: Any, *, ax: Axes | None = None) -> Axes:
    """Plot the mean error over the folds against c, and return the axes.

    `errors` has a row for each c and a column for each fold, as `LassoCV.mse_path_` has. A band
    shows one standard error, and a line marks the least mean.
    """
    cs = vector("cs", cs, low=0)
    errors = np.asarray(errors, float)
    if errors.ndim != 2 or len(errors) != len(cs) or not errors.size:
        wanted = f"a row for each of {len(cs)} values of c and a column for each fold"
        raise ValueError(f"errors must have {wanted}, but has shape {errors.shape}")
    falling = np.argsort(-cs)
    cs = cs[falling]
    mean = errors.mean(axis=1)[falling]
    spread = errors.std(axis=1)[falling] / np.sqrt(max(errors.shape[1] - 1, 1))
    best = cs[mean.argmin()]

    ax = ax or _new_axes()
    [line] = ax.plot(cs, mean, marker=".")
    band = ax.fill_between(cs, mean - spread, mean + spread, color=line.get_color(), alpha=0.2)
    mark = ax.axvline(best, **_MARK)
    _legend(ax, [(band, line), mark], ["mean ± standard error", f"least, at {best:.3g}"])
    _over_c(ax, cs, "held-out error")
    return ax


def _new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _legend(ax: Axes, handles: list[Any], labels: list[str], **options: Any) -> None:
    for text in ax.legend(handles, labels, **options).get_texts():
        text.set_parse_math(False)


def _over_c(ax: Axes, cs: Any, ylabel: str) -> None:
    """c falls from left to right, as a path does."""
    ax.set(xlabel="c", ylabel=ylabel, xscale="log" if min(cs) > 0 else "linear")
    ax.xaxis.set_inverted(True)
    ax.grid(alpha=0.25)


def _named(result: Result) -> tuple[str, Result]:
    return result.method, result
