"""Steps 2 and 4: the random choices of block in section 3.1."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from rcd import Block, Problem, State
from rcd._support.checks import index_lists, integer, vector
from rcd._support.types import Indices
from rcd.paper.part import Composition, Sampling

# Draws come in batches, to spread NumPy's cost per call. A seed's iterates depend on these sizes.
_UNIFORM_BATCH = 1 << 16
_WEIGHTED_BATCH = 1024
_WHY = "part of a group can stall at zero, so use FixedBlocks made of whole groups"


@dataclass(frozen=True)
class RandomSubset(Sampling):
    """τ coordinates, drawn afresh without replacement.

    Parameters
    ----------
    tau : int
        The block size. Below N, the penalty may have no groups.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(1), parts.Diagonal(), parts.ClosedForm())
    """

    tau: int

    def blocks(self, state: State) -> Iterator[Block]:
        size = state.problem.loss.size
        while True:
            yield Block(state, state.rng.choice(size, self.tau, replace=False, shuffle=False))

    def check(self, method: Composition, problem: Problem) -> None:
        if integer("tau", self.tau, 1, problem.loss.size) < problem.loss.size:
            _require_separable(self, problem)


@dataclass(frozen=True, eq=False)
class Coordinates(Sampling):
    """One coordinate, drawn with the given probabilities, or uniformly.

    Parameters
    ----------
    probabilities : array, optional
        One for each coordinate. They are positive, and need not sum to 1.

    Examples
    --------
    >>> method = rcd.RCD(parts.Coordinates([3, 1]), parts.Diagonal(), parts.ClosedForm())
    """

    probabilities: Any = None

    def blocks(self, state: State) -> Iterator[Block]:
        for j in _draws(state, state.problem.loss.size, self.probabilities):
            yield Block(state, [j])

    def check(self, method: Composition, problem: Problem) -> None:
        _check_probabilities(self.probabilities, problem.loss.size)
        _require_separable(self, problem)


class FixedBlocks(Sampling):
    """One block of a fixed partition, drawn with the given probabilities, or uniformly.

    Given `tau` in place of `blocks`, the run's seed deals coordinates, or the penalty's groups,
    into blocks of about that size. Real data sets sort their columns, so it does not cut in order.

    Parameters
    ----------
    blocks : list of lists of int, optional
        They hold each index of x once, the intercept's too. None may split a group.
    probabilities : array, optional
        One for each block. They are positive, and need not sum to 1.
    tau : int, optional
        The size of a block, in place of `blocks`.

    Examples
    --------
    >>> method = rcd.RCD(parts.FixedBlocks([[0], [1]]), parts.Diagonal(), parts.ClosedForm())
    """

    def __init__(self, blocks: Any = None, probabilities: Any = None, tau: int | None = None):
        if (blocks is None) == (tau is None) or (blocks is None and probabilities is not None):
            raise ValueError("FixedBlocks takes either blocks (with any probabilities) or tau")
        self.partition = None if blocks is None else index_lists("blocks", blocks)
        self.probabilities = probabilities
        self.tau = tau

    def blocks(self, state: State) -> Iterator[Block]:
        partition = self.partition or self._deal(state)
        in_order = cache(lambda i: np.sort(partition[i]))  # a short run draws few of the blocks
        for i in _draws(state, len(partition), self.probabilities):
            yield Block(state, in_order(i))

    def check(self, method: Composition, problem: Problem) -> None:
        if self.partition is None:
            integer("tau", self.tau, 1, problem.loss.size)
        else:
            _check_probabilities(self.probabilities, len(self.partition))
            _check_partition(self.partition, problem)

    def _deal(self, state: State) -> list[Indices]:
        assert self.tau is not None
        labels = state.problem.psi.labels
        if labels is None:
            order = state.rng.permutation(state.problem.loss.size)
            return [order[k : k + self.tau] for k in range(0, len(order), self.tau)]
        # Lay the groups end to end in a random order, and cut at the first one past each τ.
        ranks = state.rng.permutation(labels.max() + 1)[labels]
        sizes = np.bincount(ranks)
        starts = np.cumsum(sizes) - sizes
        firsts = np.unique(starts // self.tau, return_index=True)[1]
        return np.split(np.argsort(ranks, kind="stable"), starts[firsts[1:]])


class SubBlocks(Sampling):
    """τ coordinates of one fixed block. Without probabilities, blocks are drawn by their size.

    Parameters
    ----------
    blocks : list of lists of int
        They hold each index of x once, the intercept's too.
    tau : int
        At most the size of the smallest block.
    probabilities : array, optional
        One for each block. They are positive, and need not sum to 1.

    Examples
    --------
    >>> method = rcd.RCD(parts.SubBlocks([[0, 1]], 1), parts.Diagonal(), parts.ClosedForm())
    """

    def __init__(self, blocks: Any, tau: int, probabilities: Any = None) -> None:
        self.partition = index_lists("blocks", blocks)
        sizes = [len(block) for block in self.partition]
        self.tau = integer("tau", tau, 1, min(sizes))
        self.probabilities = sizes if probabilities is None else probabilities

    def blocks(self, state: State) -> Iterator[Block]:
        for i in _draws(state, len(self.partition), self.probabilities):
            yield Block(state, state.rng.choice(self.partition[i], self.tau, replace=False))

    def check(self, method: Composition, problem: Problem) -> None:
        _check_probabilities(self.probabilities, len(self.partition))
        _check_partition(self.partition, problem)
        for block in self.partition:
            if len(block) > self.tau:
                _require_separable(self, problem, block)


def uniform_draws(state: State, n: int) -> Iterator[Indices]:
    """Independent draws from range(n), in batches whose size no stopping rule changes."""
    while True:
        yield state.rng.integers(n, size=_UNIFORM_BATCH)


def _draws(state: State, n: int, probabilities: Any) -> Iterator[int]:
    if probabilities is None:
        for batch in uniform_draws(state, n):
            yield from batch
    odds = vector("probabilities", probabilities)
    state.unevenness = odds.max() / odds.min()
    cumulative = np.cumsum(odds / odds.max())
    while True:
        yield from np.searchsorted(cumulative, cumulative[-1] * state.rng.random(_WEIGHTED_BATCH))


def _check_probabilities(probabilities: Any, n: int) -> None:
    if probabilities is not None and not vector("probabilities", probabilities, n, low=0).all():
        raise ValueError("probabilities must be positive, or some coordinates would never move")


def _check_partition(partition: Sequence[Indices], problem: Problem) -> None:
    covered = np.concatenate(partition)
    size = problem.loss.size
    if len(covered) != size or covered.max() != size - 1:
        raise ValueError(f"blocks must hold each index from 0 to {size - 1} once")
    labels = problem.psi.labels
    if labels is not None and sum(len(np.unique(labels[b])) for b in partition) > labels.max() + 1:
        raise ValueError(f"blocks split a group of {problem.penalty!r}; {_WHY}")


def _require_separable(sampling: Sampling, problem: Problem, within: Any = slice(None)) -> None:
    labels = problem.psi.labels
    if labels is not None and np.bincount(labels[within]).max() > 1:
        name = type(sampling).__name__
        raise ValueError(f"sampling {name} splits the groups of {problem.penalty!r}; {_WHY}")
