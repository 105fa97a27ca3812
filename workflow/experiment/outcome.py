"""What an experiment leaves behind: its last words, and outputs that it no longer makes."""

import csv
import shutil
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from textwrap import shorten

from workflow.experiment import records

OPTIONAL_TABLES = ["ablation", "leads", "theory", "sweeps", "race"]
OPTIONAL_TABLES += ["claims", "comparisons", "rankings", "sensitivity"]
OPTIONAL_TABLES += ["winners", "properties", "gains"]
OPTIONAL_FILES = ["theory.json", "sweeps.json", "race.md", "winners.tex"]
SOME_FAILED = 3  # the exit status when all is made, but a method raised
WIDTH = 100


def tell(results: Path, paths: Iterable[str]) -> int:
    """Print the standings, the verdicts and the runs that went wrong. Returns the exit status."""
    existing = filter(Path.exists, map(Path, paths))
    runs = [run for path in existing for run in records.runs(records.read(path))]
    troubles = dict.fromkeys(filter(None, map(_trouble, runs)))
    print("", *_findings(results), *troubles, sep="\n", flush=True)
    return SOME_FAILED * any(run["status"] == "failed" for run in runs)


def _findings(results: Path) -> Iterator[str]:
    if (race := results / "race.md").exists():
        yield race.read_text(encoding="utf-8")
    else:
        for problem, rows in groupby(_rows(results / "standings.csv"), itemgetter("problem")):
            yield f"Best first, on {problem}: {', '.join(row['method'] for row in rows)}"
    for row in _rows(results / "claims.csv"):
        if row["verdict"] != "not run":
            head = f"{row['claim']:4}{row['verdict']:16}"
            yield head + shorten(row["statement"], WIDTH - len(head), placeholder=" ...")
    report = results / "report.html"
    yield f"The report is {report}" if report.exists() else f"The results are in {results}"


def _rows(table: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(table.read_text("utf-8").splitlines())) if table.exists() else []


def _trouble(run: dict) -> str | None:
    who = f"{run['method']} on {run['problem']}"
    if run["status"] == "failed":
        return f"Failed: {who}, with {run['message']}. It runs again next time."
    return f"Diverged: {who}. Its curve so far is drawn." if run["status"] == "diverged" else None


def set_aside(folder: Path, current: Collection[str]) -> None:
    """Move to outdated/ the figures and tables that are not `current`. Records of runs stay."""
    for path in list(_outputs(folder)):
        if path.exists() and str(path) not in current:
            target = folder / "outdated" / path.relative_to(folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.rmtree(target, ignore_errors=True)
            path.replace(target)


def _outputs(folder: Path) -> Iterator[Path]:
    """All that the workflow may have made there. It draws each figure in two formats."""
    yield from (folder / f"{name}.csv" for name in OPTIONAL_TABLES)
    yield from (folder / name for name in OPTIONAL_FILES)
    for pdf in folder.glob("figures/*.pdf"):
        if pdf.with_suffix(".png").exists():
            yield from (pdf, pdf.with_suffix(".png"), folder / "panels" / pdf.stem)
