"""`solve`: the one loop that runs any method, and owns the clock, the stopping and the trace."""

from contextlib import nullcontext
from functools import partial
from math import inf
from typing import Any

from rcd._core.iterate import Diverged
from rcd._core.method import Method, Step
from rcd._core.state import State
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.problem import Problem
from rcd._solve import named
from rcd._solve.recorder import Recorder
from rcd._solve.result import Interrupted, Result
from rcd._solve.run import Callback, MethodRun, OwnRun, Run
from rcd._support.blas import blas_threads
from rcd._support.checks import integer, number, vector
from rcd._support.clock import Clock
from rcd._support.deadline import OutOfTime, deadline, hurried, out_of_time
from rcd._support.types import Vector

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
        self.callback = callback
        self.is_timed = self._seconds < inf
        self.is_watched = bool(progress) or callback is not None
        self._progress = progress

    def limit(self, iteration: int, time: float) -> str | None:
        """The limit that a run has reached, if any. A deadline round the run counts as its own."""
        if iteration >= self._iterations:
            return "max_iter"
        return "max_time" if time >= self._seconds or out_of_time() else None

    def state(self, problem: Problem, x: Vector) -> State:
        """That of a run from x."""
        x = problem.psi.project(x)
        return State(problem, x, self.tol, self._iterations, self.seed, self.threads)

    def solve(self, problem: Problem, x: Vector) -> Result:
        """One run from an x that it may change."""
        method = self.method
        if hasattr(method, "check"):
            method.check(problem)
        state = self.state(problem, x)
        # BLAS's idle threads spin, and would take the cores from those that share passes over A.
        with blas_threads(1 if isinstance(problem.loss, LinearLoss) else self.threads):
            run = method.run(state) if isinstance(method, OwnRun) else MethodRun(method, state)
            return self.drive(run)

    def drive(self, run: Run, traced: bool = True) -> Result:
        """Take a run to its end. Where no trace or limit needs the time, that is 0."""
        traced = traced or self.is_watched
        clock: Any = Clock() if traced or self.is_timed else float
        run.begin()
        recorder = Recorder(run, clock, self.tol, self._progress) if traced else None
        try:
            with deadline(lambda: clock() >= self._seconds) if self.is_timed else nullcontext():
                status, time, x, proof = self._to_the_end(run, clock, recorder)
        except Diverged:
            run.recover(diverged=True)
            status, time, (x, proof) = "diverged", clock(), run.finish()
        finally:
            if recorder and recorder.bar is not None:
                recorder.bar.close()
        trace = recorder.trace() if recorder else {}
        found = proof.objective, proof.gap, status, run.iteration, time, trace
        result = Result(x, *found, run.name, run.loss.n_features, run.loss.n_outputs)
        if status == "interrupted":
            raise Interrupted(result)
        return result

    def _to_the_end(
        self, run: Run, clock: Clock, recorder: Recorder | None
    ) -> tuple[str, float, Vector, Certificate]:
        """The last iterate is certified and recorded, whatever stops the steps."""
        callback = None if self.callback is None else partial(_call_back, self.callback, clock)
        status = at_start = self.limit(0, 0.0)
        try:
            for status in () if at_start else run.steps(callback):
                time = clock()
                if status or self.limit(run.iteration, time):
                    break
                if recorder and (run.records_every_step or recorder.is_due(time)):
                    recorder.record(time)
        except (KeyboardInterrupt, OutOfTime) as stop:  # either may come within a step
            status = "max_time" if isinstance(stop, OutOfTime) else "interrupted"
            run.recover(diverged=False)
        time = clock()
        with hurried() if status == "interrupted" else nullcontext():
            x, proof = run.finish()
        if status != "interrupted":
            proven = proof.status if self.tol > 0 else None
            status = proven or status or self.limit(run.iteration, time) or "stalled"
        if recorder:
            recorder.record(time)
        return status, time, x, proof


def _call_back(callback: Callback, clock: Clock, state: State, step: Step) -> None:
    access = state.inside.access
    exposed = access.exposed
    with clock.paused():
        callback(state, step)
    access.exposed = exposed  # a callback only reads x
