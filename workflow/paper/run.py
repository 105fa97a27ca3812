"""Timed runs on one problem with one seed: a method alone, or all of them by turns."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import inf
from pathlib import Path
from textwrap import shorten

import rcd
from workflow.data.problems import accuracy, block_size, known_optimum, load_problem
from workflow.experiment import records
from workflow.experiment.methods import Spec, build_method
from workflow.paper.target import UntilTarget
from workflow.paper.turns import take_turns

SLICES = 100  # to a budget: enough to average out drift, and few enough to keep the caches warm
LONGEST_SLICE = 0.5  # seconds; a shared machine's speed changes within a few
# A look at F costs a pass, off the clock. These space the looks, and so bound the overshoot.
LOOK_GROWTH = 0.04
LOOK_PASSES = 5
MESSAGE_LENGTH = 300  # characters; the log has the whole traceback


def run(
    output: Path,
    store: Path,
    reference: Path | None = None,
    *,
    key: Spec,
    problem: Spec,
    method: Spec,
    threads: int,
) -> None:
    """One method. `key` holds the names of the problem and the method, and the seed."""
    trial = Trial(store, reference, problem, key["seed"])
    trial.warm_up(method)
    outcome = trial.measure(method)
    if outcome["status"] == "failed":
        records.note_failure(output)
    records.write(output, {**key, **outcome, "provenance": records.provenance(store, threads)})


def by_turns(
    output: Path,
    store: Path,
    reference: Path | None = None,
    *,
    key: Spec,
    problem: Spec,
    methods: dict[str, Spec],
    twin: tuple[str, Spec],
) -> None:
    """All methods, and `twin` a second time as a control. `key` holds the problem and the seed."""
    trial = Trial(store, reference, problem, key["seed"])
    for method in methods.values():
        trial.warm_up(method)
    entrants = [*methods.items(), twin]
    tasks = [partial(trial.measure, method) for _, method in entrants]
    outcomes = take_turns(tasks, min(problem["budget"] / SLICES, LONGEST_SLICE))
    *runs, control = (
        {**key, "method": name, **outcome}
        for (name, _), outcome in zip(entrants, outcomes, strict=True)
    )
    if any(run["status"] == "failed" for run in runs):
        records.note_failure(output)
    provenance = records.provenance(store)
    records.write(output, {**key, "runs": runs, "twin": control, "provenance": provenance})


class Trial:
    """A problem and a seed, on which methods are timed."""

    def __init__(self, store: Path, reference: Path | None, spec: Spec, seed: int) -> None:
        self.spec = spec
        self.seed = seed
        self.problem = load_problem(store, spec)
        self.tau = block_size(spec, self.problem.loss.n_features)
        self.known_f_star = known_optimum(store, spec)
        self.target = None  # the F at which a run ends
        if "stop_error" in spec:
            f_star = records.read(reference)["f_star"] if reference else self.known_f_star
            self.target = (1 + spec["stop_error"]) * f_star

    def warm_up(self, spec: Spec) -> None:
        """A spare iteration loads the compiled code and the data's pages off the clock."""
        with suppress(Exception, SystemExit):  # `measure` meets the same error, and reports it
            rcd.solve(self.problem, build_method(spec, self.tau), max_iter=1, **self._limits(spec))

    def measure(self, spec: Spec, give_way: Callable[[], None] = lambda: None) -> Spec:
        """Time a method. `give_way` is called after each step, off the clock."""
        options = {"problem": self.spec, "method": spec, "tau": self.tau}
        try:
            return {"options": options, **self._solve(spec, give_way)}
        except (Exception, SystemExit) as error:  # one method must not end the others' experiment
            traceback.print_exc()
            return {"options": options, "status": "failed", "message": _told(error)}

    def _solve(self, spec: Spec, give_way: Callable[[], None]) -> Spec:
        given = build_method(spec, self.tau)
        if hasattr(given, "check"):
            given.check(self.problem)
        method = UntilTarget(given, self.target or -inf, LOOK_GROWTH, LOOK_PASSES)

        def between_steps(state: rcd.State, step: rcd.Step) -> None:
            if self.target:
                method.look(state, step)
            give_way()

        limits = self._limits(spec)
        result = rcd.solve(self.problem, method, seed=self.seed, callback=between_steps, **limits)
        ended = result.status != "diverged"
        return {
            "status": "stop_error" if method.reached else result.status,
            "f_star": self.known_f_star,
            "gap": result.gap if ended else None,
            "accuracy": accuracy(self.problem, result.coef) if ended else None,
            "trace": result.trace,
        }

    def _limits(self, spec: Spec) -> Spec:
        """As in the paper, no stopping test runs on the clock."""
        budget = min(self.spec["budget"], spec.get("budget", inf))
        return {"tol": 0, "max_time": budget, "threads": spec.get("threads", 1)}


def _told(error: BaseException) -> str:
    """The error and where it was raised, on one line."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    message = shorten(f"{type(error).__name__}: {error}", MESSAGE_LENGTH)
    return f"{message} ({Path(frame.filename).name}, line {frame.lineno})"
