"""Compile with Numba, and keep the machine code of this package on disk."""

import gc
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event

from rcd._support.code_cache import keep_on_disk
from rcd._support.subroutines import subroutine

# Sums may be reordered and fused, which vectorises them. NaN and inf keep their meaning.
_REORDER = {"reassoc", "contract"}
_PACKAGE = Path(__file__).parents[1]
_COMPILING = "rcd: compiling for this machine; later runs reuse it. `rcd compile` does it all now"
KERNELS: list[Any] = []  # those that run our code alone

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
    reached = _reached(function)
    # Numba notices edits to the function's own file only, and tells cache entries apart by name.
    function.__qualname__ += f"_{_fingerprint(reached):x}"
    fastmath: Any = _REORDER if reorder else False
    quicker: Any = {"no_cfunc_wrapper": True}  # that wrapper would only lengthen compiling
    kernel = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath, **quicker)(function)
    if all(_source(other).is_relative_to(_PACKAGE) for other in reached):
        keep_on_disk(kernel)
        KERNELS.append(kernel)
        _notice.messages[function] = _COMPILING
    else:
        _notice.messages[function] = "rcd: compiling your functions, which every run does afresh"
    return kernel


def vectorised(function: Callable[..., Any]) -> Callable[..., Any]:
    """`compiled`, with leave to reorder sums."""
    return compiled(function, reorder=True)


def _reached(function: Any) -> set[FunctionType]:
    """`function`, and every Python function that it can call."""
    reached = set()
    pending = [function]
    while pending:
        value = pending.pop()
        value = getattr(value, "py_func", value)
        if isinstance(value, tuple):
            pending.extend(value)
        elif isinstance(value, FunctionType) and value not in reached:
            reached.add(value)
            pending.extend(_named_by(value))
    return reached


def _named_by(function: FunctionType) -> Iterator[Any]:
    """The values that `function` takes from its closure and its module."""
    for cell in function.__closure__ or ():
        yield cell.cell_contents
    for name in function.__code__.co_names:
        yield function.__globals__.get(name)


def _fingerprint(functions: set[FunctionType]) -> int:
    """A checksum of the functions' names and files, and of the numbers that they name."""
    facts = []
    for function in functions:
        numbers = [value for value in _named_by(function) if isinstance(value, int | float)]
        facts.append(f"{function.__qualname__} {_checksum(_source(function))} {numbers}")
    return zlib.crc32(repr(sorted(facts)).encode())


def _source(function: FunctionType) -> Path:
    return Path(function.__code__.co_filename)


@cache
def _checksum(source: Path) -> int:
    try:
        return zlib.crc32(source.read_bytes())
    except OSError:  # a notebook's cell has no file
        return 0
