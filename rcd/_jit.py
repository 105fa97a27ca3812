"""Compile with Numba, and keep the machine code on disk."""

import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

# Sums may be reordered and fused, which vectorises them. NaN and inf keep their meaning.
_REORDER = {"reassoc", "contract"}


def compiled(function: Callable[..., Any], reorder: bool = False) -> Callable[..., Any]:
    """Compile `function` on first use. It releases the GIL and divides as NumPy does."""
    options: Any = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": _REORDER if reorder else False,
    }
    # Numba notices edits to the function's own file only, and tells cache entries apart by name.
    function.__qualname__ += f"_{zlib.crc32(repr(sorted(set(_inlined(function)))).encode()):x}"
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(**options)(function)


def vectorised(function: Callable[..., Any]) -> Callable[..., Any]:
    """`compiled`, with leave to reorder sums."""
    return compiled(function, reorder=True)


def _inlined(function: Any, seen: frozenset[Any] = frozenset()) -> Iterator[tuple[str, int]]:
    """Name and source checksum of every Python function that `function` can reach."""
    function = getattr(function, "py_func", function)
    if isinstance(function, FunctionType) and function not in seen:
        yield function.__qualname__, _checksum(function.__code__.co_filename)
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        for other in cells + [function.__globals__.get(n) for n in function.__code__.co_names]:
            yield from _inlined(other, seen | {function})


@cache
def _checksum(filename: str) -> int:
    path = Path(filename)
    return zlib.crc32(path.read_bytes()) if path.is_file() else 0
