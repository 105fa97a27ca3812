"""One problem with one seed, on which an entrant either takes steps or is fitted afresh."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any

import rcd
from workflow.bench import estimator_jobs, jobs
from workflow.bench.course import Course
from workflow.bench.fitter import Fitter
from workflow.bench.ladder import Ladder, Measure, climb_ladders
from workflow.bench.process import Process
from workflow.bench.target import UntilTarget
from workflow.data.problems import accuracy, block_size, known_optimum, load_call, load_problem
from workflow.experiment import records
from workflow.experiment.methods import Spec, build_method, is_outside

# A look at F costs a pass, off the clock. These space the looks, and so bound the overshoot.
LOOK_GROWTH = 0.04
LOOK_PASSES = 5
WARM_UP = 0.05  # seconds
SOLVED = 1e-12  # with no `stop_error`, a curve of fits ends at this error


class Trial:
    """`problem` is as the config gives it. Steps need its `optimum` only to stop at an error."""

    def __init__(self, problem: Spec, seed: int, store: Path, optimum: Path | None = None) -> None:
        self.spec = problem
        self.seed = seed
        self.store = store
        self.optimum = records.read(optimum) if optimum else {}
        self.n_features = rcd.datasets.store_info(store)["shape"][1]
        self.known_f_star = known_optimum(store, problem)

    def tau(self, spec: Spec) -> int | None:
        """The τ that a method is offered: by its own ratio, or else by the problem's."""
        return block_size(self.spec | spec, self.n_features)

    def warm_up(self, spec: Spec) -> None:
        """A spare run loads the code and the data's pages. One step would not reach all of them."""
        limits: Spec = self._limits(spec) | {"max_time": min(WARM_UP, self.budget(spec))}
        with suppress(Exception, SystemExit):  # `steps` meets the same error
            rcd.solve(self._problem, build_method(spec, self.tau(spec)), **limits)

    def steps(self, spec: Spec, give_way: Callable[[], None] = lambda: None) -> Spec:
        """Time a method's steps. `give_way` is called after each, off the clock."""
        given = build_method(spec, self.tau(spec))
        if hasattr(given, "check"):
            given.check(self._problem)
        stops = "stop_error" in self.spec
        target = (1 + self.spec["stop_error"]) * self._f_star if stops else -inf
        method = UntilTarget(given, target, LOOK_GROWTH, LOOK_PASSES)

        def between_steps(state: rcd.State, step: rcd.Step) -> None:
            if stops:
                method.look(state, step)
            give_way()

        limits = self._limits(spec)
        result = rcd.solve(self._problem, method, seed=self.seed, callback=between_steps, **limits)
        ended = result.status != "diverged"
        in_time = result.time <= limits["max_time"]
        return {
            "status": "stop_error" if method.reached and in_time else result.status,
            "f_star": self.known_f_star,
            "gap": result.gap if ended else None,
            "accuracy": accuracy(self._problem, result.coef) if ended else None,
            "trace": result.trace,
        }

    def curve(self, spec: Spec) -> Spec:
        """Time an outside solver's fits, once each. They start from x = 0, as the steps do."""
        job = jobs.OneC([self._f_star], self.spec.get("stop_error", SOLVED))
        fitter = self.fitter(spec, job)
        if getattr(fitter.method, "compiles", False):
            fitter.rehearse()
        with closing(Process(fitter)) as process:
            ladder = ladder_of(fitter, process.fit, process.takes_part())
            climb_ladders([ladder], self.budget(spec))
        if ladder.status == "crashed":
            raise RuntimeError("a fit ended its process")
        _, at_zero = job.judge(self._course, [0.0] * self._course.A.shape[1])
        start = [{"time": 0.0, "status": "missed", **at_zero}] if ladder.rungs else []
        run = records.fitted(ladder.status, start + ladder.rungs)
        return {"f_star": self.known_f_star} | run | process.absence

    def job(self, name: str) -> jobs.Job:
        """The one that a race names."""
        if name == "fit":
            return estimator_jobs.make_job(self._course, self.optimum, self.spec["stop_error"])
        return jobs.make_job(name, self._course, self.optimum, self.spec["stop_error"])

    def fitter(self, spec: Spec, job: jobs.Job, peer: bool = False) -> Fitter:
        """Any object among the peers is taken for an outside solver."""
        outside = is_outside(spec) or (peer and "object" in spec)
        method = build_method(spec, self.tau(spec))
        return Fitter(method, job, self._course, outside, spec.get("threads", 1))

    def budget(self, spec: Spec) -> float:
        return min(self.spec["budget"], spec.get("budget", inf))

    def _limits(self, spec: Spec) -> Spec:
        """As in the paper, no stopping test runs on the clock."""
        return {"tol": 0, "max_time": self.budget(spec), "threads": spec.get("threads", 1)}

    @property
    def _f_star(self) -> float:
        return self.known_f_star or self.optimum["f_star"]

    @cached_property
    def _problem(self) -> rcd.Problem:
        return load_problem(self.store, self.spec)

    @cached_property
    def _course(self) -> Any:
        if "estimator" in self.spec:
            return load_call(self.store, self.spec)
        return replace(Course.load(self.store, self.spec, self.optimum), seed=self.seed)


def ladder_of(fitter: Fitter, measure: Measure, takes_part: bool) -> Ladder:
    """Ours has one rung, since it proves the accuracy that it is asked for."""
    if not takes_part:
        return Ladder(measure, [])
    if fitter.outside and fitter.job.accuracy:
        return Ladder.starting_at(measure, getattr(fitter.method, "first_tol", 1.0))
    return Ladder(measure, [fitter.job.accuracy])
