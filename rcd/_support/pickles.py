"""All that brings a pickle of an earlier release up to date. tests/releases has samples.

Each `__setstate__` passes its attributes through the function here for its class.
"""

import sys
from typing import Any

State = dict[str, Any]


def alias_moved_modules() -> None:
    """The first release looks for `Result` and `LinearModel` under these names."""
    for name in "rcd._result", "rcd._model":
        sys.modules[name] = sys.modules["rcd"]


def matrix(state: State) -> State:
    return {"array": state["_array"]} if "_array" in state else state


def loss(state: State) -> State:
    """Weights were once kept only in the inside, and only for the rows that have any."""
    if "sample_weight" in state:
        return state
    inside = state["inside"]
    weight = None if isinstance(inside.weight, float) else inside.weight
    state = state | {"sample_weight": weight, "offset": None}
    if len(inside.b) < state["n_samples"]:
        state |= {"A": inside.matrix.array, "b": inside.b, "n_samples": len(inside.b)}
    return state


def elastic_net(state: State) -> State:
    return {"weights": None} | state


def validated_estimator(state: State) -> State:
    return {"cv_rule": "min"} | state
