"""How compiled code reaches A. One kernel serves sparse and dense storage through these."""

from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable
from numpy.typing import NDArray

from rcd._support.jit import inlined
from rcd._support.types import Indices

_ENTRIES_AHEAD = 4  # columns: about the time that a load from memory takes
_PAGES_AHEAD = 12  # columns: to find a page's address takes several loads from memory
_OFFSETS_AHEAD = 12  # columns more: the offsets must have arrived before they are needed
_MOST_PREFETCHED = 128  # entries of a column; the processor follows a longer one by itself
_LINE = 8  # float64s in a cache line
_STRIDE = 4  # entries between two prefetches within a loop


class Columns(NamedTuple):
    """Compressed columns. Indices are unsigned, which spares Numba its test for negative ones."""

    offsets: NDArray[np.uint64]
    rows: NDArray[Any] | None  # None: every column holds every row
    values: NDArray[Any]


def row(rows: Any, position: Any, start: Any) -> Any:
    """The row of the entry at `position`, in a column that begins at `start`."""
    return position - start if rows is None else rows[position]


@overload(row)
def _row(rows: Any, position: Any, start: Any) -> Any:
    if isinstance(rows, types.NoneType):
        return lambda rows, position, start: position - start
    return lambda rows, position, start: rows[position]


@inlined
def put_row(rows: Any, position: Any, i: Any) -> None:
    """Say which row an entry is on, unless the columns are dense."""
    if rows is not None:
        rows[position] = i


def at(scale: Any, index: Any) -> Any:
    """`scale[index]`, where one number stands for a constant vector."""
    return scale[index] if isinstance(scale, np.ndarray) else scale


@overload(at)
def _at(scale: Any, index: Any) -> Any:
    if isinstance(scale, types.Array):
        return lambda scale, index: scale[index]
    return lambda scale, index: scale


def dot(A: Any, start: Any, stop: Any, v: Any, coming: Any = None) -> Any:
    """⟨column, v⟩, in compiled code. `coming` is from `column_and_coming`."""


@overload(dot, jit_options={"fastmath": {"contract"}, "forceinline": True})
def _dot(A: Any, start: Any, stop: Any, v: Any, coming: Any = None) -> Any:
    if isinstance(A[1], types.NoneType):
        return lambda A, start, stop, v, coming=None: _dense_dot(A.values, start, stop, v)
    return lambda A, start, stop, v, coming=None: _sparse_dot(
        A.rows, A.values, start, stop, v, coming
    )


@register_jitable(fastmath={"contract", "reassoc"})
def _dense_dot(values: Any, start: Any, stop: Any, v: Any) -> float:
    total = 0.0
    for i in range(stop - start):
        total += values[start + i] * v[i]
    return total


@register_jitable(fastmath={"contract"}, forceinline=True)
def _sparse_dot(rows: Any, values: Any, start: Any, stop: Any, v: Any, coming: Any) -> float:
    # Four scalar sums are nearly twice as fast as the vector gathers that LLVM would choose.
    one = np.uint64(1)
    a = b = c = d = 0.0
    p = start
    while p + np.uint64(4) <= stop:
        prefetch_along(rows, values, coming, p - start)
        q = p + np.uint64(2)
        a += values[p] * v[rows[p]]
        b += values[p + one] * v[rows[p + one]]
        c += values[q] * v[rows[q]]
        d += values[q + one] * v[rows[q + one]]
        p += np.uint64(4)
    while p < stop:
        a += values[p] * v[rows[p]]
        p += one
    return (a + b) + (c + d)


# Numba insists that an overload's signature, annotations included, equals that of its lambdas.
for _overload in _row, _at, _dot:
    _overload.__annotations__ = {}


@cast(Any, intrinsic)
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]` into the cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(array, types.Array):
            data = context.make_array(array)(context, builder, args[0]).data
            pointer = ir.IntType(8).as_pointer()
            i32 = ir.IntType(32)
            kind = ir.FunctionType(ir.VoidType(), [pointer, i32, i32, i32])
            call = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
            address = builder.bitcast(builder.gep(data, [args[1]]), pointer)
            builder.call(call, [address, i32(0), i32(3), i32(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.void(array, index), emit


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
