"""The tables in the README and the docs that are made from the races' kept results.

python -m workflow.report.races
"""

import re
from collections.abc import Iterator
from pathlib import Path
from textwrap import fill as wrap

import pandas as pd

from rcd._support.files import atomic_write
from workflow.experiment import records
from workflow.experiment.code import ROOT
from workflow.paper.tables import read_table
from workflow.race import ratios, tables

FOLDER = "docs/races"
PAGES = ("README.md", "docs/performance.md")
# Each race's config, and its job as the README names it.
JOBS = {
    "everyday": "Everyday jobs, against scikit-learn",
    "multinomial": "More than two classes",
    "poisson": "Poisson regression",
    "peers": "One c on large sparse data",
    "peers-large": "The paper's own lasso",
    "peers-supports": "One c with thousands of nonzeros",
    "peers-small": "One c on small, dense and tall data",
    "peers-paths": "A path of 100 values of c",
    "peers-cv": "Cross-validation of ℓ1, against scikit-learn",
    "peers-groups": "Group lasso at one c",
    "peers-group-paths": "Group lasso on a path",
    "peers-positive": "Nonnegative problems",
}
OVERVIEW = "all"
MARKED = re.compile(r"(<!-- race: ([\w-]+) -->\n).*?(<!-- end of race -->)", re.DOTALL)
WIDTH = 120  # of the pages' lines


def fill(page: str, root: Path = ROOT) -> str:
    """`page` with each marked part made afresh. A race with no kept result leaves its own empty."""
    files = {name: root / FOLDER / f"{name}.csv" for name in JOBS}
    kept = {name: file for name, file in files.items() if file.exists()}

    def part(marked: re.Match[str]) -> str:
        start, name, end = marked.groups()
        if name == OVERVIEW:
            blocks = _overview(kept)
        elif name in JOBS:
            blocks = _details(kept[name]) if name in kept else iter(())
        else:
            raise ValueError(f"there is no race {name!r}; choose from {', '.join(JOBS)}")
        return start + "".join(f"{block}\n\n" for block in blocks) + end

    return MARKED.sub(part, page)


def refresh(root: Path = ROOT) -> None:
    for name in PAGES:
        page = fill((root / name).read_text(encoding="utf-8"), root)
        with atomic_write(root / name) as partial:
            partial.write_text(page, encoding="utf-8")


def _overview(kept: dict[str, Path]) -> Iterator[str]:
    lines = []
    losses = []
    for name, file in kept.items():
        rows = ratios.headline(read_table(file))
        lines.append(_line(JOBS[name], rows))
        lines += [_line(f"– {subset}", part) for subset, part in ratios.subsets(rows).items()]
        if lost := _losses(rows):
            losses.append(
                wrap(
                    f"- {JOBS[name]}: {lost}.",
                    WIDTH,
                    subsequent_indent="  ",
                    break_on_hyphens=False,
                )
            )
    if lines:
        yield tables.markdown(pd.DataFrame(lines))
    if losses:
        yield "Where it is slower, or has no ratio:"
        yield "\n".join(losses)


def _line(job: str, rows: pd.DataFrame) -> dict[str, str]:
    """Problems with no ratio are counted, and left out of the means."""
    rated = rows[rows["ratio"].notna()]
    held_out = rated[rated["held_out"]]
    count = str(len(rows)) if len(rated) == len(rows) else f"{len(rated)} of {len(rows)}"
    apart = f"{ratios.geometric_mean(held_out)}, on {len(held_out)}" if len(held_out) else "none"
    return {
        "Job": job,
        "Problems": count,
        "Geometric mean": ratios.geometric_mean(rated),
        "Held out from tuning": apart,
        "Worst case": ratios.worst_case(rated if len(rated) else rows),
        "Slower on": str((rated["ratio"] < 1).sum()),
    }


def _losses(rows: pd.DataFrame) -> str:
    lost = rows[~(rows["ratio"] >= 1)].sort_values("ratio")
    return ", ".join(f"`{row.problem}` ({_loss(row)})" for _, row in lost.iterrows())


def _loss(row: pd.Series) -> str:
    if row["status"] != "reached":
        return row["status"]
    return ratios.ratio(row) if row["ratio"] > 0 else "no peer was accurate"


def _details(file: Path) -> Iterator[str]:
    table = read_table(file)
    record = records.read(file.with_suffix(".json"))
    yield tables.markdown(tables.best_peers(table))
    yield tables.markdown(tables.summary(table))
    if table["score"].notna().any():
        yield "The least mean validation loss:"
        yield tables.markdown(tables.scores(table))
    sources = dict.fromkeys(map(_source, record["provenance"].values()))
    yield wrap(" ".join([*record["caveats"], *sources]), WIDTH, break_on_hyphens=False)


def _source(facts: dict[str, str]) -> str:
    commit = re.sub(r"(?<=^\w{7})\w+", "", facts["commit"] or "unknown")  # "-dirty" stays
    return f"Measured at commit {commit}, on {facts['cpu']}."


if __name__ == "__main__":
    refresh()
