"""Who wins where: among the reference methods, and with `auto` and the outside solvers too."""

from pathlib import Path

import pandas as pd

from rcd._support.files import atomic_write
from workflow.bench.tables import read_table, write_table
from workflow.report import latex, tables


def publish(
    csv: Path, tex: Path, standings: Path, labels: dict[str, str], libraries: list[str]
) -> None:
    table = winners(read_table(standings), labels, libraries)
    write_table(csv, table)
    with atomic_write(tex) as partial:
        partial.write_text(latex.plain(table), encoding="utf-8")


def winners(standings: pd.DataFrame, labels: dict[str, str], libraries: list[str]) -> pd.DataFrame:
    """As text. Only a method that reaches the target can win."""
    rows = []
    for problem, ranked in standings.groupby("problem", sort=False):
        solved = ranked[2 * ranked["reached"] > ranked["seeds"]]
        solved = solved.assign(label=solved["method"].map(labels))
        reference = solved[~solved["method"].isin(libraries)]
        rows.append(
            {
                "problem": problem,
                "fastest of all": _first(solved, "time"),
                "fastest reference": _first(reference, "time"),
                "next reference": _first(reference.iloc[1:], "time"),
                "fewest passes": _first(reference, "passes"),
                "solved by": f"{len(solved)} of {len(ranked)}",
            }
        )
    return pd.DataFrame(rows)


def _first(ranked: pd.DataFrame, cost: str) -> str:
    known = ranked.dropna(subset=cost)
    if known.empty:
        return "none"
    best = known.loc[known[cost].idxmin()]
    return f"{best['label']} ({tables.cell(best[cost])}{' s' * (cost == 'time')})"


def block_sizes(summary: pd.DataFrame) -> pd.DataFrame:
    """The τ/N that each method chose on each problem."""
    chosen = summary.dropna(subset="tau_ratio")
    table = chosen.pivot_table("tau_ratio", "problem", "method", "median", sort=False)
    return table.reset_index().rename_axis(columns=None)
