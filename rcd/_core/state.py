"""One run of a method on a problem, as the method sees it."""

from collections.abc import Iterator
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from rcd._core.block_sweep import Momentum, eso_constants, parallel_sweep
from rcd._core.indices import ascending, coordinates
from rcd._core.iterate import Diverged, Iterate
from rcd._core.newton_sweep import NewtonSweeper
from rcd._core.sweep import sweep
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.problem import Problem
from rcd._support.checks import integer, number, vector
from rcd._support.counts import Counts
from rcd._support.types import Indices, Scale, Vector

_FLAT = 1e-200  # a Lipschitz constant below this counts as zero: dividing by it could overflow
_ENTRIES_PER_BATCH = 1 << 21  # a few milliseconds, so that the driver sees the clock and Ctrl-C
_GROWTH = 4  # a batch adds at most a quarter to the iterations, so the trace shows the first ones
_MOST_EPOCHS = 4  # in a batch, which is as often as the driver tests for convergence
_LEAST_BATCH = 100  # iterations, however small the problem


class State:
    """A run as a method sees it, be it ours or your own. Only rcd builds one.

    Attributes
    ----------
    problem : Problem
        What is solved.
    iteration : int
        Iterations so far.
    rng : numpy.random.Generator
        From the run's seed.
    tol, max_iter, seed, threads
        As given to `solve`. Without a limit, `max_iter` is inf.
    counts
        The trace's counts, such as `counts.backtracks`, for a method to add to.
    unevenness : float
        How much likelier a sampling draws one coordinate than another. The run waits that much
        longer before it counts as stalled.
    memory : dict
        Where a part, which may serve many runs, remembers this one.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> _ = rcd.solve(problem, rcd.method("rcd-v1", tau=2), max_iter=1,
    ...               callback=lambda state, step: print(state.x))
    [2. 0.]
    """

    def __init__(
        self, problem: Problem, x: Vector, tol: float, max_iter: float, seed: int, threads: int
    ) -> None:
        self.problem = problem
        self.tol = tol
        self.max_iter = max_iter
        self.seed = seed
        self.threads = threads
        self.iteration = 0
        self.counts = Counts()
        self.unevenness = 1.0
        self.memory: dict[Any, Any] = {}
        self.inside = Iterate(problem, x, tol, threads)
        self._momentum: Momentum | None = None

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def x(self) -> Vector:
        """The iterate. Writing into it costs nothing, but `gradient` then needs a `reset` first."""
        self.inside.access.exposed = True
        return self.inside.x

    @property
    def passes(self) -> float:
        """Entries of A read so far, over nnz(A). Add to it what your method reads by itself."""
        return self.inside.passes

    @passes.setter
    def passes(self, passes: float) -> None:
        self.inside.count(number("passes", passes) - self.inside.passes)
        self.inside.access.reported = True

    @cached_property
    def lipschitz_constants(self) -> Vector:
        """Lⱼ for every coordinate, in one pass. The loss needs a `max_curvature`."""
        bound = self._max_curvature()
        return self.inside.linear_point.lipschitz_constants(bound)

    def eso_constants(self, tau: int) -> Vector:
        """What takes the place of Lⱼ when τ random coordinates move at once, in two passes."""
        bound = self._max_curvature()
        return eso_constants(self.inside.linear_point, bound, integer("tau", tau, 1, self._size))

    @property
    def slopes(self) -> Vector:
        """wᵢφ′ for each row of a `LinearLoss`, so that ∇f(x) = Aᵀ slopes. It reads nothing of A."""
        slopes = self.inside.linear_point.rows.slope
        weight = getattr(self.problem.loss, "sample_weight", None)
        if weight is None:
            return slopes.copy()
        every = np.zeros(len(weight))
        every[weight > 0] = slopes  # the loss has dropped the other rows
        return every

    def objective(self) -> float:
        """F(x), as the trace has it. It adds nothing to `passes`."""
        return self.inside.objective()

    def gradient(self, indices: Any = None) -> Vector:
        """∇f(x) on some ascending indices, or on all. It reads only those columns."""
        self.inside.access.reported = True
        return self.inside.point.gradient(self._block(indices))

    def move(self, indices: Any, t: Any) -> None:
        """Add t to x on some ascending indices, and update Ax from their columns alone."""
        iterate = self.inside
        block = self._block(indices)
        step = _finite("t", t, len(block))
        iterate.access.steered = True
        ray = iterate.point.ray(block, step)
        iterate.place(block, iterate.x[block] + step)
        ray.advance(1.0)

    def reset(self, x: Any) -> None:
        """Jump to x, and compute Ax afresh."""
        self.inside.access.steered = True
        self.inside.restart(_finite("x", x, len(self.inside.x)))

    def sweep(self, indices: Any, steps: Any = None) -> None:
        """xⱼ ← prox(xⱼ − stepⱼ∇ⱼf(x), stepⱼ) for each j in turn, in compiled code.

        It needs a `LinearLoss`, and `L1` or `L1L2` without `positive`.

        Parameters
        ----------
        indices : array of int
            In any order, and with any repeats.
        steps : array of float, optional
            One for each coordinate of x; by default 1/Lⱼ.
        """
        size = self._size
        terms = self._l1_terms()
        draws = coordinates(indices, size)
        step = self._safe_steps if steps is None else vector("steps", steps, size, low=0)
        sweep(self._moving(steered=steps is not None), draws, step, *terms)

    def newton_sweep(self, indices: Any) -> Vector:
        """As `sweep`, with steps 1/∇²ⱼⱼf(x), halved until F falls by 1% of what they promise.

        It needs no `max_curvature`. It returns each ∇ⱼf(x), as it was just before its step.
        """
        draws = coordinates(indices, self._size)
        return self._newton.sweep(self._moving(steered=False), draws)

    def parallel_sweep(self, blocks: Any, steps: Any) -> None:
        """As `sweep`, but the distinct coordinates in each row of `blocks` move at once."""
        terms = self._l1_terms()
        draws, tau = self._rows(blocks)
        step = vector("steps", steps, self._size, low=0)
        parallel_sweep(self._moving(steered=True), draws, tau, step, terms)

    def accelerated_sweep(self, blocks: Any, steps: Any, restart: bool = False) -> None:
        """As `parallel_sweep`, with APPROX's momentum, which it keeps from call to call.

        An iteration costs in proportion to its block's entries, and each call forms x and Ax once.
        Give `restart` to drop the momentum, as you must if anything else has moved x.
        """
        terms = self._l1_terms()
        draws, tau = self._rows(blocks)
        step = vector("steps", steps, self._size, low=0)
        if restart or self._momentum is None or self._momentum.tau != tau:
            self._momentum = Momentum(self.inside, tau)
        self._momentum.sweep(self._moving(steered=True), draws, step, terms)

    def batches(self, indices: Indices) -> Iterator[Indices]:
        """`indices` in pieces, each to be swept and yielded as a step of as many iterations.

        They are short enough for `solve` to keep its limits and to trace the first iterations.
        An iteration is one index, or one row of a table of blocks.
        """
        size, nnz = len(self.inside.x), self.inside.linear_point.f.matrix.nnz
        longest = min(
            _ENTRIES_PER_BATCH * size // (nnz + 1) + 1, _MOST_EPOCHS * size + _LEAST_BATCH
        )
        longest = max(longest // prod(np.shape(indices)[1:]), 1)
        while len(indices):
            n = int(min(self.iteration // _GROWTH + 1, longest, self.max_iter - self.iteration))
            yield indices[:n]
            indices = indices[n:]

    def fork(self, x: Any = None) -> "State":
        """A second running point, at x or where this one is. Make it once, and then move it.

        It moves by itself, and is neither traced nor tested. Its passes count as the run's.
        """
        start = self.inside.x.copy() if x is None else _finite("x", x, len(self.inside.x))
        other = State(self.problem, start, self.tol, self.max_iter, self.seed, self.threads)
        other.rng = self.rng
        other.counts = self.counts
        other.inside.first_objective = self.inside.first_objective
        self.inside.forks.append(other.inside)
        self.inside.access.reported = True
        return other

    def follow(self, fork: "State", momentum: float = 0.0) -> None:
        """Move x to a fork's, and the fork further by `momentum` times that move.

        It needs a `LinearLoss`, and reads nothing of A.
        """
        if fork.inside not in self.inside.forks:
            raise ValueError("a state can follow only a fork of its own")
        momentum = number("momentum", momentum)
        fork.inside.forget_certificate()
        self._moving(steered=True).follow(fork.inside.linear_point, momentum)

    @property
    def _size(self) -> int:
        return len(self.inside.x)

    def _max_curvature(self) -> float:
        bound = getattr(self.problem.loss, "max_curvature", None)
        if bound is None:
            raise ValueError(f"{self.problem.loss!r} has no max_curvature, and so no constants Lⱼ")
        return bound

    def _l1_terms(self) -> tuple[Scale, Scale]:
        terms = self.inside.psi.l1_terms
        if terms is None:
            raise ValueError(f"a sweep needs L1 or L1L2, not {self.problem.penalty!r}")
        return terms

    def _moving(self, steered: bool) -> LinearPoint:
        """The running point, for compiled code that is about to move it."""
        self.inside.access.reported = True
        self.inside.access.steered |= steered
        self.inside.forget_certificate()
        return self.inside.linear_point

    def _rows(self, blocks: Any) -> tuple[Indices, int]:
        """A table's indices, row after row, and its width."""
        table = np.asarray(blocks)
        if table.ndim != 2 or not table.size:
            raise ValueError(
                f"blocks must be a table with a row for each, not of shape {table.shape}"
            )
        return coordinates(table.ravel(), self._size), table.shape[1]

    @cached_property
    def _newton(self) -> NewtonSweeper:
        return NewtonSweeper(self.inside.linear_point, *self._l1_terms())

    @cached_property
    def _safe_steps(self) -> Vector:
        return 1 / np.where(self.lipschitz_constants >= _FLAT, self.lipschitz_constants, 1)

    def _block(self, indices: Any) -> Indices:
        size = len(self.inside.x)
        if indices is None:
            return np.arange(size)
        block = ascending(indices, size)
        if not np.array_equal(block, indices):
            raise ValueError("indices must ascend")
        return block


def _finite(name: str, values: Any, size: int) -> Vector:
    try:
        return vector(name, values, size)
    except ValueError:
        if np.shape(values) == (size,) and not np.isfinite(values).all():
            raise Diverged from None
        raise
