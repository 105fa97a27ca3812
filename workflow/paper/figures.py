"""The convergence figures: the paper's two panels per problem, and two of the relative error."""

from pathlib import Path
from string import ascii_lowercase
from typing import Any

from matplotlib.figure import Figure

from rcd._drawing import draw as _draw
from rcd._drawing import styles as _styles
from rcd._support.files import atomic_write
from workflow.paper.tables import read_table

PANELS = [("iteration", "objective"), ("time", "objective"), ("time", "error"), ("passes", "error")]


def save(figure: Figure, *paths: Path) -> None:
    for path in paths:
        with atomic_write(path) as partial:
            figure.savefig(partial, dpi=150)


def convergence(pdf: Path, png: Path, traces_csv: Path, problems_csv: Path, name: str) -> None:
    """Draw a row of panels for each problem whose figure is `name`."""
    traces, problems = read_table(traces_csv), read_table(problems_csv)
    problems = problems[problems["figure"] == name]
    styles = _styles(traces["method"].unique())
    lines: dict[str, Any] = {}
    figure = Figure(figsize=(13, 0.4 + 3.6 * len(problems)), layout="constrained")
    rows = figure.subfigures(len(problems), squeeze=False)[:, 0]
    for number, (row, problem) in enumerate(zip(rows, problems.itertuples(), strict=True)):
        points = traces[traces["problem"] == problem.problem]
        runs = {
            method: [trace for _, trace in group.groupby("seed")]
            for method, group in points.groupby("method", sort=False)
        }
        row.suptitle(_caption(problem, points["seed"].nunique()), fontsize=10.5, parse_math=False)
        axes = row.subplots(1, 4, gridspec_kw={"wspace": 0.06})
        for column, (ax, (x, y)) in enumerate(zip(axes, PANELS, strict=True)):
            lines |= dict(zip(runs, _draw(ax, runs, x, y, styles), strict=True))
            ax.set_title(f"({ascii_lowercase[(4 * number + column) % 26]})", loc="left", size=10)
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=7, handlelength=4)
    save(figure, pdf, png)


def _caption(problem: Any, n_seeds: int) -> str:
    loss = {"squared": "ℓ1 least squares", "logistic": "ℓ1 logistic regression"}[problem.loss]
    gap = problem.f_star_gap / problem.f_star
    optimum = {
        "known": "F* known",
        "certified": "F* certified to 1e-10",
        "bound": f"F* NOT certified: a lower bound, with relative gap {gap:.1g}",
    }[problem.f_star_source]
    facts = [
        f"m = {problem.n_samples:,}, N = {problem.n_features:,}, {problem.nnz:,} nonzeros",
        f"c = {problem.c:.4g}" + (f", τ = {problem.tau:,.0f}" if problem.tau > 0 else ""),
        f"{problem.budget:g} s a run",
        f"median and range of {n_seeds} seeds" if n_seeds > 1 else "one seed",
        optimum,
    ]
    return f"{problem.problem}: {loss} on {problem.data}\n{'; '.join(facts)}"
