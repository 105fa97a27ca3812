"""The JSON files that jobs leave for each other, and where their figures came from."""

import json
import os
import platform
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from rcd._support.files import atomic_write
from rcd.datasets import store_info
from workflow.experiment.code import ROOT

VERSION = 1


def write(path: Path, record: dict[str, Any]) -> None:
    text = json.dumps({"version": VERSION, **record}, default=lambda array: array.tolist())
    strict = json.loads(text, parse_constant=lambda _: None)  # JSON has no NaN
    with atomic_write(path) as partial:
        partial.write_text(json.dumps(strict))


def read(path: Path) -> dict[str, Any]:
    record = json.loads(path.read_bytes())
    if record["version"] > VERSION:
        raise ValueError(f"{path} has format {record['version']}; this workflow reads {VERSION}")
    return record


def runs(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Methods that took turns share a record."""
    return record.get("runs", [record])


def provenance(
    store: Path | None = None, threads: int = 1, packages: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The code, libraries, machine and stored data behind a measurement."""
    versions = {"python": platform.python_version()}
    for package in ("robust-cd", "numpy", "scipy", "numba", *packages):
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
