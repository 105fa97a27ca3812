"""Plots of convergence, of a path and of its cross-validation."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from rcd._drawing import X_LABELS, Y_LABELS, Axes, draw, styles
from rcd._solve.cv.curve import Curve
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
    """Plot the traces of results on one problem.

    Parameters
    ----------
    results : Result, iterable or mapping of Result
        Those of one method are drawn as their median, with their range shaded. A mapping names each
        line.
    x : {"time", "iteration", "passes"}, default "time"
        The cost.
    y : {"objective", "error"}, default "objective"
        The error is (F − F*)/F*.
    f_star : float, optional
        By default, the best lower bound that a result proves.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> rcd.plot.traces(rcd.solve(problem, "rcd-v1")).get_xlabel()
    'time (s)'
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
    """Plot each coefficient of a path against c, up to the 2,000 largest.

    Parameters
    ----------
    points : iterable of (c, Result), or mapping
        As `rcd.path` gives them.
    names : iterable of str, optional
        The features'. The eight largest coefficients are labelled with these, or else their
        indices, and with many classes by their class's place too.
    chosen : float, optional
        A line marks this c.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> len(rcd.plot.coefficients(rcd.path(loss), names=["age", "dose"]).lines)
    2
    """
    cs = []
    rows = []  # sparse, so that a long path of wide solutions fits in memory
    for c, result in points.items() if isinstance(points, Mapping) else points:
        cs.append(c)
        rows.append(sparse.csr_array(result.coef.reshape(1, -1)))
    if not rows:
        raise ValueError("points is empty; a path can be consumed only once")
    table = sparse.vstack(rows, format="csc")
    listed = None if names is None else list(names)
    n = result.n_features
    if listed is not None and len(listed) != n:
        raise ValueError(f"names has {len(listed)} entries for {n} features")
    sizes = abs(table).max(axis=0).toarray().ravel()
    largest = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _MOST_LINES)]
    values = table[:, largest].toarray()

    ax = ax or _new_axes()
    ax.plot(cs, values[:, _NAMED:], color="0.75", linewidth=0.6)
    lines = ax.plot(cs, values[:, :_NAMED])
    if lines:
        named = largest[:_NAMED]
        labels = [f"x[{j}]" if listed is None else str(listed[j]) for j in named % n]
        if result.n_outputs > 1:
            labels = [f"{label}, class {k}" for label, k in zip(labels, named // n, strict=True)]
        _legend(ax, lines, labels, loc="upper left", ncols=2, fontsize="small")
    if chosen is not None:
        ax.axvline(chosen, **_MARK)
    _over_c(ax, cs, "coefficient")
    return ax


def validation(cs: Any, errors: Any, *, ax: Axes | None = None) -> Axes:
    """Plot the mean error over the folds against c, with its standard error.

    Lines mark the c of least error, and the largest c within one standard error of that.

    Parameters
    ----------
    cs : array
        The values of c.
    errors : array
        A row for each c and a column for each fold, as `LassoCV.mse_path_` has.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.

    Examples
    --------
    >>> rcd.plot.validation([10, 1], [[5, 7], [2, 4]]).lines[0].get_ydata()
    array([6., 3.])
    """
    if np.ndim(cs) == 2:
        raise ValueError("cs has a row for each l1_ratio; pick one, and the same of errors")
    cs = vector("cs", cs, low=0)
    errors = np.asarray(errors, float)
    long_axes = errors.squeeze().shape  # estimators drop, or add, an axis of length 1
    fits = len(long_axes) <= 1 if len(cs) == 1 else len(long_axes) <= 2 and len(cs) in long_axes[:1]
    if errors.ndim != 2 and errors.size and fits:
        errors = errors.reshape(len(cs), -1)
    if errors.ndim != 2 or len(errors) != len(cs) or not errors.size:
        wanted = f"a row for each of {len(cs)} values of c and a column for each fold"
        raise ValueError(f"errors must have {wanted}, but has shape {errors.shape}")
    falling = np.argsort(-cs)
    cs = cs[falling]
    curve = Curve(errors[falling])
    mean, spread = curve.means, curve.standard_errors
    best, simplest = cs[curve.best], cs[curve.within_one_error]

    ax = ax or _new_axes()
    [line] = ax.plot(cs, mean, marker=".")
    band = ax.fill_between(cs, mean - spread, mean + spread, color=line.get_color(), alpha=0.2)
    marks = [ax.axvline(c, **_MARK) for c in (best, simplest)]
    marks[1].set_linestyle("--")
    choices = f"least, at {best:.3g}", f"within one standard error, at {simplest:.3g}"
    _legend(ax, [(band, line), *marks], ["mean ± standard error", *choices])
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
