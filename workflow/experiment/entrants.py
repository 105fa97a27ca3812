"""A config's methods, with each grid spread out into its combinations."""

import re
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from workflow.experiment.methods import Spec

_NAMES = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau omega"
_GREEK = dict(zip(_NAMES.split(), "αβγδεζηθκλμνξρστω", strict=True)) | {"tau_ratio": "τ/N"}


class Entrant(NamedTuple):
    """A method as it runs, and as it is shown. Only `spec` bears on its runs."""

    name: str
    spec: Spec
    label: str
    given: str  # its name in the config
    point: Spec  # its place in that method's grid
    family: str | None


def spread(name: str, given: Spec | None) -> Iterator[Entrant]:
    """One for each combination of the grid's values, or just one if there is no grid."""
    spec = dict(given or {})
    label = str(spec.pop("label", name))
    family = spec.pop("family", None)
    grid = spec.pop("grid", {})
    if not spec.keys() & {"preset", "parts", "object"}:
        spec["preset"] = name
    if not grid:
        yield Entrant(name, spec, label, name, {}, family)
        return
    if both := grid.keys() & spec.get("options", {}).keys():
        raise ValueError(f"{min(both)} is under both `options` and `grid`")
    for values in product(*grid.values()):
        point = dict(zip(grid, values, strict=True))
        in_name = "".join(f"_{key}-{_in_a_path(point[key])}" for key in sorted(point))
        own = spec | {"options": spec.get("options", {}) | point}
        if "tau_ratio" in point:  # it is no option, since only the problem knows N
            own["tau_ratio"] = own["options"].pop("tau_ratio")
        yield Entrant(name + in_name, own, f"{label}, {told(point)}", name, point, family)


def told(point: Spec) -> str:
    """Parameters with their values, as a legend shows them."""
    return ", ".join(f"{symbol(key)} = {value}" for key, value in point.items())


def symbol(option: str) -> str:
    return _GREEK.get(option, option)


def _in_a_path(value: Any) -> str:
    return re.sub(r"[^\w.-]", "_", str(value), flags=re.ASCII)
