"""A method to copy from. config/examples.yaml sets it against the paper's."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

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
