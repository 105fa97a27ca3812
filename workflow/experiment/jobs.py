"""How a rule names its job, so that Snakemake redoes the job when its code or arguments change."""

import json
from typing import Any

from workflow.experiment import code
from workflow.experiment.methods import Spec, is_outside

# A store is compared by its content, and the rest of these never run on a clock.
_UNTIMED = ("datasets", "cli", "plot", "_drawing", "_precompile", "__main__", "__init__")
SOLVER = code.folder("rcd", but=(*_UNTIMED, "estimators", "_auto", "methods"))
_READING = ("tables", "traces", "standings")
HARNESS = (*code.folder("workflow/bench", but=_READING), "workflow/data/problems.py")
HARNESS += tuple(f"workflow/experiment/{name}.py" for name in ("calls", "methods", "penalties"))
TABLES = tuple(f"workflow/bench/{name}.py" for name in _READING)
VIEWS = (*TABLES, "workflow/claims", "workflow/report", "rcd/_drawing.py")


def call(function: str, sources: tuple[str, ...] = (), /, **arguments: Any) -> str:
    """A rule's `job` parameter: call `workflow.<function>(*outputs, *inputs, **arguments)`.

    Snakemake reruns a job whose parameter changes. This one changes with the arguments, with the
    function's module, and with the files and folders in `sources`.
    """
    module = function.rpartition(".")[0]
    checksum = code.checksum(f"workflow/{module.replace('.', '/')}.py", *sources)
    return json.dumps({"function": function, "arguments": arguments, "code": checksum})


def measuring(*specs: Spec) -> tuple[str, ...]:
    """The code that runs in a measurement of these problems and methods."""
    files = [*SOLVER, *HARNESS]
    for spec in specs:
        files += (own := users_code(spec))
        if own or spec.get("preset") == "auto":  # a user's code may call it
            files.append("rcd/_auto")
        files += ["rcd/methods"] if own else _of_the_field(spec)
        if is_outside(spec):
            files.append("workflow/peers")
    return tuple(files)


def _of_the_field(spec: Spec) -> list[str]:
    """A method's own file and what it may import, so that a new method redoes no other's runs."""
    folder = code.ROOT / "rcd/methods"
    named = {f"{spec.get('preset', '').replace('-', '_')}.py"} & {f.name for f in folder.iterdir()}
    if not named and "parts" not in spec:
        return []
    return [f"rcd/methods/{name}" for name in (*named, *(f.name for f in folder.glob("_*.py")))]


def users_code(spec: Spec) -> tuple[str, ...]:
    """The files behind each `module:attribute` that a problem or a method names."""
    names = [spec.get(key, "") for key in ("object", "loss", "penalty")]
    names += [
        part if isinstance(part, str) else min(part) for part in spec.get("parts", {}).values()
    ]
    return tuple(file for name in names if ":" in name for file in code.of_object(name))
