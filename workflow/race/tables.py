"""The race's tables, as people read them."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from workflow.race import ratios


def sections(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table, after its heading if it needs one."""
    yield "", times(table)
    yield "", summary(table)
    if table["score"].notna().any():
        yield "The least mean validation loss:", scores(table)
    yield "Peak memory in MiB, data included:", figures(table, "peak_mb", ",.0f")


def best_peers(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each problem: our seconds, and those of the best peer alone."""
    ours = table[~table["peer"]]
    shown = _grid(ours, seconds)
    rows = ratios.headline(table)
    best = ratios.timed(table[table["peer"]]).drop_duplicates("problem")
    by_problem = {row.problem: row for row in best.itertuples()}
    peers = [by_problem.get(problem) for problem in rows["problem"]]
    shown["best peer"] = [_name(peer) if peer else "" for peer in peers]
    shown["its time"] = [seconds(peer) if peer else "" for peer in peers]
    shown["ratio"] = [ratios.ratio(row) for row in rows.itertuples()]
    return shown.reset_index()


def _name(peer: Any) -> str:
    return peer.method if peer.status == "reached" else "none finished"


def times(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each problem: everyone's seconds, and our ratios."""
    ours = table[~table["peer"]]
    titles = {method: ratios.title(rows) for method, rows in ours.groupby("method")}
    shown = _grid(ours, ratios.ratio).rename(columns=titles)
    return _grid(table, seconds).join(shown).reset_index()


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Each of our methods' ratios on all problems, and apart for those held out and each subset."""
    lines = []
    for _, rows in table[~table["peer"]].groupby("method", sort=False):
        held_out = rows["held_out"]
        sets = {"all": rows}
        if held_out.any():
            sets |= {"tuned": rows[~held_out], "held out (†)": rows[held_out]}
        sets |= ratios.subsets(rows)
        lines += [
            {
                "ratio": f"{ratios.title(rows)}, {name}",
                "problems": str(len(chosen)),
                "geometric mean": ratios.geometric_mean(chosen),
                "worst case": ratios.worst_case(chosen),
            }
            for name, chosen in sets.items()
            if len(chosen)
        ]
    return pd.DataFrame(lines)


def scores(table: pd.DataFrame) -> pd.DataFrame:
    return figures(table[table["score"].notna()], "score", ".5g")


def figures(table: pd.DataFrame, column: str, spec: str) -> pd.DataFrame:
    """One column of the results, in the format `spec`, by problem and contestant."""

    def cell(row: Any) -> str:
        value = getattr(row, column)
        return "" if pd.isna(value) else format(value, spec)

    return _grid(table, cell).reset_index()


def seconds(row: Any) -> str:
    """A contestant's time, or why it has none."""
    cells = {
        "reached": f"{row.time:.3g}",
        "timeout": f"> {row.time:.3g}",
        "not certified": f"{row.time:.3g}, not certified",
        "not applicable": "n/a",
    }
    return cells.get(row.status, row.status)


def _grid(table: pd.DataFrame, cell: Callable[[Any], str]) -> pd.DataFrame:
    names = table["problem"].mask(table["held_out"], table["problem"] + " †")
    cells = table.assign(problem=names, cell=[cell(row) for row in table.itertuples()])
    grid = cells.pivot(index="problem", columns="method", values="cell")
    return grid.loc[names.unique(), table["method"].unique()]


def markdown(frame: pd.DataFrame) -> str:
    rule = ["---", *["---:"] * (frame.shape[1] - 1)]
    rows = [frame.columns, rule, *frame.fillna("").itertuples(index=False)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
