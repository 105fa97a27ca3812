"""Race our methods against peers on one problem. docs/workflow.md states the rules."""

import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import rcd
from workflow.data.problems import LOSSES, block_size, load_data
from workflow.experiment import records
from workflow.experiment.methods import Spec, build_method

TOLERANCES = [10.0**-k for k in range(15)]
PEER_PACKAGES = ("scikit-learn", "skglm", "celer", "blitzl1")
SHORT = 1.0  # seconds: a shorter fit is timed three times, and is never cut off
OPTIMUM_SHARE = 0.01  # of the accuracy: F* must be this much tighter, or it would decide the race
WARM_UP_COLUMNS = 20  # enough to make a peer compile, and few enough to take no time


@dataclass(frozen=True)
class Course:
    """What every contestant is given, and what its answer is scored against."""

    A: Any
    b: np.ndarray
    loss: Callable[..., rcd.LinearLoss]
    c: float
    f_star: float
    accuracy: float
    budget: float  # seconds for one fit
    tau: int | None = None

    def problem(self) -> rcd.Problem:
        return rcd.Problem(self.loss(self.A, self.b), rcd.L1(self.c))


class BareState:
    """The part of `rcd.State` that a peer needs, so that it pays for none of our bookkeeping."""

    def __init__(self, problem: rcd.Problem, tol: float) -> None:
        self.problem = problem
        self.tol = tol
        self.x = np.zeros(problem.loss.n_features)
        self.rng = np.random.default_rng(0)

    def reset(self, x: np.ndarray) -> None:
        self.x = x


def race(
    output: Path,
    store: Path,
    reference: Path,
    problem: Spec,
    methods: dict[str, Spec],
    peers: dict[str, Spec],
    threads: int,
    accuracy: float = 1e-6,
    cutoff: float = 1.5,
) -> None:
    optimum = records.read(reference)
    if optimum["f_star_gap"] > OPTIMUM_SHARE * accuracy * optimum["f_star"]:
        raise ValueError(f"F* in {reference} is too loose to score a race: raise reference_budget")
    A, b = _in_memory(*load_data(store))
    course = Course(
        A,
        b,
        loss=LOSSES[problem["loss"]],
        c=optimum["c"],
        f_star=optimum["f_star"],
        accuracy=accuracy,
        budget=problem["budget"],
        tau=block_size(problem, A.shape[1]),
    )
    rows = []
    for name, spec in methods.items():
        with closing(Runner(name, spec, course, peer=False)) as runner:
            runner.climb(accuracy, course.budget)
            rows.append(runner.outcome("not certified"))
    with ExitStack() as stack:
        runners = [
            stack.enter_context(closing(Runner(name, spec, course, peer=True)))
            for name, spec in peers.items()
        ]
        climb_ladders(runners, course.budget, cutoff)
        rows += [runner.outcome("not reached") for runner in runners]
    provenance = records.provenance(store, threads, PEER_PACKAGES)
    options = {"problem": problem, "methods": methods, "peers": peers, "cutoff": cutoff}
    record = {"accuracy": accuracy, "options": options, "provenance": provenance, "rows": rows}
    records.write(output, record)


def climb_ladders(runners: list["Runner"], budget: float, cutoff: float) -> None:
    """Always advance the peer whose last rung was quickest, so that the winner is found early."""
    limit = budget
    while climbing := [r for r in runners if not r.status and len(r.rungs) < len(TOLERANCES)]:
        runner = min(climbing, key=lambda r: r.time)
        if runner.time >= limit:  # a tighter rung would only take longer
            runner.status = "timeout"
            continue
        runner.climb(TOLERANCES[len(runner.rungs)], limit)
        if runner.status == "reached":
            limit = min(limit, max(cutoff * runner.time, SHORT))


