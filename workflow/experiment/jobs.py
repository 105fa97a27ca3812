"""How a rule names its job, so that Snakemake redoes the job when its code or arguments change."""

import json
from typing import Any

from workflow.experiment import code
from workflow.experiment.methods import Spec

DRAWING = ("rcd/_drawing.py", "workflow/paper/panels.py")
SOLVER = tuple(f"rcd/_{name}" for name in ("algorithm", "auto", "matrix", "problem", "solve"))
SOLVER += ("rcd/_support", "rcd/parts.py")


def call(function: str, sources: tuple[str, ...] = (), /, **arguments: Any) -> str:
    """A rule's `job` parameter: call `workflow.<function>(*outputs, *inputs, **arguments)`.

    Snakemake reruns a job whose parameter changes. This one changes with the arguments, with the
    function's module, and with the files and folders in `sources`.
    """
    module = function.rpartition(".")[0]
    checksum = code.checksum(f"workflow/{module.replace('.', '/')}.py", *sources)
    return json.dumps({"function": function, "arguments": arguments, "code": checksum})


def measuring(module: str, *specs: Spec) -> tuple[str, ...]:
    """The code that a job of this module runs on these problems and methods."""
    files = [*code.imported(f"workflow.{module}"), *code.imported("rcd._solve.driver")]
    files += ["rcd/_problem", "rcd/paper"]
    for spec in specs:
        files += code.ALL_OF_AUTO if spec.get("preset") == "auto" else users_code(spec)
    return tuple(files)


def users_code(spec: Spec) -> tuple[str, ...]:
    """The files behind each `module:attribute` that a problem or a method names."""
    names = [spec.get(key, "") for key in ("object", "loss", "penalty")]
    names += [
        part if isinstance(part, str) else min(part) for part in spec.get("parts", {}).values()
    ]
    return tuple(file for name in names if ":" in name for file in code.of_object(name))
