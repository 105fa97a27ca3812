"""One run of a method on a problem, as the method sees it."""

from functools import cached_property
from typing import Any

import numpy as np

from rcd._algorithm.indices import ascending
from rcd._algorithm.run import Diverged, Run
from rcd._problem.problem import Problem
from rcd._support.checks import number, vector
from rcd._support.types import Indices, Vector


class State:
    """A run as a method of your own sees it. Only rcd builds one.

    Attributes
    ----------
    problem : Problem
        What is solved.
    x : ndarray
        The iterate.
    iteration : int
        Iterations so far.
    passes : float
        Entries of A read so far, over nnz(A).
    rng : numpy.random.Generator
        From the run's seed.
    tol, threads
        As given to `solve`.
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
        self.threads = threads
        self.iteration = 0
        self.memory: dict[Any, Any] = {}  # for parts, which serve many runs, to remember this one
        self.inside = Run(problem, x, tol, max_iter, seed, threads)

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.inside.seed)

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

    def gradient(self, indices: Any = None) -> Vector:
        """∇f(x), which reads only the columns that are asked for. The passes are counted.

        Parameters
        ----------
        indices : array of int, optional
            Coordinates, in ascending order. By default, all of them.

        Returns
        -------
        ndarray
            A derivative for each of them.
        """
        self.inside.access.reported = True
        return self.inside.point.gradient(self._block(indices))

    def move(self, indices: Any, t: Any) -> None:
        """Add t to some coordinates of x, and update Ax from their columns alone.

        Parameters
        ----------
        indices : array of int
            Coordinates, in ascending order.
        t : array of float
            A step for each of them.
        """
        run = self.inside
        block = self._block(indices)
        step = _finite("t", t, len(block))
        run.access.steered = True
        ray = run.point.ray(block, step)
        run.place(block, run.x[block] + step)
        ray.advance(1.0)

    def reset(self, x: Any) -> None:
        """Jump to x, and compute Ax afresh."""
        self.inside.access.steered = True
        self.inside.restart(_finite("x", x, len(self.inside.x)))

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
