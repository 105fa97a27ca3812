"""H = BᵀDB, read from A itself. The image of t is DBt.

B is Aᵢ, but beside an intercept its full columns are centred: their mean may dwarf their spread.
"""

from typing import Any, NamedTuple

import numpy as np

from rcd._auto.backends.groups.eigenbases import has_eigenbasis, norm, places
from rcd._auto.backends.groups.sweeps import GroupLasso, sweeper
from rcd._matrix.access import Stored, at, dot, row, span
from rcd._support.jit import fused, helper, vectorised
from rcd._support.types import Indices, Scale, Vector

_POWER_ITERATIONS = 10  # a sweep descends if they find over half of the largest eigenvalue
_MARGIN = 1.1  # for what they miss of it


class OnColumns(NamedTuple):
    A: Stored
    columns: Indices  # by place
    weights: Scale  # D
    means: Vector  # by place; 0 for a column that is not centred
    damping: Vector  # by place


@vectorised
def centre(H: OnColumns, total: float, n_rows: int, sums: Vector, squares: Vector) -> None:
    """Fill in the means, and 1ᵀDAⱼ and BⱼᵀDBⱼ for as many places as there are `sums`."""
    for place in range(len(sums)):
        start, stop = span(H.A, H.columns[place])
        first = second = 0.0
        for p in range(start, stop):
            first += at(H.weights, row(H.A.rows, p, start)) * H.A.values[p]
        mean = first / total if stop - start == n_rows else 0.0
        for p in range(start, stop):
            second += at(H.weights, row(H.A.rows, p, start)) * (H.A.values[p] - mean) ** 2
        H.means[place] = mean
        sums[place] = first
        squares[place] = second


@vectorised
def fill_squares(H: OnColumns, lasso: GroupLasso, which: Indices) -> None:
    """These groups' Gram matrices. The image must be 0, and is left so."""
    groups = lasso.groups
    image, coupling = lasso.image, lasso.coupling
    for g in which:
        first = groups.starts[g]
        size = groups.starts[g + 1] - first
        for a in range(size if has_eigenbasis(groups, g) else 0):
            _move(H, first + a, 1.0, image)
            for b in range(a + 1):
                entry = _answer(H, first + b, 1.0 * (a == b), image)
                entry -= coupling[first + a] * coupling[first + b]
                groups.squares[groups.offsets[g] + a * size + b] = entry
                groups.squares[groups.offsets[g] + b * size + a] = entry
            _clear(H, first + a, image)


@vectorised
def majorise(H: OnColumns, lasso: GroupLasso, which: Indices) -> None:
    """Give those of these groups that have no eigenbasis a diagonal bound on their Gram matrix.

    It is a multiple of the squared norms, found by power iteration.
    """
    groups, image, coupling = lasso.groups, lasso.image, lasso.coupling
    norms = groups.norms
    t = np.cos(np.arange(len(norms)) ** 2.0)  # no eigenvector is at right angles to so wild a start
    for g in which:
        first, end = places(groups, g)
        for _ in range(0 if has_eigenbasis(groups, g) else _POWER_ITERATIONS):
            length = norm(t, first, end)
            coupled = 0.0
            for p in range(first, end):
                t[p] /= length * norms[p]
                coupled += coupling[p] * t[p]
                _move(H, p, t[p], image)
            for p in range(first, end):
                t[p] = (_answer(H, p, t[p], image) - coupling[p] * coupled) / norms[p]
            largest = norm(t, first, end)
            for p in range(first, end):
                _clear(H, p, image)
                groups.values[p] = _MARGIN * largest * norms[p] ** 2


@fused
def _clear(H: OnColumns, place: Any, image: Vector) -> None:
    start, stop = span(H.A, H.columns[place])
    for p in range(start, stop):
        image[row(H.A.rows, p, start)] = 0


@fused
def _answer(H: OnColumns, place: Any, t: float, image: Vector) -> float:
    start, stop = span(H.A, H.columns[place])
    mean = H.means[place]
    total = H.damping[place] * t
    if mean == 0:
        return total + dot(H.A, start, stop, image, None)
    for i in range(stop - start):
        total += (H.A.values[start + i] - mean) * image[i]
    return total


@fused
def _move(H: OnColumns, place: Any, step: float, image: Vector) -> None:
    start, stop = span(H.A, H.columns[place])
    mean = H.means[place]
    for p in range(start, stop):
        i = row(H.A.rows, p, start)
        image[i] += step * at(H.weights, i) * (H.A.values[p] - mean)


@helper
def _rise(H: OnColumns, lasso: GroupLasso, step: Vector, step_image: Vector) -> float:
    total = 0.0
    for i in range(len(step_image) - 1):
        weight = at(H.weights, i)
        total += step_image[i] * (lasso.image[i] + step_image[i] / 2) / (weight + (weight == 0))
    for p in range(len(step)):
        total += H.damping[p] * step[p] * (lasso.z[p] - lasso.x[p] + step[p] / 2)
    return total


descend = sweeper(OnColumns, _answer, _move, _rise)
