"""Two methods to copy from. config/examples.yaml sets them against the paper's."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from numba import njit
from scipy import sparse

import rcd


@dataclass
class Fista:
    """Accelerated proximal gradient (Beck and Teboulle, 2009), for any loss and penalty.

    It reads the data through `state`, which counts the passes.

    Parameters
    ----------
    step_scale : float, default 1
        The step, as a multiple of the safe one, 1/L.
    """

    step_scale: float = 1.0

    def steps(self, state: rcd.State) -> Iterator[rcd.Step]:
        step = self.step_scale / lipschitz_constant(state)
        x = ahead = state.x.copy()
        for k in count():
            state.reset(ahead)
            new = state.problem.penalty.prox(ahead - step * state.gradient(), step)
            ahead = new + k / (k + 3) * (new - x)
            x = new
            state.x[:] = x  # the trace shows x, and not the point ahead of it
            yield rcd.Step()

    def check(self, problem: rcd.Problem) -> None:
        if getattr(problem.loss, "max_curvature", None) is None or problem.loss.intercept:
            raise ValueError("Fista needs a loss with a max_curvature, and no intercept")


def lipschitz_constant(state: rcd.State, n_iter: int = 20) -> float:
    """That of ∇f, by the power method on AᵀA, with a margin since it converges from below."""
    loss = state.problem.loss
    assert isinstance(loss, rcd.LinearLoss) and loss.max_curvature
    v = state.rng.standard_normal(loss.n_features)
    for _ in range(n_iter):
        v = loss.A.T @ (loss.A @ (v / np.linalg.norm(v)))
    state.passes += 2 * n_iter
    return 1.1 * loss.max_curvature * float(np.linalg.norm(v))


class CyclicDescent:
    """Cyclic coordinate descent for the lasso, an epoch at a time.

    It keeps a residual of its own, writes into `state.x`, and reports what it reads.
    """

    def steps(self, state: rcd.State) -> Iterator[rcd.Step]:
        loss, penalty = state.problem.loss, state.problem.penalty
        assert isinstance(loss, rcd.LeastSquares) and isinstance(penalty, rcd.L1)
        A = sparse.csc_array(loss.A)
        squares = A.power(2).sum(axis=0)
        residual = loss.b - A @ state.x
        state.passes += 2
        while True:
            read = epoch(A.indptr, A.indices, A.data, squares, penalty.c, state.x, residual)
            state.passes += read / A.nnz
            yield rcd.Step(iterations=loss.n_features, coordinates=loss.n_features)

    def check(self, problem: rcd.Problem) -> None:
        loss, penalty = problem.loss, problem.penalty
        plain_loss = type(loss) is rcd.LeastSquares and not loss.intercept
        plain_l1 = type(penalty) is rcd.L1 and penalty.weights is None and not penalty.positive
        if not (plain_loss and plain_l1):
            raise ValueError("CyclicDescent solves only the plain lasso")


@njit
def epoch(
    offsets: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    squares: np.ndarray,
    c: float,
    x: np.ndarray,
    residual: np.ndarray,
) -> int:
    """Minimise F in each coordinate in turn, and return the number of entries read."""
    read = 0
    for j in np.flatnonzero(squares):
        column = range(offsets[j], offsets[j + 1])
        z = squares[j] * x[j]
        for p in column:
            z += values[p] * residual[rows[p]]
        t = np.sign(z) * max(abs(z) - c, 0) / squares[j] - x[j]
        read += len(column)
        if t != 0:
            x[j] += t
            for p in column:
                residual[rows[p]] -= t * values[p]
            read += len(column)
    return read
