"""The two forms of H on one working set, as the backend for groups sees them."""

from math import inf, sqrt
from typing import NamedTuple, Protocol

import numpy as np

from rcd._auto.anderson import DEPTH, History
from rcd._auto.backends.backend import Hessian
from rcd._auto.backends.damping import damping, least_curvature
from rcd._auto.backends.gram.matrix import Gram
from rcd._auto.backends.groups import on_columns, on_gram
from rcd._auto.backends.groups.sweeps import GroupLasso
from rcd._problem.losses.linear_function import LinearPoint
from rcd._support.deadline import out_of_time
from rcd._support.types import Indices, Vector, as_vector

_MOST_READ = 2 * 10**8  # entries in one call of the kernel, which cannot be interrupted


class Intercept(NamedTuple):
    """How a free intercept follows the other coordinates. Vectors go by place."""

    curvature: float
    means: Vector  # it falls by ⟨means, t⟩
    coupling: Vector  # what that takes from H, as far as the form has not taken it already


class Form(Protocol):
    """H = AᵢᵀDAᵢ, on the members in the order of their places. An intercept comes last."""

    weights: Vector  # D
    image_size: int
    diagonal: Vector  # of H, by place

    def intercept(self) -> Intercept:
        """Asked only if there is one."""

    def fill_squares(self, lasso: GroupLasso, which: Indices) -> None:
        """Give these groups their Gram matrices."""

    def minimise(self, lasso: GroupLasso, history: History, goal: float) -> int:
        """Lower the least subgradient to the goal. Returns the cost, in sweeps."""

    def hessian(self, places: Indices) -> Hessian:
        """H by member, given each one's place."""


class GramForm:
    def __init__(self, gram: Gram, local: Indices) -> None:
        self.weights = gram.weights
        self.image_size = len(gram.columns)
        self.diagonal = gram.H.diagonal()[local]
        self._gram = gram
        self._H = on_gram.OnGram(gram.H, local)

    def intercept(self) -> Intercept:
        matrix, local = self._H
        sums = matrix[local[-1], local[:-1]]
        curvature = matrix[local[-1], local[-1]]
        return Intercept(curvature, sums / curvature, sums / sqrt(curvature))

    def fill_squares(self, lasso: GroupLasso, which: Indices) -> None:
        on_gram.fill_squares(self._H, lasso, which)

    def minimise(self, lasso: GroupLasso, history: History, goal: float) -> int:
        return on_gram.minimise(self._H, lasso, history, goal)

    def hessian(self, places: Indices) -> Hessian:
        return self._gram.hessian(self._H.local[places])


class ColumnsForm:
    def __init__(self, point: LinearPoint, columns: Indices, most_sweeps: int) -> None:
        f = point.f
        self.weights = point.rows.curvature
        self.image_size = f.matrix.n_rows
        self._point = point
        self._most_sweeps = most_sweeps
        self._curvature = max(float(self.weights.sum()), least_curvature(point))
        floor = least_curvature(point) * f.scales[columns] ** 2
        squares = self._curvature / self.image_size * f.scales[columns] ** 2
        means = np.zeros(len(columns))
        self._sums = np.zeros(len(columns) - f.intercept)
        weights = as_vector(point.curvature)
        H = on_columns.OnColumns(f.matrix.columns, columns, weights, means, floor)
        if f.intercept:
            on_columns.centre(H, self._curvature, self.image_size, self._sums, squares)
        self._H = H._replace(damping=damping(squares, floor, means != 0))
        self.diagonal = squares + self._H.damping

    def intercept(self) -> Intercept:
        coupling = self._sums * (self._H.means[:-1] == 0) / sqrt(self._curvature)
        return Intercept(self._curvature, self._sums / self._curvature, coupling)

    def fill_squares(self, lasso: GroupLasso, which: Indices) -> None:
        on_columns.fill_squares(self._H, lasso, which)
        if (np.diff(lasso.groups.offsets)[which] == 0).any():  # or it need not even be compiled
            on_columns.majorise(self._H, lasso, which)

    def minimise(self, lasso: GroupLasso, history: History, goal: float) -> int:
        entries = int(self._point.f.matrix.sizes(self._H.columns).sum())
        batch = max(_MOST_READ // (entries + self.image_size), DEPTH)
        sweeps = 0
        residual = inf
        while residual > goal and sweeps < self._most_sweeps and not (sweeps and out_of_time()):
            most = min(batch, self._most_sweeps - sweeps)
            residual, more = on_columns.descend(self._H, lasso, history, most, goal)
            sweeps += more
        self._point.products.entries_read += 2 * sweeps * entries
        return sweeps

    def hessian(self, places: Indices) -> Hessian:
        point = self._point
        members = self._H.columns[places]
        extra = self._H.damping[places]
        _, diagonal = point.gradient_and_diagonal(members)
        return diagonal + extra, lambda t: point.hessian_product(members, t) + extra * t
