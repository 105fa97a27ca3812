"""The numbers that a user's function reads from its module, which Numba builds into the code."""

from collections.abc import Callable
from functools import cache
from numbers import Real
from types import FunctionType
from typing import Any

Constants = tuple[tuple[str, Any], ...]


def constants_of(function: Callable[..., Any]) -> Constants:
    """Their names and present values. Our own never change, and so are not listed."""
    if not isinstance(function, FunctionType) or str(function.__module__).startswith("rcd."):
        return ()
    named = ((name, function.__globals__.get(name)) for name in function.__code__.co_names)
    return tuple((name, value) for name, value in named if isinstance(value, Real))


@cache
def with_constants(function: Any, constants: Constants) -> Any:
    """A copy that sees these values for ever, and that Numba compiles apart from any other."""
    if not constants:
        return function
    scope = function.__globals__ | dict(constants)
    return FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)
