"""How compiled code reaches A. One kernel serves sparse and dense storage through these."""

from typing import Annotated, Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from rcd._support.jit import helper, inlined
from rcd._support.subroutines import subroutine
from rcd._support.types import Indices

_ENTRIES_AHEAD = 4  # columns: about the time that a load from memory takes
_PAGES_AHEAD = 12  # columns: to find a page's address takes several loads from memory
_OFFSETS_AHEAD = 12  # columns more: the offsets must have arrived before they are needed
_MOST_PREFETCHED = 128  # entries of a column; the processor follows a longer one by itself
_LINE = 8  # float64s in a cache line
_STRIDE = 4  # entries between two prefetches within a loop


class Columns(NamedTuple):
    """Compressed columns. Indices are unsigned, which spares Numba its test for negative ones.

    A's own row indices are a table of 32-bit words, low word first, so that one kernel reads both
    32 and 64 bits.
    """

    offsets: NDArray[np.uint64]
    rows: NDArray[Any] | None  # None: every column holds every row
    values: NDArray[Any]


def read_only(array: np.ndarray) -> np.ndarray:
    """A view. Mapped and ordinary arrays then have one type, and share one compiled kernel."""
    view = np.ascontiguousarray(array).view(np.ndarray)
    view.flags.writeable = False
    return view


def _stored(sparse: bool) -> list[Columns]:
    offsets = read_only(np.empty(1, np.uint64))
    rows = read_only(np.empty((1, 1), np.uint32)) if sparse else None
    return [Columns(offsets, rows, read_only(np.empty(1, kind))) for kind in ("f8", "f4")]


def _packed() -> list[Columns]:
    indices = None, np.empty(1, np.uint16), np.empty(1, np.uint32)
    return [Columns(np.empty(1, np.uint64), rows, np.empty(1, np.float32)) for rows in indices]


# The kinds of columns for which a kernel is compiled: A's own, and a solver's copies in float32.
Sparse = Annotated[Columns, lambda: _stored(True)]
Stored = Annotated[Columns, lambda: _stored(True) + _stored(False)]
Compact = Annotated[Columns, _packed]


@inlined
def row(rows: Any, position: Any, start: Any) -> Any:
    """The row of the entry at `position`, in a column that begins at `start`."""
    if rows is None:
        return position - start
    return _first_word(rows, position)


@inlined
def put_row(rows: Any, position: Any, i: Any) -> None:
    """Say which row an entry of a copy is on, unless the columns are dense."""
    if rows is not None:
        rows[position] = i


@inlined
def at(scale: Any, index: Any) -> Any:
    """`scale[index]`, where one entry stands for a constant vector."""
    return scale[index] if len(scale) > 1 else scale[0]


@inlined
def dot(A: Any, start: Any, stop: Any, v: Any, coming: Any) -> float:
    """⟨column, v⟩. `coming` is from `column_and_coming`, or None."""
    return _dot(A.rows, A.values, start, stop, v, coming)


@inlined
def _dot(rows: Any, values: Any, start: Any, stop: Any, v: Any, coming: Any) -> float:
    if rows is None:
        return _dense_dot(values, start, stop, v)
    return sparse_dot(rows, values, start, stop, v, coming)


@helper
def total(v: Any) -> float:
    """The sum of a vector, vectorised."""
    found = 0.0
    for i in range(len(v)):
        found += v[i]
    return found


@helper
def _dense_dot(values: Any, start: Any, stop: Any, v: Any) -> float:
    total = 0.0
    for i in range(stop - start):
        total += values[start + i] * v[i]
    return total


@subroutine({"contract"}, inline=True)
def sparse_dot(rows: Any, values: Any, start: Any, stop: Any, v: Any, coming: Any) -> float:
    """Four scalar sums are nearly twice as fast as the vector gathers that LLVM would choose."""
    one = np.uint64(1)
    a = b = c = d = 0.0
    p = start
    while p + np.uint64(4) <= stop:
        prefetch_along(rows, values, coming, p - start)
        q = p + np.uint64(2)
        a += values[p] * v[_first_word(rows, p)]
        b += values[p + one] * v[_first_word(rows, p + one)]
        c += values[q] * v[_first_word(rows, q)]
        d += values[q + one] * v[_first_word(rows, q + one)]
        p += np.uint64(4)
    while p < stop:
        a += values[p] * v[_first_word(rows, p)]
        p += one
    return (a + b) + (c + d)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """Of `array[index]`, or of that row of a table."""
    parts = context.make_array(kind)(context, builder, array)
    if kind.ndim == 2:
        index = builder.mul(index, builder.extract_value(parts.shape, 1))
    return builder.gep(parts.data, [index])


