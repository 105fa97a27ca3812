"""`solve`: the one loop that runs any method, and owns the clock, the stopping and the trace."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from math import inf, isfinite
from typing import Any

from rcd._algorithm.method import Method, Step
from rcd._algorithm.run import Diverged
from rcd._algorithm.state import State
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.problem import Problem
from rcd._solve import named
from rcd._solve.recorder import Recorder
from rcd._solve.result import Interrupted, Result
from rcd._solve.stopping import Stopping
from rcd._support.blas import blas_threads
from rcd._support.checks import integer, number, vector
from rcd._support.clock import Clock
from rcd._support.deadline import deadline, hurried
from rcd._support.types import Vector

Callback = Callable[[State, Step], Any]

TOL = 1e-6


def solve(
    problem: Problem,
    method: Method | str = "auto",
    x0: Any = None,
    tol: float = TOL,
    max_time: float | None = None,
    max_iter: int | None = None,
    seed: int = 0,
    threads: int = 1,
    *,
    progress: bool = False,
    callback: Callback | None = None,
) -> Result:
    """Minimise a problem until its answer is proven, or a limit is reached.

    Parameters
    ----------
    problem : Problem
        F = f + Ψ.
    method : str or Method, default "auto"
        A name that `rcd.method` knows, or any object with `steps(state)`.
    x0 : array, optional
        The start; by default 0, with the best intercept. It is projected into a `Box`.
    tol : float, default 1e-6
        The run has converged once a duality gap proves F(x) − F* ≤ tol × F(x). Where the loss or
        the penalty has no conjugate, it bounds ‖g(x; 0)‖ relative to its value at x = 0. 0 turns
        the test off, and then a limit is required.
    max_time : float, optional
        Seconds. It is checked between iterations. `auto` and the certificate also check it within
        them, and overrun by about a second and a few passes over A.
    max_iter : int, optional
        Iterations, exactly.
    seed : int, default 0
        One seed gives one sequence of iterates, however the run is recorded or limited. That of
        `auto` also depends on `tol`.
    threads : int, default 1
        For large passes over A; with `Smooth`, for the BLAS calls in your functions.
    progress : bool, default False
        Whether to show a progress line.
    callback : callable, optional
        `callback(state, step)` runs after each step, off the clock.

    Returns
    -------
    Result
        The last iterate, with its status, gap and trace.

    Raises
    ------
    Interrupted
        On Ctrl-C. It holds the result so far.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> result = rcd.solve(problem)
    >>> result.status, result.x
    ('converged', array([2., 0.]))
    """
    driver = Driver(method, tol, max_time, max_iter, seed, threads, progress, callback)
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an rcd.Problem, not {type(problem).__name__}")
    problem.refresh()
    x = problem.inside.origin() if x0 is None else vector("x0", x0, problem.loss.size)
    return driver.solve(problem, x)


def require_finite(objective: float) -> None:
    """Refuse a start from which no method could move."""
    if not isfinite(objective):
        raise ValueError(f"the objective is {objective} at the start; give another x0")


class Driver:
    """`solve`'s options, checked once for any number of runs."""

    def __init__(
        self,
        method: Method | str = "auto",
        tol: float = TOL,
        max_time: float | None = None,
        max_iter: int | None = None,
        seed: int = 0,
        threads: int = 1,
        progress: bool = False,
        callback: Callback | None = None,
    ) -> None:
        self.method = named.method(method) if isinstance(method, str) else method
        if not isinstance(self.method, Method) or isinstance(method, type):
            raise TypeError(f"method must be a name or an object with steps(state), not {method!r}")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {callback!r}")
        self.tol = number("tol", tol)
        self.seed = integer("seed", seed)
        self.threads = integer("threads", threads, 1)
        self._seconds = inf if max_time in (None, inf) else number("max_time", max_time)
        self._iterations = inf if max_iter is None else integer("max_iter", max_iter)
        if self.tol == 0 and self._seconds == self._iterations == inf:
            raise ValueError("tol=0 turns the stopping test off, so give max_time or max_iter")
        self.is_auto = isinstance(self.method, named.Named) and self.method.name == "auto"
        self.is_timed = self._seconds < inf
        self.is_watched = bool(progress) or callback is not None
        self._progress = progress
        self._callback = callback

    def limit(self, iteration: int, time: float) -> str | None:
        """The limit that a run has reached, if any."""
        if iteration >= self._iterations:
            return "max_iter"
        return "max_time" if time >= self._seconds else None

    def deadline(self, clock: Callable[[], float]) -> AbstractContextManager[None]:
        """Within this, long computations see `max_time`."""
        return deadline(lambda: clock() >= self._seconds)

    def solve(self, problem: Problem, x: Vector, method: Method | None = None) -> Result:
        """One run from an x that it may change. A path of `auto` brings the method as it stands."""
        method = method or self.method
        if self.is_auto and isinstance(method, named.Named):
            method = method.composed(problem)
        if hasattr(method, "check"):
            method.check(problem)
        if self.is_auto and hasattr(method, "unwatched") and self._callback is None:
            method = method.unwatched()
        x = problem.inside.psi.project(x)
        # BLAS's idle threads spin, and would take the cores from those that share passes over A.
        for_blas = 1 if isinstance(problem.loss, LinearLoss) else self.threads
        with blas_threads(for_blas), self.deadline(clock := Clock()):
            state = State(problem, x, self.tol, self._iterations, self.seed, self.threads)
            with closing(Recorder(state, self._progress)) as recorder:
                status = self._run(method, state, clock, recorder)
        result = _result(self.method, state, status, recorder)
        if status == "interrupted":
            raise Interrupted(result)
        return result

    def _certifies(self, method: Method) -> bool:
        """Whether it is `auto`'s solver, which tests its own iterates."""
        return self.is_auto and hasattr(method, "unwatched")

    def _run(self, method: Method, state: State, clock: Clock, recorder: Recorder) -> str:
        """Take steps until something stops them, and say what did."""
        with clock.paused():
            if self._certifies(method):  # it needs no running point, which is slower to make
                state.inside.adopt(state.problem.inside.f.whole_at(state.inside.x), None)
            first = recorder.record(0.0, 0.0, 0.0)
        require_finite(first)
        state.inside.first_objective = first
        try:
            status = self._take_steps(method, state, clock, recorder)
        except Diverged:
            status = "diverged"
        if not state.inside.access.passes_known:
            recorder.forget_passes()
        if status == "diverged":
            state.inside.abandon()
        return status

    def _take_steps(self, method: Method, state: State, clock: Clock, recorder: Recorder) -> str:
        """The last iterate is certified and recorded, whatever ends the run."""
        run = state.inside
        stopping = Stopping(state)
        tested = self.tol > 0 and not self._certifies(method)
        steps = iter(method.steps(state))
        step = None

        def status_after(step: Step | None) -> str | None:
            return (stopping.test(step) if tested else None) or self.limit(state.iteration, clock())

        try:
            while not (status := status_after(step)):
                if step is not None and recorder.is_due(clock()):
                    with clock.paused():
                        recorder.record(clock(), state.passes, step.size)
                following = next(steps, None)
                if run.access.exposed:
                    run.notice_writes()
                if following is None:
                    status = self.limit(0, clock()) or "stalled"
                    break
                step = following
                state.iteration += step.iterations
                if self._callback is not None:
                    with clock.paused():
                        exposed = run.access.exposed
                        self._callback(state, step)
                        run.access.exposed = exposed  # a callback only reads x
        except KeyboardInterrupt:
            status = "interrupted"
            run.forget_certificate()  # the step may have been cut short
        time = clock()
        passes = state.passes
        with hurried() if status == "interrupted" else nullcontext():
            run.certify()  # after the clock is read: a run that did not need it does not pay
        recorder.record(time, passes, step.size if step else 0.0)
        return status


def _result(method: Method, state: State, status: str, recorder: Recorder) -> Result:
    certificate = state.inside.certify()
    if state.tol > 0 and certificate.status and status not in ("interrupted", "diverged"):
        status = certificate.status
    trace = recorder.trace
    return Result(
        x=state.inside.x,
        objective=certificate.objective,
        gap=certificate.gap,
        status=status,
        n_iter=state.iteration,
        time=float(trace["time"][-1]),
        trace=trace,
        method=getattr(method, "name", type(method).__name__),
        n_features=state.problem.loss.n_features,
        n_outputs=state.problem.loss.n_outputs,
    )
