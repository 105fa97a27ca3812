"""`solve`: the one loop that runs any method, and owns the clock, the stopping and the trace."""

from collections.abc import Callable
from contextlib import closing
from functools import cache
from math import inf, isfinite
from typing import Any

from threadpoolctl import ThreadpoolController

from rcd._algorithm.method import Method, Step
from rcd._algorithm.state import State
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.problem import Problem
from rcd._solve import named
from rcd._solve.recorder import Recorder
from rcd._solve.result import Interrupted, Result
from rcd._solve.stopping import Stopping
from rcd._support.checks import integer, number, vector
from rcd._support.clock import Clock, running_clock

Callback = Callable[[State, Step], Any]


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
    callback: Callback | None = None,
) -> Result:
    """Minimise `problem` from `x0` (by default 0) until gap ≤ tol × F(x), or a limit is reached.

    `tol=0` turns the test off. Where the loss or the penalty has no conjugate, `tol` bounds
    ‖g(x; 0)‖ relative to its value at x = 0. `callback(state, step)` runs after each step, off the
    clock. Ctrl-C raises `Interrupted`, which holds the result so far.
    """
    method = named.method(method) if isinstance(method, str) else method
    _check(problem, method, callback)
    tol = number("tol", tol)
    seed = integer("seed", seed)
    threads = integer("threads", threads, 1)
    seconds = inf if max_time in (None, inf) else number("max_time", max_time)
    iterations = inf if max_iter is None else integer("max_iter", max_iter)
    if tol == 0 and seconds == iterations == inf:
        raise ValueError("tol=0 turns the stopping test off, so give max_time or max_iter")
    x = problem.inside.origin() if x0 is None else vector("x0", x0, problem.loss.size)

    # BLAS's idle threads spin, and would take the cores from those that share the passes over A.
    blas_threads = 1 if isinstance(problem.loss, LinearLoss) else threads
    with _blas().limit(limits=blas_threads), running_clock() as clock:
        state = State(problem, problem.inside.psi.project(x), tol, iterations, seed, threads)
        with closing(Recorder(state, progress)) as recorder:
            status = _run(method, state, seconds, clock, recorder, callback)
    result = _result(method, state, status, recorder)
    if status == "interrupted":
        raise Interrupted(result)
    return result


def _run(
    method: Method,
    state: State,
    seconds: float,
    clock: Clock,
    recorder: Recorder,
    callback: Callback | None,
) -> str:
    """Take steps until something stops them, and say what did."""
    with clock.paused():
        recorder.record(0.0, 0.0, 0.0)
    start = recorder.trace["objective"][0]
    if not isfinite(start):
        raise ValueError(f"the objective is {start} at the start; give another x0")
    stopping = Stopping(state, clock, seconds)
    steps = iter(method.steps(state))
    step = None
    try:
        while not (status := stopping.status(step)):
            if step is not None and recorder.is_due(clock()):
                with clock.paused():
                    recorder.record(clock(), state.passes, step.size)
            following = next(steps, None)
            if following is None:
                status = "stalled"
                break
            step = following
            state.iteration += step.iterations
            if callback is not None:
                with clock.paused():
                    callback(state, step)
    except KeyboardInterrupt:
        status = "interrupted"
        state.inside.forget_certificate()  # the step may have been cut short
    time = clock()
    passes = state.passes
    state.inside.certify()  # after the clock is read: a run that did not need it does not pay
    recorder.record(time, passes, step.size if step else 0.0)
    return status


def _result(method: Method, state: State, status: str, recorder: Recorder) -> Result:
    certificate = state.inside.certify()
    if state.tol > 0 and certificate.status and status != "interrupted":
        status = certificate.status
    trace = recorder.trace
    return Result(
        x=state.x,
        objective=certificate.objective,
        gap=certificate.gap,
        status=status,
        n_iter=state.iteration,
        time=float(trace["time"][-1]),
        trace=trace,
        method=getattr(method, "name", type(method).__name__),
        n_features=state.problem.loss.n_features,
    )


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
