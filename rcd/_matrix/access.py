"""How compiled code reaches A. One kernel serves sparse and dense storage through these."""

from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable
from numpy.typing import NDArray

from rcd._support.types import Indices

_ENTRIES_AHEAD = 4  # columns: about the time that a load from memory takes
_OFFSETS_AHEAD = 12  # columns: the offsets must have arrived before their entries are asked for
_MOST_PREFETCHED = 128  # entries of a column; the processor follows a longer one by itself
_LINE = 8  # float64s in a cache line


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


def at(scale: Any, index: Any) -> Any:
    """`scale[index]`, where one number stands for a constant vector."""
    return scale[index] if isinstance(scale, np.ndarray) else scale


@overload(at)
def _at(scale: Any, index: Any) -> Any:
    if isinstance(scale, types.Array):
        return lambda scale, index: scale[index]
    return lambda scale, index: scale


def dot(A: Any, start: Any, stop: Any, v: Any) -> Any:
    """⟨column, v⟩, in compiled code."""


@overload(dot, jit_options={"fastmath": {"contract"}, "forceinline": True})
def _dot(A: Any, start: Any, stop: Any, v: Any) -> Any:
    if isinstance(A[1], types.NoneType):
        return lambda A, start, stop, v: _dense_dot(A.values, start, stop, v)
    return lambda A, start, stop, v: _sparse_dot(A.rows, A.values, start, stop, v)


@register_jitable(fastmath={"contract", "reassoc"})
def _dense_dot(values: Any, start: Any, stop: Any, v: Any) -> float:
    total = 0.0
    for i in range(stop - start):
        total += values[start + i] * v[i]
    return total


@register_jitable(fastmath={"contract"}, forceinline=True)
def _sparse_dot(rows: Any, values: Any, p: Any, stop: Any, v: Any) -> float:
    # Four scalar sums are nearly twice as fast as the vector gathers that LLVM would choose.
    one = np.uint64(1)
    a = b = c = d = 0.0
    while p + np.uint64(4) <= stop:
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


@register_jitable(forceinline=True)
def column(A: Columns, block: Indices, k: int) -> tuple[Any, Any]:
    """Where column `block[k]` starts and stops. Random columns wait on memory, so look ahead."""
    last = len(block) - 1
    prefetch(A.offsets, block[min(k + _OFFSETS_AHEAD, last)])
    soon = np.uint64(block[min(k + _ENTRIES_AHEAD, last)])
    start = A.offsets[soon]
    stop = min(A.offsets[soon + np.uint64(1)], start + np.uint64(_MOST_PREFETCHED))
    while start < stop:
        prefetch(A.values, start)
        prefetch(A.values, start + np.uint64(_LINE))
        prefetch(A.rows, start)
        start += np.uint64(2 * _LINE)
    j = np.uint64(block[k])
    return A.offsets[j], A.offsets[j + np.uint64(1)]
