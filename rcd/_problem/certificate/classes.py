"""The multinomial loss's dual feasibility correction: one Newton step for all classes together.

u is the weighted chances less the marks of the true classes, so it is feasible while no chance is
negative. A sample's entries sum to 0, so the last class's equations follow from the others'.
"""

from collections.abc import Callable
from functools import cached_property
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import LinearOperator, cg

from rcd._matrix import blocked
from rcd._matrix.copies import MOST_DENSE
from rcd._problem.certificate.basis import Basis, basis_of, gram, least_eigenvalue
from rcd._problem.certificate.contrasts import Contrasts
from rcd._problem.certificate.correction import corrected_dual
from rcd._problem.certificate.dual import CLEARANCE, ROUNDING, Dual, measured, zero_dual
from rcd._problem.certificate.gap import Gaps, Scaled
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import WholePoint
from rcd._problem.losses.softmax import Softmax, SoftmaxPoint
from rcd._support.deadline import check_time
from rcd._support.types import Indices, Table, Vector

_MOST_EQUATIONS = 3000  # in the whole Hessian, which then takes 72 MB
_REDUCTION = 1e-8  # of the residual, in one solve by conjugate gradients
_MOST_ITERATIONS = 1000  # in that: a cap, where tens are usual
_ROUNDS = 3  # of Newton's step: the later ones mend the rounding of the first
_KEPT = 0.25  # of each chance, at least. So the step leaves this share of the Hessian too
_NEARLY_STATIONARY = 1e-5  # of ‖u‖, in each equation: a larger slope is no reason for contrasts
_STATIONARY = 1e-10  # the same, where no further step would make the proof succeed


class ClassGaps(Gaps):
    """A feature is free in every class or in none, so one basis serves them all."""

    _f: Softmax

    def scaled(self, point: WholePoint, screen: Screen | None) -> Scaled:
        assert isinstance(point, SoftmaxPoint)
        if not len(self.free):
            return super().scaled(point, None)
        dual = self._basis and self._corrected_dual(point, self._basis)
        if dual:
            gap = self._gap(point, dual)
            return Scaled(gap, -dual.v, dual.columns, dual.u, None)
        found = self.uncorrected(point)
        if not self._basis:
            return found._replace(gap=None)
        slope = np.abs(found.gradient[self.free] / self._f.scales[self.free]).max()
        if slope > _NEARLY_STATIONARY * point.slope_norm:
            return found
        # Some chances have all but vanished, as where a free column separates one class.
        if dual := self._dual_on(point, self.free, np.zeros(len(self.free))):
            return found._replace(gap=self._gap(point, dual))
        hopeless = self.all_free and slope <= _STATIONARY * point.slope_norm
        return found._replace(gap=None) if hopeless else found

    def _dual_on(self, point: WholePoint, block: Indices, v: Vector) -> Dual | None:
        assert isinstance(point, SoftmaxPoint)
        if not Contrasts.fit(point, block):
            return None
        contrasts = Contrasts(point, block)
        f = contrasts.poisson.f
        basis = basis_of(f.matrix, f.everything, v[contrasts.kept])
        found = basis and corrected_dual(contrasts.poisson, f.everything, basis)
        return (found and contrasts.lifted(found)) or zero_dual(point)

    @cached_property
    def _features(self) -> Indices:
        """The free columns of [A 1]."""
        return np.unique(self._f.matrix.places(self.free)[1])

    @cached_property
    def _basis(self) -> Basis | None:
        A = self._f.matrix.single
        zeros = np.zeros(len(self._features))
        if min(len(zeros), A.n_rows) ** 2 * self._f.matrix.n_classes > MOST_DENSE:
            return None
        if self._features[0] == A.n_columns:  # the ones alone are their own basis
            return Basis(np.full((A.n_rows, 1), A.n_rows**-0.5), zeros, 1.0, zeros, zeros)
        return basis_of(A, self._features, zeros)

    def _corrected_dual(self, point: SoftmaxPoint, basis: Basis) -> Dual | None:
        """A u near the slopes with Zᵀuₖ = 0 for each class k, or None if none was found."""
        Z = basis.Z
        few = Z.shape[1] * (len(point.chances) - 1) <= _MOST_EQUATIONS
        inverse = _factored(point, Z) if few else _iterative(point, Z)
        if inverse is None:
            return None
        slope = point.rows.slope.reshape(point.chances.shape)
        u = slope
        image = np.zeros(u.shape)
        residual = u[:-1] @ Z
        for _ in range(_ROUNDS):
            image[:-1] -= inverse.solve(residual) @ Z.T
            u = slope + point.curved(image.ravel()).reshape(u.shape)
            residual = u[:-1] @ Z
            size = float(np.linalg.norm(u))
            if np.abs(residual).max() <= ROUNDING * size:
                break
        if not point.relative_change(image.ravel()).min() >= _KEPT - 1:
            return None
        left = float(np.linalg.norm(residual)) + basis.rounding_growth * ROUNDING * size
        least = _KEPT * inverse.least
        if not least > CLEARANCE * left * sqrt(Z.shape[1]):
            return None
        distance = left * sqrt(float(np.max(self._f.weight)) / least)
        dual = measured(point, u.ravel(), distance, None)
        free = self._f.matrix.coordinates(self._features)
        dual.v[free] = dual.noise[free] = 0
        if not basis.rank_error.any():
            return dual
        rank_error = np.zeros(len(dual.v))
        rank_error[free] = basis.rank_error * size
        return dual._replace(rank_error=rank_error)


