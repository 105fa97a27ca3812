"""The closed set of types for which a kernel is compiled, read from its annotations."""

from collections.abc import Callable
from itertools import product
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from rcd._support.types import Scale

_SCALARS = {bool: True, int: 0, float: 0.0, NoneType: None}


def example_calls(function: Callable[..., Any]) -> list[tuple[Any, ...]]:
    """Arguments of every combination of types that the function, or a named tuple, takes."""
    hints = get_type_hints(function, include_extras=True)
    hints.pop("return", None)
    return list(product(*map(_examples, hints.values())))


def _examples(hint: Any) -> list[Any]:
    """A value of each type. An `Annotated` hint brings a function that lists them."""
    origin = get_origin(hint)
    if origin is Annotated:
        return get_args(hint)[-1]()
    if hint == Scale:
        return [np.empty(1)]
    if origin in (Union, UnionType):
        return [example for option in get_args(hint) for example in _examples(option)]
    if origin is not None:
        return [np.empty(1, _dtype(hint))]
    if hint in _SCALARS:
        return [_SCALARS[hint]]
    if hint is np.random.Generator:
        return [np.random.default_rng(0)]
    if hasattr(hint, "_fields"):
        return [hint(*fields) for fields in example_calls(hint)]
    raise TypeError(f"{hint} does not say what a kernel is to be compiled for")


def _dtype(hint: Any) -> Any:
    """Of an `NDArray`, which NumPy's versions spell in different ways."""
    while get_args(hint):
        hint = get_args(hint)[-1]
    return hint
