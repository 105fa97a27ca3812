"""The three parts that `rcd-support` adds to Algorithm 1."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rcd import Block, LinearLoss, Problem, State
from rcd._support.jit import compiled
from rcd._support.types import Table, Vector
from rcd.paper.curvature import Hessian
from rcd.paper.model import Model, Operator
from rcd.paper.owlqn import OWLQN
from rcd.paper.part import Composition, Iterate, Sampling, Solver

_LEAST_ROOM = 10  # for violators, so that an empty support can grow
_ALWAYS_FORMED = 512  # coordinates: such an H stays in the cache
_NEVER_FORMED = 2048  # coordinates: beyond, forming H costs more than the products of a solve
_MOST_FILL = 4  # entries of H for each of the block's: beyond, a product is cheaper through A
_ROUNDS = 10  # of 1, 2, 4, … sweeps


@dataclass(frozen=True)
class SupportSampling(Sampling):
    """The support of x and the worst violators outside it: at most half as many again, and ten.

    Each block costs a whole gradient. The penalty may have no groups.

    Examples
    --------
    >>> method = rcd.RCD(parts.SupportSampling(), parts.Hessian(), parts.OWLQN())
    """

    scans = True

    def blocks(self, state: State) -> Iterator[Block]:
        everything = np.arange(state.problem.loss.size)
        while True:
            whole = Block(state, everything)
            violation = np.abs(whole.psi.residual(whole.x, whole.gradient, 1.0))
            support = np.flatnonzero(whole.x != 0)
            violation[support] = 0
            worst = np.flatnonzero(violation > 0)
            room = _LEAST_ROOM + len(support) // 2
            if len(worst) > room:
                worst = worst[np.argpartition(-violation[worst], room)[:room]]
            chosen = np.concatenate([support, worst])
            block = Block(state, chosen if len(chosen) else [0])
            block.gradient = whole.gradient[block.indices]
            yield block

    def check(self, method: Composition, problem: Problem) -> None:
        if problem.psi.labels is not None:
            raise ValueError(f"SupportSampling splits the groups of {problem.penalty!r}")


class _Formed(Operator):
    def __init__(self, matrix: Table) -> None:
        super().__init__(matrix.diagonal().copy(), matrix.dot)
        self.matrix = matrix


@dataclass(frozen=True)
class ExplicitHessian(Hessian):
    """H = ∇²ᵢf(x) + ρI as a matrix, for a `LinearLoss`.

    It stays matrix-free, as `Hessian`, on a block of more than 2048 columns, or of more than 512
    whose H would have over four times their entries.

    Parameters
    ----------
    rho : float, default 1e-6
        ρ > 0.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.ExplicitHessian(), parts.OWLQN())
    """

    def operator(self, block: Block) -> Operator:
        n = len(block.indices)
        if n > _NEVER_FORMED or (n > _ALWAYS_FORMED and n * n > _MOST_FILL * block.nnz):
            return super().operator(block)
        H = np.ascontiguousarray(block.hessian())
        H.flat[:: n + 1] += self.rho
        return _Formed(H)

    def check(self, method: Composition, problem: Problem) -> None:
        if not isinstance(problem.loss, LinearLoss):
            raise ValueError(f"ExplicitHessian needs a LinearLoss, not {problem.loss!r}")


@dataclass(frozen=True)
class CoordinateSweeps(Solver):
    """Cyclic descent on the matrix of `ExplicitHessian`; `OWLQN` where H is not a matrix.

    It needs `L1` or `L1L2`, without `positive`.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.ExplicitHessian(), parts.CoordinateSweeps())
    """

    def iterates(self, model: Model) -> Iterator[Iterate]:
        if not isinstance(model.H, _Formed):
            yield from OWLQN().iterates(model)
            return
        n = len(model.x)
        assert model.psi.l1_terms
        c, ridge = (np.full(n, term, float) for term in model.psi.l1_terms)
        t, Ht = np.zeros(n), np.zeros(n)
        for k in range(_ROUNDS):
            _sweeps(model.H.matrix, model.gradient, model.x, c, ridge, t, Ht, 2**k)
            yield t.copy(), Ht.copy()

    def check(self, method: Composition, problem: Problem) -> None:
        if problem.psi.l1_terms is None:
            raise ValueError(
                f"CoordinateSweeps needs L1 or L1L2 without positive, not {problem.penalty!r}"
            )


@compiled
def _sweeps(
    H: Table, g: Vector, x: Vector, c: Vector, ridge: Vector, t: Vector, Ht: Vector, n_sweeps: int
) -> None:
    for _ in range(n_sweeps):
        for j in range(len(t)):
            pull = H[j, j] * (x[j] + t[j]) - g[j] - Ht[j]
            new = (pull - min(max(pull, -c[j]), c[j])) / (H[j, j] + ridge[j]) - x[j]
            change = new - t[j]
            if change != 0:
                t[j] = new
                for i in range(len(t)):
                    Ht[i] += change * H[j, i]
