"""Robust block coordinate descent: minimise f(x) + Ψ(x), and certify the answer.

The examples in the docstrings assume ``import numpy as np``, ``import rcd``,
``from pathlib import Path`` and ``from rcd import parts``.
"""

import re
from importlib import import_module
from pathlib import Path

from rcd._support import pickles as _pickles

__version__ = "0.2.0"

_pickles.alias_moved_modules()

# The stub lists the names. Each loads on first use, so that a program pays for what it uses.
_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_HOMES = {name: home for home, name in re.findall(r"from (\S+) import (\w+)", _STUB)}

__all__ = sorted(_HOMES.keys() - {"estimators", "plot"})  # those two need extras
__dir__ = __all__.copy


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'rcd' has no attribute {name!r}")
    if _HOMES[name] == ".":
        return import_module(f"rcd.{name}")
    globals()[name] = getattr(import_module(_HOMES[name], "rcd"), name)
    return globals()[name]
