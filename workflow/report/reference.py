"""The reference copy of the default run, and the tables in the docs that are made from it.

python -m workflow.report.reference results/default [results/sensitivity] [results/widths]

With no folder, it only rewrites the docs' tables from the copy.
"""

import re
import sys
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from rcd._support.files import atomic_write
from workflow.experiment import records
from workflow.experiment.code import ROOT
from workflow.paper.tables import read_table
from workflow.report import tables, widths

FOLDER = "docs/reference"
PAGES = ("README.md", "docs/findings.md")
SMALL = (
    "claims",
    "comparisons",
    "rankings",
    "sensitivity",
    "problems",
    "summary",
    "twins",
    "sweeps",
    "leads",
)
FIGURES = ("fig1", "fig2", "ablation", "theory", "sweeps")
# What is kept of each experiment: from its place in the results to its place in the project.
KEPT = {
    "default": {f"{name}.csv": f"{FOLDER}/{name}.csv" for name in SMALL}
    | {f"figures/{name}.png": f"docs/{name}.png" for name in FIGURES},
    "sensitivity": {
        "sensitivity.csv": "docs/sensitivity.csv",
        "figures/sensitivity.png": "docs/sensitivity.png",
        "leads.csv": f"{FOLDER}/sensitivity-leads.csv",
    },
}
GENERATED: dict[str, Callable[[tables.Tables], pd.DataFrame]] = {
    "verdicts": tables.verdicts,
    "budgets": tables.budgets,
    "lasso": lambda copy: tables.parts(copy, "C1", "C2"),
    "leads": lambda copy: tables.leads(copy).drop(columns=["problem", "at error"]),
    "readings": tables.readings,
    "logistic": lambda copy: tables.parts(copy, "C5", "C6", "C7"),
    "sweeps": lambda copy: tables.sweeps(copy).drop(columns=["ucdc-v2", "hybrid"], errors="ignore"),
}
MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end of table -->)", re.DOTALL)


def load(root: Path = ROOT) -> tables.Tables:
    """The copy's tables, and those of the long runs. There are none until a copy is kept."""
    copy = {file.stem: read_table(file) for file in (root / FOLDER).glob("*.csv")}
    for folder in tables.LONG_RUNS if copy else ():
        files = (root / "docs" / folder).glob("*.csv")
        copy |= {f"{folder}/{file.stem}": read_table(file) for file in files}
    return copy


def keep(results: Path, root: Path = ROOT) -> None:
    """Copy an experiment's small tables and its figures into the project."""
    name = results.resolve().name
    if name == "widths":
        return widths.keep(results, root / FOLDER / "widths.csv")
    if name not in KEPT:
        raise ValueError(f"{results} is not the results of {', '.join(KEPT)} or widths")
    # All is read first, so that an unfinished experiment leaves the copy as it was.
    contents = {target: (results / source).read_bytes() for source, target in KEPT[name].items()}
    if name == "default":
        widths.keep(results, root / FOLDER / "default-width.csv")
        runs = map(records.read, sorted(results.glob("turns/*/*.json")))
        provenance = {run["problem"]: run["provenance"] for run in runs}
        records.write(root / FOLDER / "provenance.json", {"provenance": provenance})
    for target, content in contents.items():
        with atomic_write(root / target) as partial:
            partial.write_bytes(content)


def fill(page: str, copy: tables.Tables) -> str:
    """`page` with each marked table made afresh."""

    def table(marked: re.Match[str]) -> str:
        start, name, end = marked.groups()
        if name not in GENERATED:
            raise ValueError(f"there is no table {name!r}; choose from {', '.join(GENERATED)}")
        return start + (_markdown(GENERATED[name](copy)) if copy else "") + end

    return MARKED.sub(table, page)


def refresh(*results: Path, root: Path = ROOT) -> None:
    for folder in results:
        keep(folder, root)
    copy = load(root)
    if "widths" in copy:
        widths.draw(copy, root / "docs/widths.png")
    for name in PAGES:
        page = fill((root / name).read_text(encoding="utf-8"), copy)
        with atomic_write(root / name) as partial:
            partial.write_text(page, encoding="utf-8")


def _markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * len(table.columns), *table.map(tables.cell).to_numpy()]
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in rows]
    return "".join(f"| {line} |\n" for line in lines)


if __name__ == "__main__":
    try:
        refresh(*map(Path, sys.argv[1:]))
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
