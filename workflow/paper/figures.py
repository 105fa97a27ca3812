"""The convergence figures: the paper's two panels per problem, and two of the relative error."""

from pathlib import Path
from string import ascii_lowercase
from typing import Any

from matplotlib.figure import Figure

from rcd._drawing import draw, styles
from rcd._support.files import atomic_write
from workflow.paper.tables import read_table

PANELS = [("iteration", "objective"), ("time", "objective"), ("time", "error"), ("passes", "error")]


def save(figure: Figure, *paths: Path) -> None:
    for path in paths:
        with atomic_write(path) as partial:
            figure.savefig(partial, dpi=150)


def convergence(pdf: Path, png: Path, traces_csv: Path, problems_csv: Path, name: str) -> None:
    """Draw a row of panels for each problem whose figure is `name`."""
    traces = read_table(traces_csv)
    problems = read_table(problems_csv)
    problems = problems[problems["figure"] == name]
    line_styles = styles(traces["method"].unique())
    lines: dict[str, Any] = {}
    figure = Figure(figsize=(13, 0.4 + 3.8 * len(problems)), layout="constrained")
    rows = figure.subfigures(len(problems), squeeze=False)[:, 0]
    for number, (row, problem) in enumerate(zip(rows, problems.itertuples(), strict=True)):
        points = traces[traces["problem"] == problem.problem]
        runs = {
            method: [trace for _, trace in group.groupby("seed")]
            for method, group in points.groupby("method", sort=False)
        }
        row.suptitle(caption(problem, points["seed"].nunique()), fontsize=10.5, parse_math=False)
        axes = row.subplots(1, 4, gridspec_kw={"wspace": 0.06})
        for column, (ax, (x, y)) in enumerate(zip(axes, PANELS, strict=True)):
            lines |= dict(zip(runs, draw(ax, runs, x, y, line_styles), strict=True))
            ax.set_title(f"({ascii_lowercase[(4 * number + column) % 26]})", loc="left", size=10)
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=7, handlelength=4)
    save(figure, pdf, png)


def caption(problem: Any, n_seeds: int) -> str:
    """Three lines from a row of problems.csv: what was solved, its size, and how it was timed."""
    loss = {"squared": "ℓ1 least squares", "logistic": "ℓ1 logistic regression"}[problem.loss]
    gap = problem.f_star_gap / problem.f_star
    optimum = {
        "known": "F* known",
        "certified": f"F* certified to {max(gap, 1e-16):.0e}",
        "bound": f"F* NOT certified: a lower bound, with relative gap {gap:.1g}",
    }[problem.f_star_source]
    facts = [
        f"m = {problem.n_samples:,}, N = {problem.n_features:,}, {problem.nnz:,} nonzeros",
        f"c = {problem.c:.4g}" + (f", τ = {problem.tau:,.0f}" if problem.tau > 0 else ""),
        optimum,
    ]
    if problem.optimum_accuracy >= 0:
        facts.append(f"training accuracy {problem.optimum_accuracy:.2%} at the optimum")
    ending = f", or until error {problem.stop_error:g}" if problem.stop_error > 0 else ""
    timing = [
        f"at most {problem.budget:g} s a run{ending}",
        "methods took turns on one core"
        if problem.timing == "turns"
        else "timed one after another",
        f"median and range of {n_seeds} seeds" if n_seeds > 1 else "one seed",
    ]
    if problem.instance_per_seed and n_seeds > 1:
        timing.append("an instance for each")
    return f"{problem.problem}: {loss} on {problem.data}\n{'; '.join(facts)}\n{'; '.join(timing)}"
