"""Work shared among threads. The cuts never depend on timing, so neither do results."""

import os
from bisect import bisect_left
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import cycle, pairwise
from typing import Any, TypeVar

import numpy as np

from rcd._matrix.access import Columns
from rcd._support.types import Indices

_LEAST_WORK = 400_000  # entries: less does not pay for waking a thread
_COLUMN = 10  # entries that cost as much as turning to a column
_ROW = 5  # the same for a row's function
_MOST_THREADS = 1024
_ROUNDS = 4  # slices in a thread's share
_SAMPLE = 16384  # so many columns place the cuts well enough

Share = list[slice]  # one thread's share
_Outcome = TypeVar("_Outcome")


def _worth_waking(entries: int, threads: int) -> int:
    """How many of the threads should share a pass over so many entries."""
    return max(min(threads, entries // _LEAST_WORK), 1)


def partition(A: Columns, block: Indices, threads: int) -> list[Share]:
    """Each thread's slices, assigned back and forth, since the block's ends may differ in cost."""
    if threads == 1 or len(block) <= 1:
        return [[slice(0, len(block))]]
    before = _work_before(A, block)
    work = before(len(block))
    n_shares = _worth_waking(work, threads)
    if n_shares == 1:
        return [[slice(0, len(block))]]
    n = n_shares * _ROUNDS
    cuts = (bisect_left(range(len(block)), work * k // n, key=before) for k in range(1, n))
    shares: list[Share] = [[] for _ in range(n_shares)]
    for share, ends in zip(cycle(shares + shares[::-1]), pairwise([0, *cuts, len(block)])):
        share.append(slice(*ends))
    return shares


def row_slices(n_rows: int, threads: int) -> list[slice]:
    """An equal one for each thread that is worth waking."""
    n = _worth_waking(_ROW * n_rows, threads)
    return [slice(n_rows * k // n, n_rows * (k + 1) // n) for k in range(n)]


def side_by_side(task: Callable[[Any], _Outcome], shares: Sequence[Any]) -> list[_Outcome]:
    """`task` on each share, a thread each."""
    first, *others = shares
    pending = [_pool(os.getpid()).submit(task, share) for share in others]
    return [task(first), *(future.result() for future in pending)]


def _work_before(A: Columns, block: Indices) -> Callable[[int], int]:
    """How much a pass has done when it reaches each place in the block."""
    first = int(block[0])
    if block[-1] - first == len(block) - 1:  # neighbours, whose offsets say it
        return lambda k: A.offsets.item(first + k) - A.offsets.item(first) + _COLUMN * k
    stride = len(block) // _SAMPLE + 1
    sample = block[::stride]
    entries = np.cumsum(A.offsets[sample + 1] - A.offsets[sample])
    return lambda k: stride * entries.item(max(k - 1, 0) // stride) + _COLUMN * k


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for all passes, since a run makes many points. A fork must start its own."""
    return ThreadPoolExecutor(_MOST_THREADS)  # it starts one only when none is idle
