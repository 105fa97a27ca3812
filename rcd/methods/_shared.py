"""What several of the methods need."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from rcd import LinearLoss, Problem, State, Step
from rcd._support.checks import integer
from rcd._support.jit import compiled
from rcd._support.types import Indices, Vector
from rcd.paper.options import BlockSize

FLAT = 1e-200  # a curvature below this counts as zero, since dividing by it could overflow
DRAWS = 1 << 16  # at a time, to spread NumPy's cost per call. A seed's iterates depend on it


class ForL1:
    """A method for a loss of Ax with ℓ1 or an elastic net."""

    name: ClassVar[str]
    needs_max_curvature = True

    def check(self, problem: Problem) -> None:
        loss = problem.loss
        if not isinstance(loss, LinearLoss):
            raise ValueError(f"{self.name} needs a LinearLoss, not {loss!r}; use rcd-v1 or rcd-v2")
        if problem.psi.l1_terms is None:
            raise ValueError(
                f"{self.name} needs L1 or L1L2 without positive, not {problem.penalty!r}; "
                f"use rcd-v1 or rcd-v2"
            )
        if self.needs_max_curvature and loss.max_curvature is None:
            raise ValueError(
                f"{self.name} needs a loss with a max_curvature, not {loss!r}; "
                f"use cdn, fista, greedy or rcd-support"
            )
        if isinstance(self, BlockSize):
            integer("tau", self.block_size(loss.n_features), 1, loss.size)


def swept(state: State, order: Indices) -> Iterator[Step]:
    """UCDC v1's step on each of these coordinates in turn."""
    for batch in state.batches(order):
        state.sweep(batch)
        yield Step(len(batch), len(batch), size=1.0)


def epochs_at_a_time(size: int) -> np.ndarray:
    """Rows of 0, …, size − 1: as many as make the cost of a call small."""
    return np.tile(np.arange(size), (DRAWS // size + 1, 1))


def eso_steps(state: State, tau: int) -> Vector:
    """The steps that τ random coordinates can take at once."""
    constants = state.eso_constants(tau)
    return 1 / np.where(constants >= FLAT, constants, 1)


def random_subsets(state: State, tau: int, n_draws: int) -> np.ndarray:
    """Independent rows of τ coordinates, each without replacement: the τ-nice sampling."""
    uniform = state.rng.random(-(-n_draws // tau) * tau)
    return _deal(np.arange(state.problem.loss.size), tau, uniform).reshape(-1, tau)


@compiled
def _deal(deck: Indices, tau: int, uniform: Vector) -> Indices:
    """The first τ swaps of Fisher and Yates's shuffle, again and again."""
    dealt = np.empty(len(uniform), np.intp)
    for first in range(0, len(uniform), tau):
        for k in range(tau):
            other = k + int(uniform[first + k] * (len(deck) - k))
            deck[k], deck[other] = deck[other], deck[k]
            dealt[first + k] = deck[k]
    return dealt
