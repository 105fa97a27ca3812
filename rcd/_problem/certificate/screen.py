"""Bounds on |Aⱼᵀu| that outlive one certificate, so that the next need not read every column.

For any u′, |Aⱼᵀu| ≤ |Aⱼᵀu′| + ‖Aⱼ‖ ‖u − u′‖. Two choices of u′ serve: a multiple of the last u, and
a combination of a few landmarks, at which every column was read. A column that either keeps below
its c, and whose xⱼ is 0, adds nothing to the gap. A group goes by the norm of its columns' bounds.
"""

from math import inf, sqrt

import numpy as np
from scipy.linalg import blas, lapack

from rcd._matrix.access import at
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.group import GroupPsi
from rcd._problem.penalties.psi import BuiltInPsi
from rcd._support.jit import compiled, vectorised
from rcd._support.types import Indices, Mask, Scale, Vector, as_vector

_NEAR = 0.9  # of c: the rest covers the bounds' rounding, and shows a solver what may soon join
_ROUNDING = 1e-15  # of each term's norm, in u − u′
_SHIFT = 1e-13  # of a landmark's squared norm, since they are nearly dependent
_TINY = 1e-200  # likewise, for a place that holds none yet
_MOST_LANDMARKS = 6
_LANDMARK_PRICE = 40  # entries of A for each number that a landmark keeps, so that they cost little
_NEARLY_ALL = 0.9  # of the columns: to pick out more costs more than to read the rest
_MOST_WASTE = 0.7  # of a pass, read in vain since the last landmark: then a new one pays


class _Landmarks:
    """Points u at which every column was read. The newest takes the place of the oldest."""

    def __init__(self, capacity: int, m: int, n: int) -> None:
        self.capacity = capacity
        self._points = np.zeros((capacity, m))
        self._images = np.zeros((capacity, n))  # −Aᵀu for each
        self._errors = np.zeros(capacity)  # of each image, over a column's norm
        self._products = np.zeros((capacity, capacity))  # of the points with each other
        self._inverse = np.zeros((capacity, capacity))
        self._n_taken = 0

    def add(self, u: Vector, v: Vector, error: float) -> None:
        k = self._n_taken % self.capacity
        self._errors[k] = inf  # until the row is whole, in case of Ctrl-C
        self._points[k] = u
        self._images[k] = v
        self._products[k] = self._products[:, k] = self._points @ u
        self._errors[k] = error + _ROUNDING * sqrt(self._products[k, k])
        self._n_taken += 1
        shifted = self._products + np.diag(_SHIFT * self._products.diagonal() + _TINY)
        _, inverse, failed = lapack.dposv(shifted, np.eye(self.capacity))
        self._inverse = np.zeros_like(inverse) if failed else inverse

    def nearest(self, u: Vector) -> tuple[Vector, float]:
        """−Aᵀu′ for the combination u′ that is nearest to u, and how far. Any would be safe."""
        shares = self._inverse.dot(self._points.dot(u))
        distance = blas.dnrm2(u - shares.dot(self._points)) + np.abs(shares).dot(self._errors)
        return shares.dot(self._images), distance


class Screen:
    """Serves one A, under any built-in penalty."""

    def __init__(self, f: LinearFunction) -> None:
        m, n = f.matrix.n_rows, f.size
        capacity = min(f.matrix.nnz // (_LANDMARK_PRICE * (m + n)), _MOST_LANDMARKS)
        self._f = f
        self._near = _NEAR
        self._bounds = np.zeros(n)  # by column; they hold at the last u
        self._last = np.zeros(m)
        self._landmarks = _Landmarks(capacity, m, n) if capacity else None
        self._needed = 0.0
        self._waste = 0.0

    def show_above(self, near: float) -> None:
        """From now on, read at least the columns whose gradient is above this share of their c."""
        self._near = min(near, _NEAR)

    def columns(self, u: Vector, error: float, x: Vector, psi: BuiltInPsi) -> Indices:
        """Move on to u, and list the columns that may count for any point within `error` of it."""
        self._follow(u)
        seen = self._bounds, self._f.column_norms, error, x
        if isinstance(psi, GroupPsi):
            wanted = _wanted_groups(*seen, psi.labels, psi.by_group, self._near)
        else:
            wanted = np.empty(len(x), bool)
            _mark_wanted(*seen, as_vector(psi.threshold), self._near, wanted)
        (columns,) = wanted.nonzero()
        if not self._landmarks:
            return self._f.everything if len(columns) > _NEARLY_ALL * len(x) else columns
        self._waste += len(columns) / len(x) - self._needed  # as if all columns cost the same
        return self._f.everything if self._waste > _MOST_WASTE else columns

    def note(self, columns: Indices, v: Vector, error: float, psi: BuiltInPsi) -> None:
        """Take in what those columns gave."""
        found = columns, v, error, as_vector(psi.threshold), self._near
        self._needed = _tighten(self._bounds, self._f.column_norms, *found)
        if isinstance(psi, GroupPsi) and self._landmarks:
            self._needed = _needed_groups(columns, v, psi.labels, psi.by_group, self._near)
        if columns is self._f.everything and self._landmarks:
            self._landmarks.add(self._last, v, error)
            self._waste = 0.0

    def _follow(self, u: Vector) -> None:
        """Carry the bounds from the last u to this one, or take what the landmarks give."""
        size = self._last.dot(self._last)
        alpha = u.dot(self._last) / size if size > 0 else 0.0
        rounding = _ROUNDING * blas.dnrm2(u)
        moved = blas.dnrm2(blas.daxpy(self._last, u.copy(), a=-alpha)) + rounding
        estimate, distance = self._landmarks.nearest(u) if self._landmarks else (self._bounds, inf)
        _carry(self._bounds, self._f.column_norms, abs(alpha), moved, estimate, distance + rounding)
        self._last = u.copy()


@vectorised
def _carry(
    bounds: Vector, norms: Vector, alpha: float, moved: float, estimate: Vector, distance: float
) -> None:
    for j in range(len(bounds)):
        carried = alpha * bounds[j] + moved * norms[j]
        estimated = abs(estimate[j]) + distance * norms[j]
        bounds[j] = estimated if estimated < carried else carried


@vectorised
def _mark_wanted(
    bounds: Vector, norms: Vector, error: float, x: Vector, c: Scale, near: float, wanted: Mask
) -> None:
    for j in range(len(x)):
        below = bounds[j] + error * norms[j] < near * at(c, j)  # false for NaN
        wanted[j] = (not below) | (x[j] != 0)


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
