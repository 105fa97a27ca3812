"""The values that a user's function reads, which Numba builds into its machine code.

It reads them from its module, closure and defaults, from modules and classes that it names, and
through the functions that it calls.
"""

import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from numbers import Number
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from numba.extending import register_jitable

from rcd._support.checksums import checksum

Constants = tuple[tuple[str, Any], ...]

_LIBRARIES = sys.stdlib_module_names | {"numba", "numpy", "rcd", "scipy"}  # theirs never change


def constants_of(function: Any) -> Constants:
    """Their names, each with something that tells its present value from any other."""
    return tuple(_constants(function, "", set(), ()))


@cache
def with_constants(function: Any, constants: Constants) -> Any:
    """A copy that sees these present values for ever, and that Numba compiles apart from others."""
    return _frozen(function, set(), ())


def _constants(value: Any, path: str, names: set[str], above: tuple[int, ...]) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        yield path, checksum(value)
    elif isinstance(value, Number | np.generic | str | Enum | None):
        yield path, repr(value)
    elif id(value) not in above:
        parts, names = _parts(value, names)
        for name, part in parts.items():
            yield from _constants(part, f"{path}.{name}".lstrip("."), names, (*above, id(value)))


def _frozen(value: Any, names: set[str], above: tuple[int, ...]) -> Any:
    if isinstance(value, np.ndarray):
        return value.copy()
    parts, names = _parts(value, names)
    if not parts or id(value) in above:
        return value
    parts = {name: _frozen(part, names, (*above, id(value))) for name, part in parts.items()}
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(parts.values())
    if function := _source(value):
        return _with_parts(function, parts) if constants_of(function) else value
    module = ModuleType("constants")  # the one kind of object whose attributes Numba reads
    vars(module).update(parts)
    return module


def _with_parts(function: FunctionType, parts: dict[Any, Any]) -> Any:
    code = function.__code__
    defaults = tuple(parts[k] for k in range(len(function.__defaults__ or ())))
    cells = tuple(CellType(parts[name]) for name in code.co_freevars)
    scope = function.__globals__ | {name: parts[name] for name in _names(code) & parts.keys()}
    return register_jitable(forceinline=True)(FunctionType(code, scope, None, defaults, cells))


def _parts(value: Any, names: set[str]) -> tuple[dict[Any, Any], set[str]]:
    """What code that uses these names can read through a value, and the names used there."""
    if isinstance(value, tuple):
        return dict(enumerate(value)), names
    if function := _source(value):
        code, scope = function.__code__, function.__globals__
        names = _names(code)
        parts: dict[Any, Any] = {name: scope[name] for name in sorted(names & scope.keys())}
        parts.update(enumerate(function.__defaults__ or ()))
        cells = (cell.cell_contents for cell in function.__closure__ or ())
        return parts | dict(zip(code.co_freevars, cells, strict=True)), names
    if isinstance(value, SimpleNamespace) or (_is_users(value) and not _numba_knows(value)):
        return {name: getattr(value, name) for name in sorted(names) if hasattr(value, name)}, names
    return {}, names


def _source(value: Any) -> FunctionType | None:
    """The user's Python function, even from within one of Numba's decorators."""
    if type(value).__module__.startswith("numba."):
        value = getattr(value, "__wrapped__", None)
    return value if isinstance(value, FunctionType) and _is_users(value) else None


def _is_users(value: Any) -> bool:
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "sys")
    return str(home).partition(".")[0] not in _LIBRARIES


def _numba_knows(value: Any) -> bool:
    kind = value if isinstance(value, type) else type(value)
    return issubclass(kind, Enum | tuple) or hasattr(value, "class_type")


def _names(code: CodeType) -> set[str]:
    inner = (_names(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)
