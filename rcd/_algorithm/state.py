"""One run of a method on a problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.problem import Problem
from rcd._support.checks import vector
from rcd._support.types import Indices, Vector


class State:
    """A run as a method of your own sees it: the iterate, the random numbers, and the work done."""

    def __init__(
        self, problem: Problem, x: Vector, tol: float, max_iter: float, seed: int, threads: int
    ) -> None:
        self.problem = problem
        self.tol = tol
        self.threads = threads
        self.rng = np.random.default_rng(seed)
        self.iteration = 0
        self.memory: dict[Any, Any] = {}  # for parts, which serve many runs, to remember this one
        self.inside = Run(problem, x, tol, max_iter, threads)

    @property
    def x(self) -> Vector:
        """The iterate. Change it through `reset` only."""
        return self.inside.point.x

    @property
    def passes(self) -> float:
        """Entries of A read so far, over nnz(A)."""
        return self.inside.passes

    def reset(self, x: Any) -> None:
        """Jump to x."""
        self.inside.point.reset(vector("x", x, len(self.x)))
        self.inside.forget_certificate()


@dataclass
class Counts:
    """What the trace reports of steps 5 and 6."""

    line_searches: int = 0
    unit_steps: int = 0
    backtracks: int = 0
    failed_searches: int = 0
    inner_iterations: int = 0
    capped_solves: int = 0


class Run:
    """The inside of a `State`: f at the iterate, and what is proven about it."""

    def __init__(
        self, problem: Problem, x: Vector, tol: float, max_iter: float, threads: int
    ) -> None:
        self.point = problem.inside.f.at(x, threads)
        self.psi = problem.inside.psi
        self.max_iter = max_iter
        self.counts = Counts()
        self.unevenness = 1.0  # of the sampling; the stopping rule waits that much longer
        self.certificate: Certificate | None = None  # of the present x, if there is one
        self.last_certificate: Certificate | None = None
        self._problem = problem
        self._tol = tol
        self._threads = threads
        self._certifying_passes = 0.0

    @property
    def passes(self) -> float:
        """The method's and the certificates' together."""
        return self.point.passes + self._certifying_passes

    @cached_property
    def lipschitz_constants(self) -> Vector:
        """Lⱼ for every coordinate. Each run computes its own, on the clock, as in the paper."""
        loss = self._problem.loss
        assert isinstance(loss, LinearLoss) and loss.max_curvature is not None
        assert isinstance(self.point, LinearPoint)
        return self.point.lipschitz_constants(loss.max_curvature)

    def objective(self) -> float:
        """F(x), by the certificate if there is one."""
        if self.certificate is not None:
            return self.certificate.objective
        return self.point.value() + self.psi.value(self.point.x)

    def certify(self) -> Certificate:
        """The certificate of x, computed at most once."""
        if self.certificate is None:
            certifier = self._problem.inside.certifier
            self.certificate = certifier.certify(self.point.x, self._tol, self._threads)
            self.last_certificate = self.certificate
            self._certifying_passes += self.certificate.passes
        return self.certificate

    def forget_certificate(self) -> None:
        """Call this whenever x moves."""
        self.certificate = None

    def place(self, block: Indices, values: Vector) -> None:
        """Set x on a block. The caller advances the point's ray to match."""
        self.forget_certificate()
        self.point.x[block] = values

    def refresh(self) -> None:
        """Compute Ax afresh, which clears the drift of its running updates."""
        self.point.reset(self.point.x)
