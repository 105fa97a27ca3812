"""A block's gap is that of the whole problem if no other column violates its c."""

from typing import NamedTuple

import numpy as np

from rcd._matrix.access import at
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import WholePoint
from rcd._problem.penalties.l1 import L1Psi
from rcd._support.jit import compiled
from rcd._support.types import Indices, Scale, Vector, as_vector

_SCREEN_PRICE = 20  # entries of A for each row: a shorter pass is quicker
_SMALL_SHARE = 0.25  # of the columns: to leave out so small a block costs more than to read it


class OnBlock(NamedTuple):
    """What the block's gap was made from."""

    block: Indices
    u: Vector
    gradient: Vector  # Aᵢᵀu
    error: float  # of each Aⱼᵀu, over ‖Aⱼ‖


def read_others(
    point: WholePoint, psi: L1Psi, known: OnBlock, screen: Screen | None
) -> tuple[Vector, Indices, bool]:
    """Aᵀu, the columns where it was read, and whether none outside the block violates."""
    f, block = point.f, known.block
    if len(block) == f.size:
        return known.gradient, f.everything, True
    if f.matrix.nnz * (1 - len(block) / f.size) < _SCREEN_PRICE * f.matrix.n_rows:
        screen = None
    read = columns = screen.columns(known.u, known.error, point.x, psi) if screen else f.everything
    if len(block) > _SMALL_SHARE * len(columns):
        read = _without(columns, block)
    gradient = np.zeros(f.size)
    found = point.products.gather(read, known.u)
    clear = _merge(read, found, known, f.column_norms, as_vector(psi.threshold), gradient)
    if screen:
        screen.note(columns, -(found if read is columns else gradient[columns]), known.error, psi)
    return gradient, columns, clear


@compiled
def _without(columns: Indices, block: Indices) -> Indices:
    others = np.empty(len(columns), np.intp)
    n = p = 0
    for j in columns:
        while p < len(block) and block[p] < j:
            p += 1
        others[n] = j
        n += p == len(block) or block[p] != j
    return others[:n]


@compiled
def _merge(
    read: Indices, found: Vector, known: OnBlock, norms: Vector, threshold: Scale, gradient: Vector
) -> bool:
    block = known.block
    clear = True
    p = 0
    for k in range(len(read)):
        j = np.uint64(read[k])
        gradient[j] = found[k]
        if not abs(found[k]) + known.error * norms[j] <= at(threshold, j):
            while p < len(block) and block[p] < read[k]:
                p += 1
            clear &= p < len(block) and block[p] == read[k]
    for p in range(len(block)):
        gradient[block[p]] = known.gradient[p]
    return clear
