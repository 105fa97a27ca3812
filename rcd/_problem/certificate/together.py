"""Gaps of elastic nets from their normal equations, for many targets or values of c at once.

It can only confirm. What rounding hides from the Gram matrix is left to the `Certifier`.
"""

from math import inf
from typing import NamedTuple, Self

import numpy as np

from rcd._problem.certificate.certifier import LAST_DIGITS
from rcd._problem.certificate.dual import ROUNDING
from rcd._problem.certificate.moments import NormalEquations
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.penalties.psi import INSIDE, LEFT_OUT, Psi
from rcd._support.types import Indices, Mask, Vector


class Nets(NamedTuple):
    """Σ thresholdⱼ|xⱼ| + ridgeⱼxⱼ²/2, with a row for each problem and a column for each j."""

    threshold: np.ndarray
    ridge: np.ndarray
    positive: bool

    @classmethod
    def of(cls, psi: Psi, cs: Vector, n: int) -> Self | None:
        """cΨ for each c; None if Ψ is of another kind."""
        if not isinstance(psi, L1Psi | BoxPsi):
            return None
        positive = isinstance(psi, BoxPsi)
        psi = psi.bind(n, False)
        if positive and not np.all((psi.lower == 0) & ((psi.upper == inf) | (psi.upper == 0))):
            return None
        left_out = (psi.threshold == LEFT_OUT) | (psi.upper == 0)
        strengths = cs[:, np.newaxis] * np.ones(n)
        threshold = np.where(left_out, LEFT_OUT, strengths * psi.threshold)
        return cls(threshold, strengths * psi.ridge, positive)

    @classmethod
    def stacked(cls, psis: list[Psi], n: int) -> Self | None:
        """A row for each Ψ; None unless they are all of one kind that `of` takes."""
        rows = [nets for psi in psis if (nets := cls.of(psi, np.ones(1), n))]
        if len(rows) < len(psis) or len({nets.positive for nets in rows}) > 1:
            return None
        thresholds, ridges, _ = zip(*rows, strict=True)
        return cls(np.concatenate(thresholds), np.concatenate(ridges), rows[0].positive)

    def magnitudes(self, V: np.ndarray) -> np.ndarray:
        """What the thresholds must match, to hold x at zero against these negative gradients."""
        return V if self.positive else np.abs(V)


@np.errstate(all="ignore")  # a quotient by 0 is a bound that does not hold, and is inf or NaN
def gaps_together(
    equations: NormalEquations, nets: Nets, X: np.ndarray, tol: float
) -> tuple[Vector, Vector]:
    """The least that F can be, and a bound on F − F*, for each row of X with its intercept.

    One target serves every row, or each has its own.
    """
    sizes = np.abs(X)
    V = equations.q - X @ equations.H
    error = sizes @ equations.x_error + equations.y_error  # of the residual, as of any column
    noise = error[:, np.newaxis] * equations.x_error
    losses = (equations.squares - _dots(X, V + equations.q)) / 2
    penalties = _dots(sizes, nets.threshold + nets.ridge * sizes / 2)
    objectives = losses + penalties - error**2 / 2

    # The dual point is the residual, corrected on the free columns, and scaled until it is
    # feasible. A ridge needs no scale.
    free = ((nets.threshold == 0) & (nets.ridge == 0)).all(axis=0)
    most = nets.magnitudes(V) + noise
    pairings = _dots(X, V) - _dots(sizes, noise)
    distance = np.zeros(len(X))
    if free.any():
        distance = _correction(equations, nets, free, X, V, noise)
        norms = np.sqrt(np.abs(equations.H.diagonal()) + equations.x_error**2)
        moved = noise + distance[:, np.newaxis] * norms
        most = np.where(free, 0, nets.magnitudes(V) + moved)
        pairings = _dots(X * ~free, V) - _dots(sizes * ~free, moved)
    scales = INSIDE * np.where(most > nets.threshold, nets.threshold / most, 1).min(axis=1)
    departure = (1 - scales) * np.sqrt(2 * losses + error**2) + distance
    gaps = penalties - scales * pairings + departure**2 / 2
    if nets.ridge.any():
        excess = most - nets.threshold
        conjugates = np.where(excess > 0, excess**2 / nets.ridge, 0).sum(axis=1) / 2
        gaps = np.fmin(gaps, penalties + conjugates - pairings + distance**2 / 2)
    gaps += 2 * (X.shape[1] + 2) * ROUNDING * penalties  # they cancel with the pairings
    if not (gaps <= tol * objectives).all():
        gaps = np.fmin(gaps, _by_strong_convexity(equations, nets, X, V, noise))
    return objectives, np.maximum(gaps, 0) + LAST_DIGITS * np.abs(objectives)


def _correction(
    equations: NormalEquations,
    nets: Nets,
    free: Mask,
    X: np.ndarray,
    V: np.ndarray,
    noise: np.ndarray,
) -> Vector:
    """A bound on the step that makes each residual feasible on the free columns."""
    excess = np.maximum(np.where(X == 0, nets.magnitudes(V), np.abs(V)) + noise, 0)
    (block,) = (free & (equations.x_error > 0)).nonzero()
    least = _least_eigenvalue(equations, block)
    if not least > 0:  # as for all the levels of a factor, beside an intercept
        excess = np.abs(V) + noise  # the redundant ones follow only if the others go to 0
        block = equations.columns.spanning(block)
        least = _least_eigenvalue(equations, block)
    if not least > 0:
        return np.full(len(excess), inf)
    return np.sqrt((excess[:, block] ** 2 / equations.H.diagonal()[block]).sum(axis=1) / least)


def _least_eigenvalue(equations: NormalEquations, block: Indices) -> float:
    """A lower bound on that of H on a block, scaled to a unit diagonal."""
    if not len(block):
        return 1.0
    diagonal = equations.H.diagonal()[block]
    if not (diagonal > 0).all():
        return 0.0
    norms = np.sqrt(diagonal)
    unit = equations.H[np.ix_(block, block)] / norms / norms[:, np.newaxis]
    errors = equations.x_error[block] / norms
    return np.linalg.eigvalsh(unit)[0] - 2 * errors @ errors  # once for H, and once for LAPACK


def _by_strong_convexity(
    equations: NormalEquations, nets: Nets, X: np.ndarray, V: np.ndarray, noise: np.ndarray
) -> Vector:
    """‖g‖²/(2λ), for the least subgradient g and eigenvalue λ. It needs no penalty."""
    least = _least_eigenvalue(equations, equations.x_error.nonzero()[0])
    if not least > 0:
        return np.full(len(X), inf)
    slopes = nets.threshold * np.sign(X) + nets.ridge * X
    moving = np.abs(V - slopes) + 4 * ROUNDING * np.abs(slopes)
    subgradients = np.where(X == 0, nets.magnitudes(V) - nets.threshold, moving) + noise
    terms = subgradients**2 / (least * equations.H.diagonal() + nets.ridge)
    return np.where(subgradients <= 0, 0, terms).sum(axis=1) / 2


def _dots(A: np.ndarray, B: np.ndarray) -> Vector:
    return np.einsum("kj,kj->k", A, B)
