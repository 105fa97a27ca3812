"""AᵢᵀDAᵢ for a working set that changes a little at a time."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from rcd._auto.backends.backend import Hessian
from rcd._auto.backends.damping import SHARE, least_curvature
from rcd._auto.backends.gram.cholesky import Factor
from rcd._auto.backends.gram.copies import DenseCopy, SparseCopy
from rcd._auto.costs import GramCosts
from rcd._problem.losses.linear_function import LinearFunction, LinearPoint
from rcd._support.jit import compiled
from rcd._support.types import Indices, Table, Vector

_DENSE = 0.2  # the share of A's entries from which BLAS on a dense copy is quicker
_MAX_HELD = 2  # per member: past this the idle columns leave together
_SPARE = 64  # on top of that, since so few cost nothing
_WASTE = 5  # steps that count as lost when one leaves the error as it was


class Gram:
    """Each column has a local index, which is its row of H. D is that of some earlier step."""

    def __init__(self, f: LinearFunction) -> None:
        self.H = np.empty((0, 0))
        self.factor = Factor.empty(0)
        self.columns: Indices = np.empty(0, np.intp)  # by local index
        self.fresh = True  # whether D is that of the present x
        self._f = f
        self._dense = f.matrix.nnz >= _DENSE * f.matrix.n_rows * f.matrix.n_columns
        self._copy = self._new_copy()
        self._local = np.full(f.size, -1, np.int16)  # by column
        self.weights = np.empty(0)  # D
        self._costs = self.costs_of(self.columns)
        self._wasted = 0.0

    def hold(
        self, members: Indices, point: LinearPoint, worth: Callable[[GramCosts], bool]
    ) -> Indices | None:
        """The members' local indices; None if H would have to grow, and is not `worth` that."""
        local = self._local[members]
        entering = members[local < 0]
        first = len(self.columns)
        if len(entering):
            costs = self.costs_of(members)
            if not (costs.fits and worth(costs)):
                return None
            self._costs = costs
            most = min(_MAX_HELD * len(members) + _SPARE, self._costs.max_order)
            if first + len(entering) > most:
                self._clear()
                entering = members
                first = 0
            self._assign(entering)
            local = self._local[members]
        if first == 0 or (self._wasted and self._wasted > self._costs.build):
            first = 0
            self.weights = self._weights_at(point)
            self._wasted = 0.0
            self.fresh = True
            self.factor.clear()
        if first < len(self.columns):
            self._copy.fill(self.H, self.columns, first, self.weights)
            _complete(self.H, self.columns, first, least_curvature(point), self._f.scales)
        return local.astype(np.intp)

    def age(self, contraction: float, stagnant: bool) -> None:
        """Charge an old D with what a step left of the error. It is refreshed once that pays."""
        self._wasted += inf if stagnant else _WASTE * min(contraction, 1) * self._costs.step
        self.fresh = False

    def release(self) -> None:
        """Give back the memory, until it is next asked to hold a set."""
        self._clear()
        self.H = np.empty((0, 0))
        self.factor = Factor.empty(0)
        self.weights = np.empty(0)
        self._copy = self._new_copy()

    def hessian(self, local: Indices) -> Hessian:
        """A copy of H on these local indices."""
        H = self.H[np.ix_(local, local)]
        return H.diagonal(), H.dot

    def costs_of(self, members: Indices) -> GramCosts:
        """For a Gram matrix of these columns."""
        matrix = self._f.matrix
        entries = len(members) * matrix.n_rows
        if matrix.is_sparse:
            entries = int(matrix.sizes(members).sum())
        return GramCosts(len(members), matrix.n_rows, entries, self._dense, self._f.phi.quadratic)

    def _new_copy(self) -> Any:
        return DenseCopy(self._f.matrix) if self._dense else SparseCopy(self._f.matrix)

    def _weights_at(self, point: LinearPoint) -> Any:
        return point.rows.curvature

    def _assign(self, entering: Indices) -> None:
        first = len(self.columns)
        self.columns = np.concatenate([self.columns, entering])
        n = len(self.columns)
        self._local[entering] = np.arange(first, n)
        if n > len(self.H):
            capacity = min(n + n // 2 + _SPARE, self._costs.max_order)
            capacity |= 8  # rows a power of two apart would evict each other from the cache
            kept = self.H[:first, :first]
            self.H = np.empty((capacity, capacity))
            self.H[:first, :first] = kept
            self.factor = self.factor.enlarged(capacity)

    def _clear(self) -> None:
        self._local[self.columns] = -1
        self.columns = self.columns[:0]
        self._copy.clear()
        self.factor.clear()


@compiled
def _complete(H: Table, columns: Indices, first: int, least: float, norms: Vector) -> None:
    """Mirror the new rows, and damp their diagonal."""
    n = len(columns)
    tile = 16  # rows, so that what is read down a column stays in the cache
    for top in range(first, n, tile):
        bottom = min(top + tile, n)
        for t in range(bottom):
            for s in range(max(top, t + 1), bottom):
                H[np.uint64(t), np.uint64(s)] = H[np.uint64(s), np.uint64(t)]
    for s in range(first, n):
        H[s, s] += SHARE * H[s, s] + least * norms[columns[s]] ** 2
