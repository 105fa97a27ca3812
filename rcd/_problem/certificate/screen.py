"""Bounds on |Aⱼᵀu| that outlive one certificate, so that the next need not read every column.

For any u′, |Aⱼᵀu| ≤ |Aⱼᵀu′| + ‖Aⱼ‖ ‖u − u′‖. Two choices of u′ serve: a multiple of the last u, and
a combination of a few landmarks, at which every column was read. A column that either keeps below
its c, and whose xⱼ is 0, adds nothing to the gap. A group goes by the norm of its columns' bounds.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from rcd._matrix.access import at
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.group import GroupPsi
from rcd._problem.penalties.psi import BuiltInPsi
from rcd._support.jit import compiled, vectorised
from rcd._support.types import Indices, Mask, Scale, Vector

_NEAR = 0.9  # of c: the rest covers the bounds' rounding, and shows a solver what may soon join
_ROUNDING = 1e-15  # of each term's norm, in u − u′
_INDEPENDENT = 1e-14  # of a landmark's squared norm: if less is new, it is left out
_MOST_LANDMARKS = 6
_LANDMARK_PRICE = 40  # entries of A for each number that a landmark keeps, so that they cost little
_NEARLY_ALL = 0.9  # of the columns: to pick out more costs more than to read the rest
_MOST_WASTE = 0.7  # of a pass, read in vain since the last landmark: then a new one pays

_helper = register_jitable(fastmath={"reassoc", "contract"}, error_model="numpy")


class _Known(NamedTuple):
    bounds: Vector  # by column; they hold at `last`
    last: Vector
    landmarks: np.ndarray  # a u in each row, or zeros
    images: np.ndarray  # −Aᵀu for each
    errors: Vector  # of each image, over a column's norm


class Screen:
    """Serves one A, under any built-in penalty."""

    def __init__(self, f: LinearFunction) -> None:
        m, n = f.matrix.n_rows, f.size
        capacity = min(f.matrix.nnz // (_LANDMARK_PRICE * (m + n)), _MOST_LANDMARKS)
        self._f = f
        self._near = _NEAR
        self._known = _Known(*map(np.zeros, (n, m, (capacity, m), (capacity, n), capacity)))
        self._n_landmarks = 0  # ever taken
        self._needed = 0.0
        self._waste = 0.0

    def show_above(self, near: float) -> None:
        """From now on, read at least the columns whose gradient is above this share of their c."""
        self._near = min(near, _NEAR)

    def columns(self, u: Vector, error: float, x: Vector, psi: BuiltInPsi) -> Indices:
        """Move on to u, and list the columns that may count for any point within `error` of it."""
        known, norms = self._known, self._f.column_norms
        _follow(known.bounds, known.last, norms, u)
        if len(known.errors):
            _sight(known, norms, u)
        seen = known.bounds, norms, error, x
        if isinstance(psi, GroupPsi):
            wanted = _wanted_groups(*seen, psi.labels, psi.by_group, self._near)
        else:
            wanted = _wanted(*seen, psi.threshold, self._near)
        (columns,) = wanted.nonzero()
        if not len(known.errors):
            return self._f.everything if len(columns) > _NEARLY_ALL * len(x) else columns
        self._waste += len(columns) / len(x) - self._needed  # as if all columns cost the same
        return self._f.everything if self._waste > _MOST_WASTE else columns

    def note(self, columns: Indices, v: Vector, error: float, psi: BuiltInPsi) -> None:
        """Take in what those columns gave."""
        known = self._known
        norms = self._f.column_norms
        self._needed = _tighten(known.bounds, norms, columns, v, error, psi.threshold, self._near)
        if isinstance(psi, GroupPsi) and len(known.errors):
            self._needed = _needed_groups(columns, v, psi.labels, psi.by_group, self._near)
        if columns is self._f.everything and len(known.errors):
            row = self._n_landmarks % len(known.errors)
            known.errors[row] = np.inf  # until the row is whole, in case of Ctrl-C
            known.landmarks[row] = known.last
            known.images[row] = v
            known.errors[row] = error
            self._n_landmarks += 1
            self._waste = 0.0


@vectorised
def _wanted(
    bounds: Vector, norms: Vector, error: float, x: Vector, threshold: Scale, near: float
) -> Mask:
    wanted = np.empty(len(x), np.bool_)
    for j in range(len(x)):
        below = bounds[j] + error * norms[j] < near * at(threshold, j)  # false for NaN
        wanted[j] = (not below) | (x[j] != 0)
    return wanted


@compiled
def _wanted_groups(
    bounds: Vector, norms: Vector, error: float, x: Vector, labels: Indices, c: Vector, near: float
) -> Mask:
    squares = np.zeros(len(c))
    for j in range(len(x)):
        squares[np.uint64(labels[j])] += (bounds[j] + error * norms[j]) ** 2 if x[j] == 0 else inf
    wanted = np.empty(len(x), np.bool_)
    for j in range(len(x)):
        g = np.uint64(labels[j])
        wanted[j] = not squares[g] < (near * c[g]) ** 2
    return wanted


@compiled
def _needed_groups(columns: Indices, v: Vector, labels: Indices, c: Vector, near: float) -> float:
    """The share of all groups that even exact bounds would have had read."""
    squares = np.zeros(len(c))
    for k in range(len(columns)):
        squares[np.uint64(labels[np.uint64(columns[k])])] += v[k] ** 2
    needed = 0
    for g in range(len(c)):
        needed += squares[g] >= (near * c[g]) ** 2
    return needed / len(c)


@vectorised
def _follow(bounds: Vector, last: Vector, norms: Vector, u: Vector) -> None:
    """Carry the bounds from the last u to this one."""
    size = _dot(last, last)
    alpha = _dot(u, last) / size if size > 0 else 0.0
    squares = 0.0
    for i in range(len(u)):
        squares += (u[i] - alpha * last[i]) ** 2
    for i in range(len(u)):
        last[i] = u[i]
    distance = sqrt(squares) + _ROUNDING * sqrt(_dot(u, u))
    for j in range(len(bounds)):
        bounds[j] = abs(alpha) * bounds[j] + distance * norms[j]


@vectorised
def _sight(known: _Known, norms: Vector, u: Vector) -> None:
    """Lower the bounds to what the landmarks give."""
    bounds, _, landmarks, images, errors = known
    shares = _projection(landmarks, u)
    rest = u.copy()
    estimate = np.zeros(len(bounds))
    distance = _ROUNDING * sqrt(_dot(u, u))
    for r, share in enumerate(shares):
        _add(rest, -share, landmarks[r])
        _add(estimate, share, images[r])
        distance += abs(share) * (errors[r] + _ROUNDING * sqrt(_dot(landmarks[r], landmarks[r])))
    distance += sqrt(_dot(rest, rest))
    for j in range(len(bounds)):
        bound = abs(estimate[j]) + distance * norms[j]
        bounds[j] = bound if bound < bounds[j] else bounds[j]


@_helper
def _projection(rows: np.ndarray, u: Vector) -> Vector:
    """The combination of the rows that is nearest to u, by Gram–Schmidt. Any would be safe."""
    basis = rows.copy()
    recipes = np.zeros((len(rows), len(rows)))
    shares = np.zeros(len(rows))
    inverses = np.zeros(len(rows))  # of the basis's squared norms
    for r in range(len(rows)):
        recipes[r, r] = 1
        for s in range(r):
            along = _dot(basis[r], basis[s]) * inverses[s]
            _add(basis[r], -along, basis[s])
            _add(recipes[r], -along, recipes[s])
        size = _dot(basis[r], basis[r])
        if size > _INDEPENDENT * _dot(rows[r], rows[r]):
            inverses[r] = 1 / size
            _add(shares, _dot(basis[r], u) / size, recipes[r])
    return shares


@compiled
def _tighten(
    bounds: Vector,
    norms: Vector,
    columns: Indices,
    v: Vector,
    error: float,
    threshold: Scale,
    near: float,
) -> float:
    """Returns the share of all columns that even exact bounds would have had read."""
    needed = 0
    for k in range(len(columns)):
        j = np.uint64(columns[k])
        bounds[j] = abs(v[k]) + error * norms[j]
        needed += bounds[j] >= near * at(threshold, j)
    return needed / len(bounds)


@_helper
def _dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@_helper
def _add(out: Vector, times: float, v: Vector) -> None:
    for i in range(len(out)):
        out[i] += times * v[i]
