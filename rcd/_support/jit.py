"""Compile with Numba, and keep the machine code of this package on disk."""

import gc
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event

from rcd._support.code_cache import PACKAGE, CodeCache
from rcd._support.subroutines import subroutine

# Sums may be reordered and fused, which vectorises them. NaN and inf keep their meaning.
_REORDER = {"reassoc", "contract"}
_COMPILING = "rcd: compiling for this machine; later runs reuse it. `rcd compile` does it all now"
KERNELS: dict[Any, CodeCache] = {}  # those that run our code alone

# For functions that only kernels call.
helper = subroutine(_REORDER)
# The same within a hot loop, where to pass a tuple of arrays would cost more than the work.
fused = subroutine(_REORDER, inline=True)
inlined = subroutine(set(), inline=True)


class _Notice(event.Listener):
    """Says once, on a terminal or in a notebook, why the first run waits."""

    def __init__(self) -> None:
        self.messages: dict[Callable[..., Any], str] = {}
        self.given = False

    def on_start(self, compiling: Any) -> None:
        message = self.messages.get(compiling.data["dispatcher"].py_func)
        if message and not self.given:
            self.given = True
            if "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
                from tqdm import tqdm  # writes above the progress line, if there is one

                tqdm.write(message, sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


class _NoCollecting(event.Listener):
    """Python's collector would spend a tenth of the compiler's time on objects that all live."""

    def __init__(self) -> None:
        self._paused_by: Any = None

    def on_start(self, compiling: Any) -> None:
        if gc.isenabled() and compiling.data["dispatcher"].py_func in _notice.messages:
            self._paused_by = compiling.data["dispatcher"]
            gc.disable()

    def on_end(self, compiling: Any) -> None:
        if compiling.data["dispatcher"] is self._paused_by:
            self._paused_by = None
            gc.enable()


_notice = _Notice()
event.register("numba:compile", _notice)  # raised only for code not in the cache
event.register("numba:compile", _NoCollecting())


def compiled(function: Callable[..., Any], reorder: bool = False) -> Callable[..., Any]:
    """Compile `function` on first use. It releases the GIL and divides as NumPy does.

    It is cached only if all that it calls is ours. Numba builds the values of globals into the
    code, and a user's may differ in the next run.
    """
    enclosed = list(_enclosed(function))
    # Kernels that one factory makes need names of their own, in the cache and for the linker.
    function.__qualname__ += f"_{zlib.crc32(repr(list(map(_name, enclosed))).encode()):x}"
    fastmath: Any = _REORDER if reorder else False
    quicker: Any = {"no_cfunc_wrapper": True}  # that wrapper would only lengthen compiling
    kernel = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath, **quicker)(function)
    if all(map(_is_ours, enclosed)):
        # Numba has no public way to choose a function's cache.
        kernel._cache = KERNELS[kernel] = CodeCache(_name(function))  # noqa: SLF001
        _notice.messages[function] = _COMPILING
    else:
        _notice.messages[function] = "rcd: compiling your functions, which every run does afresh"
    return kernel


def vectorised(function: Callable[..., Any]) -> Callable[..., Any]:
    """`compiled`, with leave to reorder sums."""
    return compiled(function, reorder=True)


def _enclosed(value: Any) -> Iterator[Any]:
    """The value, and all that it holds in closures. Only so does a user's code enter a kernel."""
    value = getattr(value, "py_func", value)
    yield value
    if isinstance(value, FunctionType) and _is_ours(value):
        for cell in value.__closure__ or ():
            yield from _enclosed(cell.cell_contents)


def _name(value: Any) -> str:
    if isinstance(value, FunctionType):
        return f"{value.__module__}.{value.__qualname__}"
    return repr(value)


def _is_ours(value: Any) -> bool:
    """Whether its name and the package's files say all about it."""
    if isinstance(value, FunctionType):
        return Path(value.__code__.co_filename).is_relative_to(PACKAGE)
    return isinstance(value, int | float | None)
