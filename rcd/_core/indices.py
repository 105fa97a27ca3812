"""Checks of the indices that a method gives. Compiled code tests no bounds of its own."""

from typing import Any

import numpy as np

from rcd._support.jit import compiled
from rcd._support.types import Indices


def coordinates(indices: Any, size: int) -> Indices:
    """Indices into an x of this size, in the one type that kernels are compiled for."""
    given = np.asarray(indices)
    if given.ndim != 1 or (given.dtype.kind not in "iu" and given.size):
        found = f"{given.dtype} of shape {given.shape}"
        raise ValueError(f"indices must be a list of integers, not {found}")
    typed = given.astype(np.intp, "C", copy=not given.flags.writeable)
    if (k := _first_outside(typed, size)) >= 0:
        raise ValueError(f"indices must lie between 0 and {size - 1}, but one is {given[k]}")
    return typed


def ascending(indices: Any, size: int) -> Indices:
    """A copy of them in ascending order, with none repeated."""
    block = coordinates(np.array(indices), size)
    if _first_not_rising(block) >= 0:  # fixed blocks come sorted
        block.sort()
        if (k := _first_not_rising(block)) >= 0:
            raise ValueError(f"a block has the repeated index {block[k]}")
    return block


@compiled
def _first_outside(indices: Indices, size: int) -> int:
    for k in range(len(indices)):
        if not 0 <= indices[k] < size:
            return k
    return -1


@compiled
def _first_not_rising(indices: Indices) -> int:
    for k in range(1, len(indices)):
        if indices[k] <= indices[k - 1]:
            return k
    return -1
