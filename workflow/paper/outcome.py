"""What an experiment leaves behind: runs that went wrong, and outputs that it no longer makes."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from workflow.experiment import records
from workflow.paper.progress import DIVERGED, FAILED

OPTIONAL_TABLES = ["ablation", "leads", "theory", "sweeps", "race", "traces", "summary", "twins"]
OPTIONAL_TABLES += ["standings", "claims", "comparisons", "rankings", "sensitivity"]
OPTIONAL_FILES = ["theory.json", "sweeps.json", "race.md", "summary.tex"]


def troubles(paths: Iterable[str]) -> list[str]:
    """A line for each method that diverged or raised on a problem, in the records that exist."""
    lines = []
    for path in filter(Path.exists, map(Path, paths)):
        for run in records.runs(records.read(path)):
            who = f"{run['method']} on {run['problem']}"
            if run["status"] == "diverged":
                lines.append(f"{DIVERGED}{who}. Its curve so far is drawn.")
            elif run["status"] == "failed":
                lines.append(f"{FAILED}{who}, with {run['message']}. It runs again next time.")
    return list(dict.fromkeys(lines))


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
