"""Compile with Numba, and keep the machine code on disk."""

import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event

# Sums may be reordered and fused, which vectorises them. NaN and inf keep their meaning.
_REORDER = {"reassoc", "contract"}


class _Notice(event.Listener):
    """Says once, on a terminal or in a notebook, why the first run waits."""

    def __init__(self) -> None:
        self.ours: set[Callable[..., Any]] = set()
        self.given = False

    def on_start(self, compiling: Any) -> None:
        if not self.given and compiling.data["dispatcher"].py_func in self.ours:
            self.given = True
            if "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
                from tqdm import tqdm  # writes above the progress line, if there is one

                tqdm.write("rcd: compiling for this machine; later runs reuse it", sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _notice := _Notice())  # raised only for code not in the cache


def compiled(function: Callable[..., Any], reorder: bool = False) -> Callable[..., Any]:
    """Compile `function` on first use. It releases the GIL and divides as NumPy does."""
    options: Any = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": _REORDER if reorder else False,
    }
    # Numba notices edits to the function's own file only, and tells cache entries apart by name.
    function.__qualname__ += f"_{zlib.crc32(repr(sorted(set(_inlined(function)))).encode()):x}"
    _notice.ours.add(function)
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
