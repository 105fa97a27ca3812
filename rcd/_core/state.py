"""One run of a method on a problem, as the method sees it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from rcd._core.indices import ascending, coordinates
from rcd._core.iterate import Diverged, Iterate
from rcd._core.sweep import sweep
from rcd._problem.problem import Problem
from rcd._support.checks import number, vector
from rcd._support.counts import Counts
from rcd._support.types import Indices, Vector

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
        bound = getattr(self.problem.loss, "max_curvature", None)
        if bound is None:
            raise ValueError(f"{self.problem.loss!r} has no max_curvature, and so no constants Lⱼ")
        return self.inside.linear_point.lipschitz_constants(bound)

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
        iterate = self.inside
        size = len(iterate.x)
        terms = iterate.psi.l1_terms
        if terms is None:
            raise ValueError(f"a sweep needs L1 or L1L2, not {self.problem.penalty!r}")
        draws = coordinates(indices, size)
        step = self._safe_steps if steps is None else vector("steps", steps, size, low=0)
        iterate.access.reported = True
        iterate.access.steered |= steps is not None
        iterate.forget_certificate()
        sweep(iterate.linear_point, draws, step, *terms)

    def batches(self, indices: Indices) -> Iterator[Indices]:
        """`indices` in pieces, each to be swept and yielded as a step of as many iterations.

        They are short enough for `solve` to keep its limits and to trace the first iterations.
        """
        size, nnz = len(self.inside.x), self.inside.linear_point.f.matrix.nnz
        longest = min(
            _ENTRIES_PER_BATCH * size // (nnz + 1) + 1, _MOST_EPOCHS * size + _LEAST_BATCH
        )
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
