"""`solve`: the one loop that runs any method, and owns the clock, the stopping and the trace."""

from collections.abc import Callable
from contextlib import closing
from functools import cache
from math import inf, isfinite
from typing import Any

from threadpoolctl import ThreadpoolController

from rcd._algorithm.state import Method, State, Step
from rcd._problem.linear import LinearLoss
from rcd._problem.problem import Problem
from rcd._solve import presets
from rcd._solve.recorder import Recorder
from rcd._solve.result import Interrupted, Result
from rcd._solve.stopping import Stopping
from rcd._support.checks import integer, number, vector
from rcd._support.clock import Clock, running_clock


def solve(
    problem: Problem,
    method: Method | str = "auto",
    x0: Any = None,
    tol: float = 1e-6,
    max_time: float | None = None,
    max_iter: int | None = None,
    seed: int = 0,
    threads: int = 1,
    *,
    progress: bool = False,
    callback: Callable[[State, Step], Any] | None = None,
) -> Result:
    """Minimise `problem` from `x0` (by default 0) until gap ≤ tol × F(x), or a limit is reached.

    `tol=0` turns the test off. Where no gap exists, `tol` bounds ‖g(x; 0)‖ relative to its value
    at x = 0. `callback(state, step)` runs after each step, off the clock. Ctrl-C raises
    `Interrupted`, which holds the result so far.
    """
    method = presets.method(method) if isinstance(method, str) else method
    _check(problem, method, callback)
    tol, seed, threads = number("tol", tol), integer("seed", seed), integer("threads", threads, 1)
    seconds = inf if max_time in (None, inf) else number("max_time", max_time)
    iterations = inf if max_iter is None else integer("max_iter", max_iter)
    if tol == 0 and seconds == iterations == inf:
        raise ValueError("tol=0 turns the stopping test off, so give max_time or max_iter")
    x = problem._origin() if x0 is None else vector("x0", x0, problem.loss.size)

    # BLAS's idle threads spin, and would take the cores from those that share the passes over A.
    blas_threads = 1 if isinstance(problem.loss, LinearLoss) else threads
    with _blas().limit(limits=blas_threads), running_clock() as clock:
        state = State(problem, problem._psi._project(x), tol, iterations, seed, threads)
        with closing(Recorder(state, progress)) as recorder:
            status = _run(method, state, seconds, clock, recorder, callback)
    certificate, trace = state._certify(), recorder.trace
    if tol > 0 and certificate.error <= tol and status != "interrupted":
        status = "converged"
    name, time = getattr(method, "name", type(method).__name__), float(trace["time"][-1])
    result = Result(
        state.x, certificate.objective, certificate.gap, status, state.iteration, time, trace,
        name, problem.loss.n_features,
    )  # fmt: skip
    if status == "interrupted":
        raise Interrupted(result)
    return result


def _run(
    method: Method, state: State, seconds: float, clock: Clock, recorder: Recorder, callback: Any
) -> str:
    """Take steps until something stops them, and say what did."""
    with clock.paused():
        recorder.record(0.0, 0.0, 0.0)
    if not isfinite(start := recorder.trace["objective"][0]):
        raise ValueError(f"the objective is {start} at the start; give another x0")
    stopping, steps, step = Stopping(state), iter(method.steps(state)), None
    try:
        while not (status := stopping.status(step)):
            if state.iteration >= state._max_iter or clock() >= seconds:
                status = "max_iter" if state.iteration >= state._max_iter else "max_time"
                break
            if step is not None and recorder.is_due(clock()):
                with clock.paused():
                    recorder.record(clock(), state.passes, step.size)
            if (following := next(steps, None)) is None:
                status = "stalled"
                break
            step = following
            state.iteration += step.iterations
            if callback is not None:
                with clock.paused():
                    callback(state, step)
    except KeyboardInterrupt:
        status, state._certificate = "interrupted", None
    time, passes = clock(), state.passes
    state._certify()
    recorder.record(time, passes, step.size if step else 0.0)
    return status


def _check(problem: Any, method: Any, callback: Any) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an rcd.Problem, not {type(problem).__name__}")
    if not isinstance(method, Method) or isinstance(method, type):
        raise TypeError(f"method must be a name or an object with steps(state), not {method!r}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}")
    if hasattr(method, "check"):
        method.check(problem)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes milliseconds