@cast(Any, intrinsic)
def _first_word(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` of a vector, and `array[index, 0]` of a table."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args))

    return array.dtype(array, types.uint64), emit


@cast(Any, intrinsic)
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]` into the cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(array, types.Array):
            pointer = ir.IntType(8).as_pointer()
            i32 = ir.IntType(32)
            kind = ir.FunctionType(ir.VoidType(), [pointer, i32, i32, i32])
            call = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
            address = builder.bitcast(_address(context, builder, array, *args), pointer)
            builder.call(call, [address, i32(0), i32(3), i32(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.void(array, types.uint64), emit


@inlined
def span(A: Columns, j: Any) -> tuple[Any, Any]:
    """Where column j starts and stops."""
    return A.offsets[np.uint64(j)], A.offsets[np.uint64(j) + np.uint64(1)]


@inlined
def column(A: Columns, block: Indices, k: int) -> tuple[Any, Any]:
    """Where column `block[k]` starts and stops. Random columns wait on memory, so look ahead."""
    prefetch(A.offsets, _later(block, k, _OFFSETS_AHEAD))
    first, end = _head(A, _later(block, k, _ENTRIES_AHEAD))
    _prefetch_entries(A, first, end)
    return span(A, block[k])


@inlined
def column_and_coming(A: Columns, block: Indices, k: int) -> tuple[Any, Any, Any]:
    """`column`, and the entries of a later one, which the caller's loop passes to `prefetch_along`.

    Asked for all at once, they would fill the processor's queue of loads from memory, and the loop
    would wait behind them.
    """
    start, stop = span(A, block[k])
    soon = _later(block, k, _ENTRIES_AHEAD)
    if soon == block[k] + _ENTRIES_AHEAD:  # the processor follows neighbours by itself
        return start, stop, (start, start)
    prefetch(A.offsets, _later(block, k, _PAGES_AHEAD + _OFFSETS_AHEAD))
    far, _ = span(A, _later(block, k, _PAGES_AHEAD))
    _prefetch_entry(A.rows, A.values, far)
    first, end = _head(A, soon)
    _prefetch_entries(A, first + _prefetched_along(A.rows, stop - start), end)
    _prefetch_entry(A.rows, A.values, end - np.uint64(1))
    return start, stop, (first, end)


@inlined
def prefetch_along(rows: Any, values: Any, coming: Any, done: Any) -> None:
    """Get as far into the coming column as a loop is into its own. Dense loops stay vectorised."""
    if rows is None:
        return
    if coming is None:  # Numba drops the rest only after a test of one argument
        return
    if done % np.uint64(_STRIDE) == 0:
        first, end = coming
        _prefetch_entry(rows, values, min(first + done, end))


@inlined
def _prefetched_along(rows: Any, length: Any) -> Any:
    return np.uint64(0) if rows is None else length


@inlined
def _later(block: Indices, k: int, distance: int) -> Any:
    return block[min(k + distance, len(block) - 1)]


@inlined
def _head(A: Columns, j: Any) -> tuple[Any, Any]:
    """The part of column j that is worth prefetching."""
    start, stop = span(A, j)
    return start, min(stop, start + np.uint64(_MOST_PREFETCHED))


@inlined
def _prefetch_entry(rows: Any, values: Any, position: Any) -> None:
    prefetch(values, position)
    prefetch(rows, position)


@inlined
def _prefetch_entries(A: Columns, start: Any, stop: Any) -> None:
    while start < stop:
        _prefetch_entry(A.rows, A.values, start)
        prefetch(A.values, start + np.uint64(_LINE))  # a line holds twice as many rows as values
        start += np.uint64(2 * _LINE)
