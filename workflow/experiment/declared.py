"""The data sets that config/datasets.yaml declares."""

from functools import cache

from workflow.experiment.code import ROOT
from workflow.experiment.methods import Spec
from workflow.experiment.values import load

FILE = "config/datasets.yaml"


@cache
def declarations() -> dict[str, Spec]:
    return load((ROOT / FILE).read_bytes())


def source_of(name: str) -> Spec:
    """All of a declaration that bears on the data, so that a new credit redoes nothing."""
    if name not in declarations():
        raise ValueError(f"{FILE} has no {name!r}; choose from {', '.join(declarations())}")
    return {key: value for key, value in declarations()[name].items() if key != "credit"}
