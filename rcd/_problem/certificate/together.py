"""The scaled gap of ℓ1 least squares for many targets at once, where matrix products do the work.

It can only confirm. What needs a feasibility correction or exact sums is left to the `Certifier`.
"""

from math import sqrt

import numpy as np

from rcd._problem.certificate.certifier import LAST_DIGITS
from rcd._problem.certificate.dual import ROUNDING
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.l1 import L1Psi
from rcd._support.types import Vector


def gaps_together(
    f: LinearFunction, psi: L1Psi, X: np.ndarray, B: np.ndarray
) -> tuple[Vector, Vector]:
    """F and a bound on F − F*, for the x in each row of X and the targets in that row of B."""
    weight = np.broadcast_to(f.weight, f.matrix.n_rows)
    residuals = f.matrix.times_rows(X) - B
    U = residuals * weight
    losses = np.einsum("ki,ki->k", U, residuals) / 2
    moves = ROUNDING * np.abs(X) @ f.column_norms  # of Ax, by the last digits of x
    rounding = moves * (_norms(U) + moves * weight.max())

    # The loss's term is a squared distance from φ′, so its causes add up under a root.
    apart = distances = np.zeros(len(X))
    if f.intercept:
        steps = U.sum(axis=1) / weight.sum()
        U -= np.outer(steps, weight)
        distances = np.abs(U.sum(axis=1)) / sqrt(len(weight)) + ROUNDING * _norms(U)
        apart = np.abs(steps) * sqrt(weight.sum() / 2) + distances / sqrt(2 * weight.min())
    V = -f.matrix.transposed_times_rows(U, f.intercept)
    noise = np.outer(distances + ROUNDING * _norms(U), f.column_norms)
    if f.intercept:
        V[:, -1] = noise[:, -1] = 0

    objectives = losses + [psi.value(x) for x in X]
    gaps = [
        min(
            psi.fenchel_gap(x, v, error, scale) + (root + (1 - scale) * sqrt(loss)) ** 2
            for scale in psi.dual_scales(v, error)
        )
        for x, v, error, root, loss in zip(X, V, noise, apart, losses, strict=True)
    ]
    return objectives, np.maximum(gaps, 0) + rounding + LAST_DIGITS * objectives


def _norms(rows: np.ndarray) -> Vector:
    return np.sqrt(np.einsum("ki,ki->k", rows, rows))
