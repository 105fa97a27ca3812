"""Say which timed job is starting, and how much timing is left. It loads no numerical library."""

import json
from pathlib import Path

from rcd._support.files import atomic_write

QUEUE = ".queue.json"  # in an experiment's folder
# `workflow.console` knows the lines that it passes on by how they start.
TIMING = "Timing "
PLAN = "Plan for "
FAILED = "Failed: "
DIVERGED = "Diverged: "
SOME_FAILED = 3  # the exit status when all is made, but a method raised


def write_queue(folder: Path, jobs: dict[str, tuple[str, float]]) -> None:
    """`jobs` has a description and the most seconds for each record that is about to be made."""
    with atomic_write(folder / QUEUE) as partial:
        partial.write_text(json.dumps(jobs))


def announce(record: Path) -> None:
    queue = Path(*record.parts[:2], QUEUE)
    jobs = json.loads(queue.read_bytes()) if queue.exists() else {}
    if str(record) not in jobs:
        return
    began = queue.stat().st_mtime
    done = {path for path in jobs if Path(path).exists() and Path(path).stat().st_mtime > began}
    left = sum(seconds for path, (_, seconds) in jobs.items() if path not in done)
    print(f"{TIMING}{jobs[str(record)][0]}. At most {duration(left)} of timing left.", flush=True)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.3g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:,.1f} hours"
