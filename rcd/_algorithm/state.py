"""What passes between the driver and a method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from rcd._problem.problem import Certificate, Problem
from rcd._support.checks import vector
from rcd._support.types import Vector

if TYPE_CHECKING:
    from rcd._algorithm.model import Model


class Step(NamedTuple):
    """What a method yields after it has worked. A bare `Step()` is one iteration."""

    iterations: int = 1
    coordinates: int | None = None  # how many were visited; it paces the stopping test
    model: "Model | None" = None  # the block's subproblem
    direction: Vector | None = None  # t, or None if the block was left as it was
    size: float = 0.0  # α
    decrease: float = 0.0  # F(x) − F(x + αUᵢt), where a line search measured it


@dataclass
class Counts:
    line_searches: int = 0
    unit_steps: int = 0
    backtracks: int = 0
    failed_searches: int = 0
    inner_iterations: int = 0
    capped_solves: int = 0


class State:
    """One run: the iterate, the random numbers, and the work done."""

    def __init__(
        self, problem: Problem, x: Vector, tol: float, max_iter: float, seed: int, threads: int
    ) -> None:
        self.problem, self.tol, self.threads = problem, tol, threads
        self.rng = np.random.default_rng(seed)
        self.iteration = 0
        self.memory: dict[Any, Any] = {}  # for parts, which serve many runs, to remember this one
        self._point, self._counts, self._max_iter = problem.loss._at(x, threads), Counts(), max_iter
        self._certificate: Certificate | None = None  # of the present x, if there is one
        self._last_certificate: Certificate | None = None
        self._certifying_passes = 0.0
        self._unevenness = 1.0  # of the sampling; the stopping rule waits that much longer

    @property
    def x(self) -> Vector:
        """The iterate. Change it through `reset` only."""
        return self._point.x

    @property
    def passes(self) -> float:
        """Entries of A read so far, over nnz(A)."""
        return self._point.passes + self._certifying_passes

    def reset(self, x: Any) -> None:
        """Jump to x."""
        self._point.reset(vector("x", x, len(self.x)))
        self._certificate = None

    def _objective(self) -> float:
        if self._certificate is not None:
            return self._certificate.objective
        return self._point.value() + self.problem._psi.value(self.x)

    def _certify(self) -> Certificate:
        if self._certificate is None:
            self._certificate = self._last_certificate = self.problem._certify(self.x, self.threads)
            self._certifying_passes += self._certificate.passes
        return self._certificate


@runtime_checkable
class Method(Protocol):
    """A generator of steps. The driver owns the clock, the stopping rules and the trace."""

    def steps(self, state: State) -> Iterator[Step]: ...
