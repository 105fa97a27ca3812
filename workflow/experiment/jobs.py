"""How a rule names its job, so that Snakemake redoes the job when its code or arguments change."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
DRAWING = ("rcd/_drawing.py",)
_NOT_SOLVING = ("__main__", "__pycache__", "_drawing", "cli", "datasets", "estimators", "plot")
# All of the package that can change a run's outcome.
SOLVER = tuple(
    f"rcd/{path.name}"
    for path in sorted((ROOT / "rcd").glob("[!.]*"))
    if path.stem not in _NOT_SOLVING
)


def call(function: str, sources: tuple[str, ...] = (), /, **arguments: Any) -> str:
    """A rule's `job` parameter: call `workflow.<function>(*outputs, *inputs, **arguments)`.

    Snakemake reruns a job whose parameter changes. This one changes with the arguments, with the
    function's module, and with the files and folders in `sources`.
    """
    module = function.rpartition(".")[0]
    code = checksum(f"workflow/{module.replace('.', '/')}.py", *sources)
    return json.dumps({"function": function, "arguments": arguments, "code": code})


@cache
def checksum(*sources: str) -> str:
    """A digest of the Python code in these files and folders. It ignores their dates."""
    paths = [ROOT / source for source in sources]
    files = [f for p in paths for f in (sorted(p.rglob("*.py")) if p.is_dir() else [p])]
    return digest([hashlib.sha256(file.read_bytes()).hexdigest() for file in files])


def digest(value: Any) -> str:
    """A short name for a value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]
