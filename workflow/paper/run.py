"""Timed runs on one problem with one seed: a method alone, or all of them by turns."""

from collections.abc import Callable, Iterator
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

import rcd
from workflow.data.problems import accuracy, block_size, known_optimum, load_problem
from workflow.experiment import records
from workflow.experiment.methods import Spec, build_method
from workflow.paper.turns import take_turns

SLICES = 100  # to a budget: enough to average out drift, and few enough to keep the caches warm
LONGEST_SLICE = 0.5  # seconds; a shared machine's speed changes within a few
# A look at F costs a pass, off the clock. These space the looks, and so bound the overshoot.
LOOK_GROWTH = 1.04
LOOK_PASSES = 5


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
        rcd.solve(self.problem, build_method(spec, self.tau), max_iter=1, **self._limits(spec))

    def measure(self, spec: Spec, give_way: Callable[[], None] = lambda: None) -> Spec:
        """Time a method. `give_way` is called after each step, off the clock."""
        method = _UntilTarget(build_method(spec, self.tau), self.target)

        def between_steps(state: rcd.State, step: rcd.Step) -> None:
            method.look(state)
            give_way()

        limits = self._limits(spec)
        result = rcd.solve(self.problem, method, seed=self.seed, callback=between_steps, **limits)
        return {
            "options": {"problem": self.spec, "method": spec, "tau": self.tau},
            "status": "stop_error" if method.reached else result.status,
            "f_star": self.known_f_star,
            "gap": result.gap,
            "accuracy": accuracy(self.problem, result.coef),
            "trace": result.trace,
        }

    def _limits(self, spec: Spec) -> Spec:
        """As in the paper, no stopping test runs on the clock."""
        budget = min(self.spec["budget"], spec.get("budget", inf))
        return {"tol": 0, "max_time": budget, "threads": spec.get("threads", 1)}


class _UntilTarget:
    """`method`, ended once `look` has seen F ≤ target."""

    def __init__(self, method: Any, target: float | None) -> None:
        self.reached = False
        self._method = method
        self._target = target
        self._next_look = 0.0  # in passes

    def steps(self, state: rcd.State) -> Iterator[rcd.Step]:
        for step in self._method.steps(state):
            yield step
            if self.reached:
                return

    def look(self, state: rcd.State) -> None:
        if self._target is not None and state.passes >= self._next_look:
            self._next_look = LOOK_GROWTH * state.passes + LOOK_PASSES
            self.reached = state.problem.objective(state.x) <= self._target
