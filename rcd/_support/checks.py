"""Argument checks whose errors name the argument."""

import struct
from functools import reduce
from itertools import pairwise
from math import inf, isfinite
from numbers import Integral, Real
from operator import attrgetter, iadd
from typing import Any

import numpy as np

from rcd._support.types import Indices, Vector

# Squared gradients are products of four such numbers, and must fit in a float64.
SMALLEST, LARGEST = 1e-60, 1e60


def number(
    name: str, value: Any, low: float = 0, below: float = inf, strict: bool = False
) -> float:
    """A finite number in [low, below), or in (low, below) if `strict`."""
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, not {value!r}")
    real = inf if isinstance(value, int) and value.bit_length() > 1023 else float(value)
    if not (isfinite(real) and low <= real < below) or (strict and real == low):
        interval = f"{'(' if strict else '['}{low:g}, {below:g})"
        raise ValueError(f"{name} must lie in {interval}, not {value}")
    return real


def integer(name: str, value: Any, low: int = 0, high: float = inf) -> int:
    """An integer in [low, high]."""
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not low <= int(value) <= high:
        limits = f"at least {low}" if high == inf else f"between {low} and {high}"
        raise ValueError(f"{name} must be {limits}, not {value}")
    return int(value)


def boolean(name: str, value: Any) -> bool:
    """True or False, and nothing that only counts as one."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def vector(name: str, values: Any, size: int | None = None, low: float = -inf) -> Vector:
    """A float64 copy of finite numbers, none below `low`."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them in or drop them")
    try:
        array = np.asarray(values).astype(float, casting="unsafe") if np.isrealobj(values) else None
    except (TypeError, ValueError):
        array = None
    if array is None:
        raise TypeError(f"{name} must hold real numbers")
    if array.ndim != 1 or size not in (None, array.size):
        wanted = "be one-dimensional" if size is None else f"have shape ({size},)"
        raise ValueError(f"{name} must {wanted}, but has shape {array.shape}")
    good = np.isfinite(array) & (array >= low)
    if not good.all():
        at = good.argmin()
        wanted = "finite" if low == -inf else f"finite and at least {low:g}"
        raise ValueError(f"{name} must be {wanted}, but {name}[{at}] is {array[at]}")
    return array


def factors(name: str, values: Any, size: int | None = None) -> Vector:
    """As `vector`, from 0 up to inf itself."""
    try:
        infinite = np.isposinf(values)
    except (TypeError, ValueError):
        return vector(name, values, size, low=0)
    if np.ndim(values) == 1 and not (good := np.greater_equal(values, 0)).all():
        at = good.argmin()
        found = np.asarray(values)[at]
        raise ValueError(f"{name} must be at least 0, or inf, but {name}[{at}] is {found}")
    checked = vector(name, np.where(infinite, 0, values) if infinite.any() else values, size, low=0)
    checked[np.asarray(infinite)] = inf
    return checked


def magnitude(name: str, largest: float) -> None:
    """Refuse data whose squares would overflow or vanish."""
    if largest > LARGEST or 0 < largest < SMALLEST:
        raise ValueError(
            f"the entries of {name} reach {largest:.3g}; rescale {name} so that the largest "
            f"lies between {SMALLEST:g} and {LARGEST:g}"
        )


def index_lists(name: str, lists: Any) -> list[Indices]:
    """Non-empty lists of indices, none repeated within or between them."""
    return split(*joined_index_lists(name, lists))


def joined_index_lists(name: str, lists: Any) -> tuple[Indices, Indices]:
    """The same laid end to end, and their sizes. A path checks thousands at each of its points."""
    lists = list(lists) if np.iterable(lists) else []
    if not lists:
        raise ValueError(f"{name} must be a non-empty list of lists of indices")
    joined = _joined_sequences(lists)
    if joined is None:
        lists = list(map(np.asarray, lists))
        joined = _joined_arrays(lists)
    if joined is None or not (sizes := _packed(list(map(len, lists)))).all() or joined.min() < 0:
        k = next(k for k, indices in enumerate(lists) if not _are_indices(np.asarray(indices)))
        raise ValueError(f"{name}[{k}] must be a non-empty list of non-negative indices")
    ordered = joined if (joined[1:] > joined[:-1]).all() else np.sort(joined)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if repeated.size:
        raise ValueError(f"{name} must not overlap, but index {repeated[0]} appears twice")
    return joined, sizes


def split(joined: Indices, sizes: Indices) -> list[Indices]:
    """The lists that `joined_index_lists` laid end to end."""
    return [joined[start:stop] for start, stop in pairwise([0, *np.cumsum(sizes).tolist()])]


def _joined_sequences(lists: list[Any]) -> Indices | None:
    """None unless they are Python's own sequences, of integers."""
    if not set(map(type, lists)) <= {list, tuple, range}:
        return None
    entries: list[Any] = reduce(iadd, lists, [])
    try:
        joined = _packed(entries)
    except (struct.error, TypeError):
        return None
    masks = any(isinstance(entries[k], bool) for k in np.flatnonzero(joined <= 1))
    return None if masks else joined


def _packed(integers: list[Any]) -> Indices:
    """As an array. NumPy would take several times as long, and would round a float."""
    return np.frombuffer(bytearray(struct.Struct(f"{len(integers)}n").pack(*integers)), np.intp)


def _joined_arrays(arrays: list[np.ndarray]) -> Indices | None:
    """None unless they are vectors of integers."""
    forms = set(map(attrgetter("ndim", "dtype"), arrays))
    if not all(ndim == 1 and dtype.kind in "iu" for ndim, dtype in forms):
        return None
    return np.concatenate(arrays, dtype=np.intp, casting="unsafe")


def _are_indices(array: np.ndarray) -> bool:
    joined = _joined_arrays([array])
    return joined is not None and len(joined) > 0 and joined.min() >= 0