class _Inverse(NamedTuple):
    """Of the Hessian on the columns Z, in all classes but the last."""

    solve: Callable[[Table], Table]  # a row for each of those classes
    least: float  # a lower bound on its eigenvalues


def _factored(point: SoftmaxPoint, Z: Any) -> _Inverse | None:
    factor = blocked.cholesky(_hessian(point, Z))
    if factor is None:
        return None
    least = lapack.dpocon(factor, 1.0)[0]
    return _Inverse(lambda R: lapack.dpotrs(factor, R.ravel())[0].reshape(R.shape), least)


def _iterative(point: SoftmaxPoint, Z: Any) -> _Inverse | None:
    """By conjugate gradients on all the classes, each preconditioned by its own block."""
    chances = point.chances
    shape = len(chances), Z.shape[1]
    blocks = (gram(Z, own) for own in point.rows.curvature.reshape(chances.shape))
    factors = [factor for factor in map(blocked.cholesky, blocks) if factor is not None]
    if len(factors) < len(chances):
        return None

    def product(t: Vector) -> Vector:
        check_time()
        return point.curved((t.reshape(shape) @ Z.T).ravel()).reshape(chances.shape) @ Z

    def precondition(residual: Vector) -> Vector:
        pairs = zip(factors, residual.reshape(shape), strict=True)
        return np.concatenate([lapack.dpotrs(*pair)[0] for pair in pairs])

    def solve(R: Table) -> Table:
        right = np.append(R, -R.sum(axis=0))
        H, M = (LinearOperator(2 * right.shape, f, dtype=float) for f in (product, precondition))
        T = cg(H, right, rtol=_REDUCTION, maxiter=_MOST_ITERATIONS, M=M)[0].reshape(shape)
        return T[:-1] - T[-1]

    # H is the sum over pairs of classes of ‖Z(tₖ − tₗ)‖², weighted by wpₖpₗ. Each class is joined
    # to the last through a tree of such pairs, by fewer than K of them.
    weighted = chances * point.f.weight
    tree = minimum_spanning_tree(sparse.csr_array(-np.triu(weighted @ chances.T, 1)))
    pairs = list(zip(*tree.nonzero(), strict=True))
    if len(pairs) < len(chances) - 1:
        return None
    least = min(least_eigenvalue(gram(Z, weighted[k] * chances[j])) for k, j in pairs)
    return _Inverse(solve, least / len(chances) ** 2)


def _hessian(point: SoftmaxPoint, Z: Any) -> Table:
    """Of f on the columns Z, in all classes but the last."""
    chances = point.chances[:-1] * np.sqrt(point.f.weight)
    roots = np.sqrt(point.rows.curvature.reshape(point.chances.shape)[:-1])
    m, r = Z.shape
    H = np.zeros((len(chances) * r, len(chances) * r))
    own = np.zeros((len(chances), r, r))
    for rows in blocked.blocks(m, max(H.size, blocked.MEMORY_BOUND * len(H))):
        part = (Z[rows].toarray() if sparse.issparse(Z) else Z[rows]).T
        coupled = (chances[:, None, rows] * part).reshape(len(H), -1)
        H -= coupled @ coupled.T
        scaled = roots[:, None, rows] * part
        own += scaled @ scaled.swapaxes(1, 2)
    diagonal = np.arange(len(chances))
    H.reshape(len(chances), r, len(chances), r)[diagonal, :, diagonal] = own
    return H
