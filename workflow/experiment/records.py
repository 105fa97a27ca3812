"""The JSON files that jobs leave for each other, and where their figures came from."""

import json
import os
import platform
import re
import subprocess
import traceback
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from operator import itemgetter
from pathlib import Path
from textwrap import shorten
from typing import Any

from rcd._support.files import atomic_write
from rcd.datasets import store_info
from workflow.experiment.code import ROOT

VERSION = 2
KEY = ["problem", "method", "seed"]  # of a run
# These bound no cost.
TROUBLES = ("failed", "diverged", "crashed", "not applicable", "not installed")
MESSAGE_LENGTH = 300  # characters; the whole traceback is printed
PEERS = ("scikit-learn", "skglm", "celer", "blitzl1", "glum")


def write(path: Path, record: dict[str, Any]) -> None:
    text = json.dumps({"version": VERSION, **record}, default=lambda array: array.tolist())
    strict = json.loads(text, parse_constant=lambda _: None)  # JSON has no NaN
    with atomic_write(path) as partial:
        partial.write_text(json.dumps(strict))


def read(path: Path) -> dict[str, Any]:
    record = json.loads(path.read_bytes())
    if record["version"] > VERSION:
        raise ValueError(f"{path} has format {record['version']}; this workflow reads {VERSION}")
    return _from_rows(record, path.stem) if "rows" in record else record


def _from_rows(record: dict[str, Any], problem: str) -> dict[str, Any]:
    """In format 1 a race had rows of its own kind, and only its file named its problem."""
    options = record.get("options", {})
    specs = options.get("methods", {}) | options.get("peers", {})
    settings = options.get("problem", {}) | {"stop_error": record["accuracy"]}
    key = {"problem": problem, "seed": 0}
    runs = [
        key
        | {"method": row["method"], "peer": row["peer"]}
        | {"options": {"problem": settings, "method": specs.get(row["method"], {})}}
        | fitted(row["status"], row["rungs"])
        for row in record["rows"]
    ]
    race = {"job": record.get("job", "solve"), "peers": options.get("peers", {})}
    return record | key | {"race": race, "runs": runs}


def fitted(status: str, rungs: list[dict[str, Any]]) -> dict[str, Any]:
    """A run's trace, from its fits that ended. If it was cut off, that time was its budget."""
    ended = [rung for rung in rungs if rung["status"] in ("reached", "missed")]
    ended.sort(key=itemgetter("time"))
    columns = dict.fromkeys(column for rung in ended for column in rung if column != "status")
    trace = {column: [rung.get(column) for rung in ended] for column in columns}
    cut_off = {"budget": rungs[-1]["time"]} if status == "timeout" else {}
    return {"status": status, "trace": trace} | cut_off


def told(error: BaseException) -> str:
    """The error and where it was raised, on one line."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    message = shorten(f"{type(error).__name__}: {error}", MESSAGE_LENGTH)
    return f"{message} ({Path(frame.filename).name}, line {frame.lineno})"


def runs(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Entrants that took turns, or raced, share a record."""
    return record.get("runs", [record])


def provenance(store: Path | None = None, threads: int = 1) -> dict[str, Any]:
    """The code, libraries, machine and stored data behind a measurement."""
    versions = {"python": platform.python_version()}
    for package in ("robust-cd", "numpy", "scipy", "numba", *PEERS):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    info = store_info(store) if store else {}
    return {
        "commit": _commit(),
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions,
        "system": platform.platform(),
        "cpu": _cpu(),
        "cores": os.cpu_count(),
        "threads": threads,
        "data_sha256": info.get("sha256"),
        "source_sha256": info.get("metadata", {}).get("source_sha256"),
    }


def _commit() -> str | None:
    """Results that have just been kept in the docs do not make it dirty."""
    with suppress(OSError):  # no git, as in an unpacked archive
        if commit := _git("rev-parse", "--verify", "--quiet", "HEAD"):
            changed = _git("diff", "--name-only", "HEAD", "--", ".", ":!docs", ":!README.md")
            return f"{commit}-dirty" if changed else commit
    return None


def _git(*arguments: str) -> str:
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True)
    return done.stdout.strip()


def _cpu() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


@cache
def failures(record: str) -> int:
    """How often a method has raised in this job. As a parameter, it has the job tried again."""
    tally = Path(record).with_suffix(".failures")
    return len(tally.read_bytes()) if tally.exists() else 0


def note_failure(record: Path) -> None:
    with record.with_suffix(".failures").open("a") as tally:
        tally.write("|")