class Runner:
    """A contestant in a process of its own, which a timeout can kill even inside compiled code."""

    def __init__(self, name: str, spec: Spec, course: Course, peer: bool) -> None:
        self.name = name
        self.peer = peer
        self.accuracy = course.accuracy
        self.status = ""  # until its race is over
        self.time = 0.0  # of its last rung
        self.rungs: list[Spec] = []
        self.pipe, theirs = multiprocessing.Pipe()
        fork = multiprocessing.get_context("fork")  # shares the data without a copy
        self.process = fork.Process(target=_serve, args=(theirs, spec, course, peer), daemon=True)
        self.process.start()
        theirs.close()
        try:
            self.pipe.recv()
        except EOFError:
            raise RuntimeError(f"{name} failed while warming up; its error is above") from None

    def climb(self, tol: float, limit: float) -> None:
        """Time one rung of the ladder."""
        try:
            rung = self._fit(tol, limit)
            if rung["certified"] is not False and rung["error"] <= self.accuracy:
                self.status = "reached"
                if rung["time"] < SHORT:
                    again = [self._fit(tol, math.inf) for _ in range(2)]
                    good = [fit for fit in again if fit["error"] <= self.accuracy]
                    rung = min([rung, *good], key=lambda fit: fit["time"])
        except TimeoutError:
            self.status = "timeout"
            rung = {"tol": tol, "time": limit}
        except (EOFError, ConnectionError):
            self.status = "crashed"
            rung = {"tol": tol, "time": math.nan}
        self.time = rung["time"]
        self.rungs.append(rung)
        print(self.name, rung, self.status, file=sys.stderr)

    def outcome(self, otherwise: str) -> Spec:
        status = self.status or otherwise
        row = {"method": self.name, "peer": self.peer, "status": status, **self.rungs[-1]}
        return row | {"rungs": self.rungs}

    def close(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def _fit(self, tol: float, limit: float) -> Spec:
        self.pipe.send(tol)
        if not self.pipe.poll(None if limit == math.inf else limit):
            self.close()
            raise TimeoutError
        return {"tol": tol, "time": self.pipe.recv(), **self.pipe.recv()}


def _serve(pipe: Connection, spec: Spec, course: Course, peer: bool) -> None:
    """Warm up, then fit at each tolerance that arrives."""
    problem = course.problem()
    method = build_method(spec, course.tau)
    threads = spec.get("threads", 1)
    if peer:  # compile on a few columns; the loose rungs then warm it at full size
        few = course.A[:, :: max(course.A.shape[1] // WARM_UP_COLUMNS, 1)]
        small = course.loss(few if sp.issparse(few) else np.asfortranarray(few), course.b)
        _peer_fit(method, rcd.Problem(small, rcd.L1(0.1 * small.c_max or 1.0)))(1e-4)
        fit = _peer_fit(method, problem)
    else:
        rcd.solve(problem, method, tol=course.accuracy, max_time=course.budget, threads=threads)
        fit = partial(_our_fit, method, course, threads)
    pipe.send("ready")
    parent = multiprocessing.parent_process()
    while parent and pipe in wait([pipe, parent.sentinel]):
        tol = pipe.recv()
        start = time.perf_counter()
        x, certified = fit(tol)
        pipe.send(time.perf_counter() - start)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak_mb = peak / (2**20 if sys.platform == "darwin" else 2**10)
        error = problem.objective(x) / course.f_star - 1 if np.isfinite(x).all() else math.inf
        pipe.send({"error": error, "certified": certified, "peak_mb": peak_mb})


def _our_fit(method: Any, course: Course, threads: int, tol: float) -> tuple[np.ndarray, bool]:
    """All that is timed for us: x, and whether it is certified."""
    problem = course.problem()
    result = rcd.solve(problem, method, tol=tol, threads=threads)
    return result.x, result.status == "converged"


def _peer_fit(method: Any, problem: Any) -> Callable[[float], tuple[np.ndarray, bool | None]]:
    """Let a peer convert its input, and return all that is timed for it."""
    if hasattr(method, "prepare"):
        method.prepare(problem)

    def fit(tol: float) -> tuple[np.ndarray, None]:
        state = BareState(problem, tol)
        for _ in method.steps(state):
            pass
        return state.x, None

    return fit


def _in_memory(A: Any, b: np.ndarray) -> tuple[Any, np.ndarray]:
    """Everyone starts from the same arrays, with the narrowest indices that SciPy allows."""
    if not sp.issparse(A):
        return np.array(A), np.array(b)
    index = np.int32 if A.nnz < 2**31 else np.int64
    arrays = np.array(A.data), A.indices.astype(index), A.indptr.astype(index)
    return sp.csc_array(arrays, shape=A.shape), np.array(b)
