"""The multinomial loss as the solvers see it. x and Ax stay flat, as `PerClass` lays them out."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from scipy.linalg import blas

from rcd._matrix.per_class import ClassProducts, PerClass
from rcd._problem.losses import families
from rcd._problem.losses.linear_function import LinearFunction, WholePoint
from rcd._problem.losses.logistic_rows import SMALL_MARGIN
from rcd._problem.losses.rows import Rows
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.penalties.psi import BuiltInPsi, Psi
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Scale, Table, Vector

_MAX_SCALINGS = 1000  # for the intercepts beside an offset: a cap, where tens are usual
_LAST_DIGITS = 1e-14
_TINY = 1e-300
_FAR = 1e3  # a mean score beyond which the intercepts are moved to bring it back


@dataclass(frozen=True, eq=False)
class Softmax(LinearFunction):
    """f(x) = Σ wⱼ(log Σₖ exp(zₖⱼ) − Σₖ bₖⱼzₖⱼ), where b has a row for each class that marks it."""

    matrix: PerClass
    has_conjugate = True
    kernels = None  # type: ignore[assignment]

    @cached_property
    def size(self) -> int:
        return self.matrix.n_columns + self.intercept * len(self.b)

    @cached_property
    def truth(self) -> Indices:
        """For each sample, the place of its own class's score."""
        m = self.b.shape[1]
        return m * self.b.argmax(axis=0) + np.arange(m)

    def bind(self, psi: Psi) -> L1Psi:
        if not isinstance(psi, L1Psi):
            raise ValueError("Multinomial takes the penalties L1 and L1L2, without positive=True")
        psi = psi.bind(self.matrix.single.n_columns, self.intercept)
        return L1Psi(self._tiled(psi.threshold), self._tiled(psi.ridge), psi.leaves_out)

    def _tiled(self, term: Scale) -> Scale:
        if not isinstance(term, np.ndarray):
            return term
        coefficients = np.tile(term[: self.matrix.single.n_columns], len(self.b))
        return np.append(coefficients, np.zeros(self.n_intercepts))

    def products(self, threads: int = 1) -> ClassProducts:
        return ClassProducts(self.matrix, threads)

    def at(self, x: Vector, threads: int = 1) -> "SoftmaxPoint":
        return SoftmaxPoint(self, x, self.products(threads))

    whole_at = at

    @cached_property
    def point_type(self) -> type[WholePoint]:
        return SoftmaxPoint

    def origin(self) -> Vector:
        x = np.zeros(self.size)
        if self.intercept:
            x[self.matrix.n_columns :] = self._best_intercepts
        return x

    @cached_property
    def _best_intercepts(self) -> Vector:
        """Those with sum 0 at which each class's chances add up to its weight."""
        totals = (self.b * self.weight).sum(axis=1)
        x = np.zeros(self.size)
        intercepts = x[self.matrix.n_columns :]
        intercepts += np.log(totals)
        for _ in range(0 if self.offset is None else _MAX_SCALINGS):
            expected = (self.at(x).chances * self.weight).sum(axis=1)
            step = np.log(totals / (expected + _TINY))
            intercepts += step
            if np.abs(step).max() < _LAST_DIGITS:
                break
        return intercepts - intercepts.mean()


class SoftmaxPoint(WholePoint):
    """`rows.curvature` is only the diagonal of D, which couples each sample's classes."""

    f: Softmax
    products: ClassProducts
    chances: Table  # a row for each class

    def _evaluate(self, z: Vector, b: Vector) -> None:
        self.chances = np.empty(self.f.b.shape)
        self.rows = self.f.rows_at(z)
        self.loss = _evaluate(self.rows, self.chances)
        self.slope_norm = blas.dnrm2(self.rows.slope)
        self.most_curvature = 2 * float(self.rows.curvature.max())  # by Gershgorin's circles

    def margins(self, image: Vector) -> Table:
        """Each score less that of the sample's own class."""
        return image.reshape(self.chances.shape) - image.take(self.f.truth)

    def relative_change(self, image: Vector) -> Table:
        """Of the chances, to first order, when the scores move by the image."""
        change = self.margins(image)
        change -= np.einsum("kj,kj->j", self.chances, change)
        return change

    def curved(self, image: Vector) -> Vector:
        """D image."""
        out = self.relative_change(image)
        out *= self._weighted
        return out.ravel()

    def hessian_product(self, block: Indices, t: Vector) -> Vector:
        return self.products.gather(block, self.curved(self.products.scatter(block, t)))

    def recentring(self, block: Indices, psi: BuiltInPsi, x: Vector) -> Vector:
        """f stays as it is when a feature moves alike in every class.

        H has only its damping that way, so on a raw column a Newton step would hardly go there.
        """
        matrix = self.f.matrix
        step = np.zeros(len(block))
        if self.f.intercept and abs(level := self.rows.z.mean()) > _FAR:
            step[block >= matrix.n_columns] = -level  # or the scores' differences would lose digits
        kinked = (x != 0) & (psi.threshold > 0)
        if np.count_nonzero(kinked) < matrix.n_classes:
            return step
        counts = np.bincount(block[kinked] % matrix.single.n_columns)
        (full,) = (counts == matrix.n_classes).nonzero()
        if len(full):
            places = block.searchsorted(matrix.coordinates(full))
            step[places] = _to_median(x[places], psi.restrict(places[0]))
        return step

    def separates(self, image: Vector) -> bool:
        return np.count_nonzero(self.margins(image) < 0) == len(image) - len(self.f.truth)

    def fenchel_gap(self, u: Vector) -> float:
        """The Kullback–Leibler divergence between the chances that u and the slopes give."""
        if not u.any():
            return self.loss
        change = u - self.rows.slope
        weighted = self._weighted.ravel()
        moved = weighted + change
        with np.errstate(all="ignore"):
            logs = np.log1p(change / (weighted + _TINY))
            logs[moved == 0] = 0
            total = float(moved @ logs - change.sum())
        return total if abs(total) < inf else inf

    def _change(self, image: Vector, alpha: float) -> float:
        moves = alpha * self.margins(image)
        if not np.abs(moves).max() < SMALL_MARGIN:
            moved = self.rows.z.reshape(moves.shape) + moves
            top = moved.max(axis=0)
            losses = np.log(np.exp(moved - top).sum(axis=0)) + top - moved.take(self.f.truth)
            return float((self.f.weight * losses).sum()) - self.loss
        growth = np.einsum("kj,kj->j", self.chances, np.expm1(moves))
        return float((self.f.weight * np.log1p(growth)).sum())

    @property
    def _weighted(self) -> Table:
        weight = self.f.weight
        return self.chances * weight if isinstance(weight, np.ndarray) else self.chances


@vectorised
def _evaluate(rows: Rows, chances: Table) -> float:
    return families.multinomial(rows, chances, np.empty((4, chances.shape[1])))


def _to_median(W: Table, psi: BuiltInPsi) -> Vector:
    """For each column, the least shift that takes a median to 0; or none, unless Ψ falls by it."""
    ordered = np.sort(W, axis=0)
    shift = -np.clip(0, ordered[(len(W) - 1) // 2], ordered[len(W) // 2])
    change = psi.threshold * (np.abs(W + shift) - np.abs(W)) + psi.ridge * shift * (W + shift / 2)
    return shift * (change.sum(axis=0) < 0)
