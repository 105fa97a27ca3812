"""Coordinate Newton (CDN), with its line search, random orders and shrinking.

Yuan, Chang, Hsieh and Lin, "A comparison of optimization methods and software for large-scale
L1-regularized linear classification" (2010).
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from rcd import Block, LinearLoss, State, Step
from rcd._support.checks import boolean
from rcd._support.types import Indices, Vector
from rcd.methods._shared import ForL1, epochs_at_a_time

_FALL = 0.1  # of the worst violation, after which every coordinate comes back
_MOST_EPOCHS = 10  # of work, after which they come back anyway


@dataclass(frozen=True, kw_only=True)
class Cdn(ForL1):
    name = "cdn"
    needs_max_curvature = False
    shrinking: bool = True  # leave out, for a while, the zeros that look settled

    def steps(self, state: State) -> Iterator[Step]:
        while self.shrinking:
            yield from _shrinking_sweeps(state)
        epochs = epochs_at_a_time(state.problem.loss.size)
        while True:
            state.rng.permuted(epochs, axis=1, out=epochs)
            yield from _sweep(state, epochs.ravel())

    def __post_init__(self) -> None:
        boolean("shrinking", self.shrinking)


def _shrinking_sweeps(state: State) -> Iterator[Step]:
    """From all the coordinates, over ever fewer."""
    loss = state.problem.loss
    assert isinstance(loss, LinearLoss)
    active = np.arange(loss.size)
    first = None
    visited = 0
    while len(active) and visited < _MOST_EPOCHS * loss.size:
        before = Block(state, active)
        order = state.rng.permutation(len(active))
        gradient = np.empty(len(active))
        gradient[order] = yield from _sweep(state, active[order])
        visited += len(active)
        assert before.psi.l1_terms
        c, ridge = before.psi.l1_terms
        slack = c - np.abs(gradient)
        smooth = np.abs(gradient + c * np.sign(before.x) + ridge * before.x)
        worst = np.where(before.x == 0, -slack, smooth).max(initial=0)
        first = worst if first is None else first
        if worst <= _FALL * first:
            return
        active = active[(before.x != 0) | (slack <= worst / loss.n_samples)]


def _sweep(state: State, order: Indices) -> Generator[Step, None, Vector]:
    """Returns each coordinate's derivative, as it was just before its step."""
    derivatives = []
    for batch in state.batches(order):
        derivatives.append(state.newton_sweep(batch))
        yield Step(len(batch), len(batch))
    return np.concatenate(derivatives)
