"""Robust block coordinate descent: minimise f(x) + Ψ(x), and certify the answer.

The examples in the docstrings assume ``import numpy as np``, ``import rcd``,
``from pathlib import Path`` and ``from rcd import parts``.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

# Pickles of the first release look for `Result` and `LinearModel` under these names.
sys.modules["rcd._result"] = sys.modules["rcd._model"] = sys.modules[__name__]

if TYPE_CHECKING:
    from rcd import estimators as estimators
    from rcd import plot as plot
    from rcd._api import *  # noqa: F403
else:  # names load on first use, so that `rcd --help` does not wait for Numba

    def __getattr__(name: str) -> object:
        if name in ("datasets", "estimators", "parts", "plot"):
            return import_module(f"rcd.{name}")
        if name == "__all__" or (not name.startswith("_") and name in __dir__()):
            return getattr(import_module("rcd._api"), name)
        raise AttributeError(f"module 'rcd' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return import_module("rcd._api").__all__
