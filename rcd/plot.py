"""Convergence plots."""

from collections.abc import Iterable, Mapping
from typing import Any

from rcd._drawing import X_LABELS, Y_LABELS, Axes, draw, styles
from rcd._solve.result import Result

__all__ = ["traces"]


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
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    lines = draw(ax, runs, x, y, styles(runs))
    for text in ax.legend(lines, list(runs)).get_texts():
        text.set_parse_math(False)
    return ax


def _named(result: Result) -> tuple[str, Result]:
    return result.method, result
