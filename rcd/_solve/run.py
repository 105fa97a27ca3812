"""What the driver drives: one method on one problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from math import isfinite, nan
from typing import Any

from rcd._core.method import Method, Step
from rcd._core.state import State
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.loss import Loss
from rcd._solve.stopping import Stopping
from rcd._support.types import Vector

Callback = Callable[[State, Step], Any]


class Run(ABC):
    """It takes the steps and judges them. It knows no limit, clock or trace."""

    name: str
    loss: Loss
    iteration = 0
    step_size = 0.0
    records_every_step = False  # for few, long steps whose F is known anyway
    passes_known = True

    @abstractmethod
    def begin(self) -> None:
        """Set up, on the clock."""

    @abstractmethod
    def steps(self, callback: Callback | None) -> Iterator[str | None]:
        """After each step, the status with which the run ends there, if it does."""

    @abstractmethod
    def measures(self) -> tuple[float, ...]:
        """A row of the trace, from its passes on."""

    @abstractmethod
    def last_certificate(self) -> Certificate | None:
        """For the progress line."""

    @abstractmethod
    def recover(self, diverged: bool) -> None:
        """Forget a step that was cut short. After divergence, go back to the origin."""

    @abstractmethod
    def finish(self) -> tuple[Vector, Certificate]:
        """The last x, and its certificate. A run that did not need one does not pay for it."""


class OwnRun(ABC):
    """A method that keeps its own point and certificate, and so brings a `Run` of its own."""

    @abstractmethod
    def run(self, state: State) -> Run: ...


class MethodRun(Run):
    """That of any `Method`, through a `State`."""

    def __init__(self, method: Method, state: State) -> None:
        self.name = getattr(method, "name", type(method).__name__)
        self.loss = state.problem.loss
        self._method = method
        self._state = state
        self._iterate = state.inside
        self._final_passes: float | None = None
        self._iterate.first_objective = state.objective()  # the first Ax is off the clock

    def begin(self) -> None:
        require_finite(self._iterate.first_objective)

    def steps(self, callback: Callback | None) -> Iterator[str | None]:
        state, iterate = self._state, self._iterate
        stopping = Stopping(state)
        tested = state.tol > 0
        steps = self._method.steps(state)
        yield stopping.test(None) if tested else None
        for step in steps:
            if iterate.access.exposed:
                iterate.notice_writes()
            state.iteration += step.iterations
            self.iteration = state.iteration
            self.step_size = step.size
            if callback is not None:
                callback(state, step)
            yield stopping.test(step) if tested else None
        if iterate.access.exposed:
            iterate.notice_writes()

    def measures(self) -> tuple[float, ...]:
        state, iterate = self._state, self._iterate
        passes = state.passes if self._final_passes is None else self._final_passes
        gap = iterate.certificate.gap if iterate.certificate else nan
        work = vars(state.counts).values()
        return passes, state.objective(), gap, iterate.n_nonzero(), self.step_size, *work

    def last_certificate(self) -> Certificate | None:
        return self._iterate.last_certificate

    def recover(self, diverged: bool) -> None:
        if diverged:
            self.passes_known = self._iterate.access.passes_known
            self._iterate.abandon()
        self._iterate.forget_certificate()

    def finish(self) -> tuple[Vector, Certificate]:
        self.passes_known &= self._iterate.access.passes_known
        self._final_passes = self._state.passes
        return self._iterate.x, self._iterate.certify()


def require_finite(objective: float) -> None:
    """Refuse a start from which no method could move."""
    if not isfinite(objective):
        raise ValueError(f"the objective is {objective} at the start; give another x0")
