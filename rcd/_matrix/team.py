"""Work cut into slices, a thread each. The cuts never depend on timing, so neither do results."""

import os
from bisect import bisect_left
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from rcd._matrix.access import Columns
from rcd._support.types import Indices

_LEAST_WORK = 150_000  # entries: less does not pay for waking a thread
_COLUMN = 10  # entries that cost as much as turning to a column
_ROW = 5  # the same for a row's function
_SAMPLE = 16384  # so many columns place the cuts well enough

_Sum = TypeVar("_Sum", int, float)


class Team(NamedTuple):
    """Each method runs `task` on slices, and adds up what it returns."""

    threads: int

    def over_columns(self, A: Columns, block: Indices, task: Callable[[slice], _Sum]) -> _Sum:
        """On slices of a block that hold about as many entries each."""
        if self.threads == 1 or len(block) <= 1:
            return task(slice(0, len(block)))
        before = _work_before(A, block)
        work = before(len(block))
        n = min(self.threads, work // _LEAST_WORK)
        cuts = (bisect_left(range(len(block)), work * k // n, key=before) for k in range(1, n))
        return self._run(task, cuts, len(block))

    def over_rows(self, n_rows: int, task: Callable[[slice], _Sum]) -> _Sum:
        """On equal slices."""
        n = min(self.threads, _ROW * n_rows // _LEAST_WORK)
        if n <= 1:
            return task(slice(0, n_rows))
        return self._run(task, (n_rows * k // n for k in range(1, n)), n_rows)

    def _run(self, task: Callable[[slice], _Sum], cuts: Iterable[int], end: int) -> _Sum:
        first, *others = (slice(*ends) for ends in pairwise(sorted({0, *cuts, end})))
        pool = _pool(self.threads - 1, os.getpid())
        pending = [pool.submit(task, part) for part in others]
        return sum((future.result() for future in pending), task(first))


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
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """One for all passes, since a run makes many points. A fork must start its own."""
    return ThreadPoolExecutor(workers)
