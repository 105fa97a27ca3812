"""Robust block coordinate descent: minimise f(x) + Ψ(x), and certify the answer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rcd import datasets, parts
    from rcd import estimators as estimators  # these two need extras, so `import *` leaves them out
    from rcd import plot as plot
    from rcd._driver import solve
    from rcd._methods.algorithm import RCD
    from rcd._methods.presets import method
    from rcd._methods.state import Method, State, Step
    from rcd._model import LinearModel
    from rcd._path import path
    from rcd._problem.box import Box
    from rcd._problem.group import GroupL2
    from rcd._problem.l1 import L1, L1L2
    from rcd._problem.linear import LinearLoss
    from rcd._problem.losses import LeastSquares, Logistic
    from rcd._problem.penalty import Penalty
    from rcd._problem.problem import Problem
    from rcd._problem.smooth import Smooth
    from rcd._result import Interrupted, Result

__version__ = "0.1.0"
__all__ = [
    "L1", "L1L2", "RCD", "Box", "GroupL2", "Interrupted", "LeastSquares", "LinearLoss",
    "LinearModel", "Logistic", "Method", "Penalty", "Problem", "Result", "Smooth", "State", "Step",
    "datasets", "method", "parts", "path", "solve",
]  # fmt: skip

# Names load on first use, so that `rcd --help` does not wait for Numba.
_HOMES = {
    "_driver": ["solve"],
    "_methods.algorithm": ["RCD"],
    "_methods.presets": ["method"],
    "_methods.state": ["Method", "State", "Step"],
    "_model": ["LinearModel"],
    "_path": ["path"],
    "_problem.box": ["Box"],
    "_problem.group": ["GroupL2"],
    "_problem.l1": ["L1", "L1L2"],
    "_problem.linear": ["LinearLoss"],
    "_problem.losses": ["LeastSquares", "Logistic"],
    "_problem.penalty": ["Penalty"],
    "_problem.problem": ["Problem"],
    "_problem.smooth": ["Smooth"],
    "_result": ["Interrupted", "Result"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"rcd.{home}"), name)
    if name in (*__all__, "estimators", "plot"):
        return import_module(f"rcd.{name}")
    raise AttributeError(f"module 'rcd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
