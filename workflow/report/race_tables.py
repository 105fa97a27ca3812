"""The race's tables, as people read them."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from workflow.report import ratios
from workflow.report.tables import rounded_down

_SCORED = "Ours are certified; each peer has its best tolerance."
_NOTES = {
    "solve": f"Seconds to (F − F*)/F* ≤ {{}}. {_SCORED}",
    "path": f"Seconds a path, to (F − F*)/F* ≤ {{}} at every c. {_SCORED}",
    "cv": "Seconds to cross-validate and refit, at each library's default accuracy.",
    "grid": (
        "Seconds to cross-validate and refit, on the same grid and folds. Ours are certified to "
        "(F − F*)/F* ≤ {} in every fit; each peer has the tolerance that its path needs for that."
    ),
    "fit": f"Seconds for a whole call, to (F − F*)/F* ≤ {{}}. {_SCORED}",
}


def note(table: pd.DataFrame, provenance: pd.DataFrame) -> str:
    """What the times are, and where they were measured."""
    job = table["job"].iloc[0]
    validated = table["score"].notna().groupby(table["problem"]).any()
    on_grid = table["tol"][table["score"].notna()].notna().any()  # a default has no tolerance
    kind = "grid" if on_grid else "cv"
    told = [_NOTES[kind if validated.all() else job].format(f"{table['accuracy'].iloc[0]:g}")]
    if job == "fit" and validated.any() and not on_grid:
        told.append("Each library cross-validates on its own default grid.")
    others = table["accuracy"][table["accuracy"] != table["accuracy"].iloc[0]]
    for caveats in others.map("The accuracy is {:g}".format), table["caveat"]:
        for caveat, names in table["problem"].groupby(caveats):
            told.append(f"{caveat}, on {', '.join(names.unique())}.")
    commits = provenance["commit"].fillna("unknown").str.replace(r"(?<=^\w{7})\w+", "", regex=True)
    for cpu, own in commits.groupby(provenance["cpu"]):  # "-dirty" stays
        told.append(f"Measured at commit {' and '.join(own.unique())}, on {cpu}.")
    return " ".join(told)


def overview(races: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A line for each race and subset. Problems with no ratio are left out of the means."""
    lines = []
    for name, table in races.items():
        everything = ratios.headline(table)
        subsets = {f"– {title}": rows for title, rows in ratios.subsets(everything).items()}
        for title, rows in ({name: everything} | subsets).items():
            rated = rows[rows["ratio"].notna()]
            held_out = rated[rated["held_out"]]
            count = str(len(rows)) if len(rated) == len(rows) else f"{len(rated)} of {len(rows)}"
            apart = f"{ratios.geometric_mean(held_out)}, on {len(held_out)}"
            line = {"race": title, "problems": count}
            line["geometric mean"] = ratios.geometric_mean(rated)
            line["held out from tuning"] = apart if len(held_out) else "none"
            line["worst case"] = ratios.worst_case(rated if len(rated) else rows)
            lines.append(line | {"slower on": str((rated["ratio"] < 1).sum())})
    return pd.DataFrame(lines)


def sections(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table, after its heading if it needs one."""
    yield "", times(table)
    yield "", summary(table)
    if table["score"].notna().any():
        yield "The least mean validation loss:", scores(table)
    yield "Peak memory in MiB, data included:", figures(table, "peak_mb", ",.0f")


def best_peers(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each problem: our seconds, and those of the best peer alone."""
    shown = _grid(table[~table["peer"]], seconds)
    rows = ratios.headline(table)
    best = ratios.timed(table[table["peer"]]).drop_duplicates("problem")
    by_problem = {row.problem: row for row in best.itertuples()}
    peers = [by_problem.get(problem) for problem in rows["problem"]]
    shown["best peer"] = [_name(peer) if peer else "" for peer in peers]
    shown["its time"] = [seconds(peer) if peer else "" for peer in peers]
    shown["ratio"] = [ratios.ratio(row) for row in rows.itertuples()]
    return shown.reset_index()


def _name(peer: Any) -> str:
    return peer.method if peer.status == "reached" else "cut off"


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
    """One column of the results, in the format `spec`, by problem and entrant."""

    def cell(row: Any) -> str:
        value = getattr(row, column)
        return "" if pd.isna(value) else format(value, spec)

    return _grid(table, cell).reset_index()


def seconds(row: Any) -> str:
    """An entrant's time, or why it has none."""
    cells = {
        "reached": f"{row.time:.3g}",
        "timeout": f"> {rounded_down(row.time):.3g}",
        "not certified": f"{row.time:.3g}, not certified",
        "not applicable": "n/a",
    }
    return cells.get(row.status, row.status)


def _grid(table: pd.DataFrame, cell: Callable[[Any], str]) -> pd.DataFrame:
    names = table["problem"].mask(table["held_out"], table["problem"] + " †")
    cells = table.assign(problem=names, cell=[cell(row) for row in table.itertuples()])
    grid = cells.pivot(index="problem", columns="method", values="cell")
    return grid.loc[names.unique(), table["method"].unique()].fillna("")
